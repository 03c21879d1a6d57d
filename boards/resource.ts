import { DOUBLE_ZERO } from "../sim/numbers";

/**
 * Something that serves one job at a time, in arrival order. As the order is fixed, a job's end is
 * known when it arrives, and queueing needs no events.
 */
export class Resource {
  freeAtNs = DOUBLE_ZERO;

  /** Returns when the job ends. */
  occupy(nowNs: number, durationNs: number): number {
    return (this.freeAtNs = (this.freeAtNs > nowNs ? this.freeAtNs : nowNs) + durationNs);
  }

  /** For a small job that slips between the packets of larger ones: it delays, but never waits. */
  interleave(nowNs: number, durationNs: number): number {
    this.occupy(nowNs, durationNs);
    return nowNs + durationNs;
  }
}

/** Identical resources behind one queue. */
export class ResourceBank {
  /** The one that took the latest job. */
  lastUnit = 0;
  private readonly freeAtNs: Float64Array;

  constructor(count: number) {
    this.freeAtNs = new Float64Array(count);
  }

  idleCount(nowNs: number): number {
    let count = 0;
    for (const freeAtNs of this.freeAtNs) count += Number(freeAtNs <= nowNs);
    return count;
  }

  occupy(nowNs: number, durationNs: number): number {
    if (durationNs === 0) return nowNs;
    const freeAtNs = this.freeAtNs;
    let soonest = 0;
    for (let unit = 1; unit < freeAtNs.length && freeAtNs[soonest] > nowNs; unit++) {
      if (freeAtNs[unit] < freeAtNs[soonest]) soonest = unit;
    }
    this.lastUnit = soonest;
    return (freeAtNs[soonest] = Math.max(freeAtNs[soonest], nowNs) + durationNs);
  }
}
