import type { Lender } from "./isolation";
import type { Stalls } from "./stalls";
import { Lending, SPARE_LATE_READS, type ProtectedStream } from "./protected-stream";

/** The late reads that one more lent chip may cost before it is quiet again. */
function riskReadsOf({ targetNs, readsPerNs, chips }: ProtectedStream, stalls: Stalls): number {
  const exposedNs =
    targetNs < stalls.programNs ? stalls.collectionNs : Math.max(0, stalls.eraseNs - targetNs);
  return SPARE_LATE_READS + (exposedNs * readsPerNs) / chips.length;
}

/** Lends every chip while the stream does not read, and otherwise one more whenever it can afford to. */
export function lendingRule(stalls: Stalls): Lender {
  return (guarded) => {
    if (guarded.hasStopped) return Lending.lendAll;
    const lentRiskReads = guarded.lentChips * (riskReadsOf(guarded, stalls) - SPARE_LATE_READS);
    if (guarded.accountReads < 0 || guarded.mostAccountReads < lentRiskReads)
      return Lending.recallAll;
    return guarded.accountReads >= lentRiskReads + riskReadsOf(guarded, stalls)
      ? Lending.lendOne
      : Lending.keep;
  };
}
