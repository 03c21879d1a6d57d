// How many chunks are valid in each of a log's closed groups, the oldest first.

export interface ValidCounts {
  readonly counts: Int32Array;
  /** How many times the host overwrote the log's chunks while its groups were written. */
  readonly overwrites: number;
}

export function filledCounts(groups: number, chunksPerGroup: number): ValidCounts {
  return { counts: new Int32Array(groups).fill(chunksPerGroup), overwrites: 1 };
}

/** The x for which (1 - exp(-x)) / x is the share. Newton's method, from above. */
function decayFor(validShare: number): number {
  let decay = 1 / validShare;
  for (let round = 0; round < 60; round++) {
    const left = Math.exp(-decay);
    decay -= (1 - left - validShare * decay) / (left - validShare);
  }
  return decay;
}

/**
 * Under uniform writes every chunk dies at one rate, and groups close at one rate, so validity falls
 * off exponentially along the log. Under greedy GC that holds for small groups too, as the number with
 * i valid chunks goes as 1 / i. The curve starts half a chunk up, so that full groups get their share.
 *
 * It is the moment at which the host has just opened a group. GC has just run, so the youngest data is
 * younger than the curve would have it, and GC's last group lacks half of what a victim frees.
 */
export function steadyCounts(groups: number, chunksPerGroup: number, chunks: number): ValidCounts {
  const victimShare = Math.exp(-decayFor(chunks / groups / (chunksPerGroup + 0.5)));
  const top = (chunksPerGroup + 0.5) * Math.exp((victimShare * chunksPerGroup) / chunks / 2);
  const length = groups - (1 - victimShare) / 2;
  const overwrites = decayFor(chunks / length / top);
  const counts = new Int32Array(groups);
  let surplus = -chunks;
  for (let group = 0; group < groups; group++) {
    const share = Math.min(1, length - group);
    const valid = top * Math.exp((-overwrites * (length - group - share / 2)) / length);
    surplus += counts[group] = Math.round(share * Math.min(chunksPerGroup, valid));
  }
  // The youngest make up for the rounding, as the oldest decide what GC first costs.
  for (let group = groups - 1; surplus !== 0; group = (group + groups - 1) % groups) {
    const count = Math.max(0, Math.min(chunksPerGroup, counts[group] - Math.sign(surplus)));
    surplus += count - counts[group];
    counts[group] = count;
  }
  return { counts, overwrites };
}
