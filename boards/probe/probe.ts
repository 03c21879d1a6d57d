import type { Clock } from "../../sim/clock";
import { DOUBLE_ZERO } from "../../sim/numbers";
import type { Trail } from "./trail";

export type UnitKind = "core" | "engine" | "channel" | "die";

export interface ProbeListener {
  /** Cores, the engine and channels tell of their work when it is booked, and dies when it is over. */
  busy(kind: UnitKind, unit: number, label: string, fromNs: number, toNs: number): void;
  /** The trail is good only for this call. */
  commandDone(trail: Trail): void;
}

/** Adds up how long some number of units have been busy. */
export class Occupancy {
  units = 0;
  private earlierNs = DOUBLE_ZERO;
  private sinceNs = DOUBLE_ZERO;

  constructor(private readonly clock: Clock) {}

  get totalNs(): number {
    return this.earlierNs + this.units * (this.clock.nowNs - this.sinceNs);
  }

  change(units: number): void {
    this.earlierNs = this.totalNs;
    this.sinceNs = this.clock.nowNs;
    this.units += units;
  }
}

/** Watches a board and changes nothing. A board without one keeps no trails. */
export class Probe {
  listener: ProbeListener | undefined = undefined;
  readonly diesOnGc: Occupancy;
  readonly diesOnHost: Occupancy;
  /** When the work last booked on a core starts. */
  coreStartNs = DOUBLE_ZERO;

  constructor(readonly clock: Clock) {
    this.diesOnGc = new Occupancy(clock);
    this.diesOnHost = new Occupancy(clock);
  }

  powerCut(): void {
    for (const dies of [this.diesOnGc, this.diesOnHost]) dies.change(-dies.units);
  }

  coreBooked(core: number, job: string, endNs: number, durationNs: number): void {
    this.coreStartNs = endNs - durationNs;
    if (durationNs > 0) this.listener?.busy("core", core, job, this.coreStartNs, endNs);
  }
}
