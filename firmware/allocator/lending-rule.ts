import { NS_PER_SECOND } from "../../sim/units";
import type { Lender } from "./isolation";
import type { Stalls } from "./stalls";
import { Lending, SPARE_LATE_READS, type ProtectedStream } from "./protected-stream";

const LEAST_PATIENCE_NS = NS_PER_SECOND / 2;

/** The late reads that one more lent chip may cost before it is quiet again. */
export function riskReadsOf(
  { targetNs, readsPerNs, chips }: ProtectedStream,
  stalls: Stalls,
): number {
  const exposedNs =
    targetNs < stalls.programNs ? stalls.collectionNs : Math.max(0, stalls.eraseNs - targetNs);
  return SPARE_LATE_READS + (exposedNs * readsPerNs) / chips.length;
}

/** A stream that pauses often would pay for each return, so it must outlast twice its longest pause. */
export function patienceNsOf({ longestPauseNs }: ProtectedStream): number {
  return Math.max(LEAST_PATIENCE_NS, 2 * longestPauseNs);
}

/** Lends every chip while the stream does not read, and otherwise one more whenever it can afford to. */
export function lendingRule(stalls: Stalls): Lender {
  return (guarded) => {
    if (guarded.idleNs >= patienceNsOf(guarded)) return Lending.lendAll;
    const lentRiskReads = guarded.lentChips * (riskReadsOf(guarded, stalls) - SPARE_LATE_READS);
    if (guarded.accountReads < 0 || guarded.mostAccountReads < lentRiskReads)
      return Lending.recallAll;
    return guarded.accountReads >= lentRiskReads + riskReadsOf(guarded, stalls)
      ? Lending.lendOne
      : Lending.keep;
  };
}
