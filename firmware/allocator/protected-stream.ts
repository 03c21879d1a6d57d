import { NS_PER_SECOND } from "../../sim/units";
import type { AllocatorView, ChipMove } from "./allocator-policy";

/** The share of reads that a p99.9 target lets be late. */
export const LATE_SHARE = 0.001;
/** Less is spent on purpose, so that any stretch of a few seconds meets the target too. */
const SPENT_LATE_SHARE = 0.0003;
/** One late read must not look like a trend. */
export const SPARE_LATE_READS = 2;
/** How fast the rate of reads follows a fall. It follows a rise at once. */
const SMOOTHING = 0.05;

export const enum Lending {
  keep,
  lendOne,
  lendAll,
  recallAll,
}

/** A stream with a target, the chips that hold its data, and its record. */
export class ProtectedStream {
  /** The first of its chips, to which the streams without a target may write for now. */
  lentChips = 0;
  /** The late reads that it can still afford. Under zero, it has had too many. */
  accountReads = 0;
  lateReads = 0;
  /** Kept through a pause, as the reads will come back at that rate. */
  readsPerNs = 0;
  /** Since its last read. */
  idleNs = 0;
  longestPauseNs = 0;

  constructor(
    readonly stream: number,
    readonly targetNs: number,
    readonly chips: readonly number[],
    private readonly leastIdleNs: number,
  ) {}

  /** A stream that pauses often would pay for each return, so this pause must be unlike the others. */
  get hasStopped(): boolean {
    return this.idleNs >= Math.max(this.leastIdleNs, 2 * this.longestPauseNs);
  }

  /** Savings from long ago would be spent in one burst, which a short window would show. */
  get mostAccountReads(): number {
    return 2 * SPARE_LATE_READS + SPENT_LATE_SHARE * this.readsPerNs * NS_PER_SECOND;
  }

  observe({ streams, intervalNs }: AllocatorView): void {
    const { reads = 0, lateReads = 0 } = streams[this.stream].target ?? {};
    this.lateReads = lateReads;
    if (reads === 0) return void (this.idleNs += intervalNs);
    this.longestPauseNs = Math.max(this.longestPauseNs, this.idleNs);
    this.idleNs = 0;
    this.readsPerNs = Math.max(reads / intervalNs, this.readsPerNs * (1 - SMOOTHING));
    const most = this.mostAccountReads;
    const account = this.accountReads + SPENT_LATE_SHARE * reads - lateReads;
    this.accountReads = Math.max(-most, Math.min(most, account));
  }

  /** `borrowers` are the streams without a target. */
  apply(lending: Lending, borrowers: readonly number[]): ChipMove[] {
    const { chips, lentChips: before } = this;
    const after = [before, Math.min(chips.length, before + 1), chips.length, 0][lending];
    this.lentChips = after;
    return borrowers.flatMap((stream) => [
      ...chips.slice(before, after).map((chip) => ({ chip, to: stream })),
      ...chips.slice(after, before).map((chip) => ({ chip, from: stream })),
    ]);
  }
}
