import type { Board } from "../../boards/board";
import { NS_PER_SECOND } from "../../sim/units";

export const WARNING_KELVIN = 343;
export const CRITICAL_KELVIN = 358;
/** By the feature's THSEL field: over, and under. */
export const DEFAULT_THRESHOLDS_KELVIN: readonly number[] = [WARNING_KELVIN, 0];

/** The composite temperature, and the thresholds that the host has set on it. */
export class Thermometer {
  readonly kelvin: number;
  thresholdsKelvin = [...DEFAULT_THRESHOLDS_KELVIN];

  constructor(private readonly board: Board) {
    this.kelvin = Math.floor(273 + board.settings["flash.temperature"]);
  }

  get isPastThreshold(): boolean {
    const [overKelvin, underKelvin] = this.thresholdsKelvin;
    return this.kelvin >= overKelvin || this.kelvin <= underKelvin;
  }

  /** The temperature never changes, so that is all of the time or none. */
  minutesBetween(fromKelvin: number, belowKelvin: number): number {
    const isBetween = this.kelvin >= fromKelvin && this.kelvin < belowKelvin;
    return isBetween ? this.board.clock.nowNs / NS_PER_SECOND / 60 : 0;
  }

  reset(): void {
    this.thresholdsKelvin = [...DEFAULT_THRESHOLDS_KELVIN];
  }
}
