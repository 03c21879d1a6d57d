import type { Board } from "../../boards/board";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { NS_PER_SECOND, NS_PER_US } from "../../sim/units";

export const WARNING_KELVIN = 343;
export const CRITICAL_KELVIN = 358;
/** By the feature's THSEL field: over, and under. */
export const DEFAULT_THRESHOLDS_KELVIN: readonly number[] = [WARNING_KELVIN, 0];

const LOOK_EVERY_NS = 100 * NS_PER_US;
/** The drive may have cooled by then. */
const LONGEST_HOLD_NS = 5000 * NS_PER_US;
/** Over this many degrees past the limit, the dies' allowance falls from all of the time to the least. */
const THROTTLE_SPAN_CELSIUS = 10;
const LEAST_BUSY_SHARE = 0.05;

/** The composite temperature, the thresholds that the host has set on it, and the throttle. */
export class Thermometer {
  thresholdsKelvin = [...DEFAULT_THRESHOLDS_KELVIN];
  /** Whether commands must ask for their turn. */
  readonly isWatching: boolean;
  /** Up to the last look: the time at a warning temperature, and at a critical one. */
  private readonly hotNs = [0, 0];
  private lookedAtNs = DOUBLE_ZERO;
  /** The dies' work beyond their allowance. */
  private owedNs = DOUBLE_ZERO;
  private heldUntilNs = DOUBLE_ZERO;

  constructor(
    private readonly board: Board,
    private readonly limitCelsius: number | "off",
  ) {
    this.isWatching = limitCelsius !== "off" || board.settings["thermal.rise"] > 0;
    if (this.isWatching) this.lookedAtNs = board.clock.nowNs;
  }

  get kelvin(): number {
    return Math.floor(273 + this.board.heat.celsius);
  }

  get isPastThreshold(): boolean {
    const [overKelvin, underKelvin] = this.thresholdsKelvin;
    return this.kelvin >= overKelvin || this.kelvin <= underKelvin;
  }

  /** At a warning temperature, and at a critical one. */
  get hotMinutes(): number[] {
    const sinceNs = this.board.clock.nowNs - this.lookedAtNs;
    return this.hotNs.map(
      (timeNs, band) => (timeNs + (band === this.band ? sinceNs : 0)) / NS_PER_SECOND / 60,
    );
  }

  /** When to ask again, or now if an I/O command may begin. Capping the dies' work covers GC's heat too. */
  nextTurnNs(): number {
    const { nowNs } = this.board.clock;
    if (nowNs >= this.heldUntilNs && nowNs - this.lookedAtNs >= LOOK_EVERY_NS) this.look();
    return Math.max(nowNs, this.heldUntilNs);
  }

  reset(): void {
    this.thresholdsKelvin = [...DEFAULT_THRESHOLDS_KELVIN];
  }

  /** An index into `hotNs`, or -1. */
  private get band(): number {
    const { kelvin } = this;
    return kelvin >= CRITICAL_KELVIN ? 1 : kelvin >= WARNING_KELVIN ? 0 : -1;
  }

  private look(): void {
    const { clock, heat } = this.board;
    const elapsedNs = clock.nowNs - this.lookedAtNs;
    const workedNs = heat.advance();
    const { band, limitCelsius } = this;
    this.lookedAtNs = clock.nowNs;
    if (band >= 0) this.hotNs[band] += elapsedNs;
    const excessCelsius = limitCelsius === "off" ? 0 : heat.celsius - limitCelsius;
    if (excessCelsius <= 0) return void (this.owedNs = 0);
    const allowedShare = Math.max(LEAST_BUSY_SHARE, 1 - excessCelsius / THROTTLE_SPAN_CELSIUS);
    this.owedNs = Math.max(0, this.owedNs + workedNs - allowedShare * elapsedNs);
    if (this.owedNs === 0) return;
    const holdNs = Math.min(LONGEST_HOLD_NS, Math.max(LOOK_EVERY_NS, this.owedNs / allowedShare));
    this.heldUntilNs = clock.nowNs + Math.ceil(holdNs);
  }
}
