import { quantile, quantileOfSorted, sorted } from "../../ml/statistics";
import { type Reads, sliceReads } from "./read-log";

const KNEE_BELOW_SHARE = 0.97;
const FAST_IN_A_ROW = 3;
const LONGEST_NOISE = 3;
const MOST_SEARCHED_READS = 200_000;
const SIZE_CLASSES = 33;
/**
 * A read is never taken for slow within this factor of its size's usual latency, or an idle drive
 * would have slow periods too.
 */
const LEAST_SLOWDOWN = 1.5;

/** Where the values' distribution bends: the largest gap between its CDF and the diagonal. */
export function kneeOf(values: ArrayLike<number>): number {
  const kept = sorted(values).subarray(0, Math.ceil(KNEE_BELOW_SHARE * values.length));
  const range = kept[kept.length - 1] - kept[0] || 1;
  const gapAt = (index: number): number => index / kept.length - (kept[index] - kept[0]) / range;
  let knee = 0;
  for (let index = 1; index < kept.length; index++) if (gapAt(index) > gapAt(knee)) knee = index;
  return kept[knee];
}

/**
 * What makes a period slow. Speed is throughput over the usual throughput of reads of that size, so
 * a large read is not slow for being large.
 */
export interface Thresholds {
  /** By the size's power of two. */
  readonly usualThroughputs: readonly number[];
  /**
   * A period starts at a read that is at least this slow, at most this fast, and `drop` times
   * slower than the one before.
   */
  readonly latencyNs: number;
  readonly speed: number;
  readonly drop: number;
  /** It ends when three reads in a row are at least this fast. */
  readonly endSpeed: number;
}

function sizeClassOf(bytes: number): number {
  return 32 - Math.clz32(Math.min(bytes, 2 ** 32 - 1));
}

function speedsOf(
  { latenciesNs, bytes }: Reads,
  usualThroughputs: readonly number[],
): Float64Array {
  return latenciesNs.map(
    (latencyNs, row) =>
      bytes[row] / Math.max(1, latencyNs) / usualThroughputs[sizeClassOf(bytes[row])],
  );
}

function usualThroughputsOf({ count, latenciesNs, bytes }: Reads): number[] {
  const bySize = Array.from({ length: SIZE_CLASSES }, (): number[] => []);
  for (let row = 0; row < count; row++)
    bySize[sizeClassOf(bytes[row])].push(bytes[row] / Math.max(1, latenciesNs[row]));
  const medians = bySize.flatMap((values, size) =>
    values.length === 0 ? [] : [{ size, median: quantile(values, 0.5) }],
  );
  return bySize.map(
    (_, size) =>
      medians.reduce((a, b) => (Math.abs(b.size - size) < Math.abs(a.size - size) ? b : a)).median,
  );
}

function markPeriods(
  latenciesNs: Float64Array,
  speeds: Float64Array,
  { latencyNs, speed, drop, endSpeed }: Thresholds,
): Uint8Array {
  const labels = new Uint8Array(speeds.length);
  for (let row = 0, fastInRow = FAST_IN_A_ROW; row < speeds.length; row++) {
    if (fastInRow < FAST_IN_A_ROW) fastInRow = speeds[row] >= endSpeed ? fastInRow + 1 : 0;
    else if (
      latenciesNs[row] >= latencyNs &&
      speeds[row] <= speed &&
      drop * speeds[row] <= (speeds[row - 1] ?? 1)
    )
      fastInRow = 0;
    else continue;
    if (fastInRow < FAST_IN_A_ROW) labels[row] = 1;
    else labels.fill(0, row - FAST_IN_A_ROW + 1, row);
  }
  return labels;
}

/** 1 for each read in a slow period. */
export function labelPeriods(reads: Reads, thresholds: Thresholds): Uint8Array {
  return markPeriods(reads.latenciesNs, speedsOf(reads, thresholds.usualThroughputs), thresholds);
}

/** LinnOS's labels. */
export function labelByCutoff({ latenciesNs }: Reads, cutoffNs: number): Uint8Array {
  return Uint8Array.from(latenciesNs, (latencyNs) => Number(latencyNs > cutoffNs));
}

/**
 * Starts from the knees, and changes one threshold at a time while that helps. The aim is slow periods
 * that hold as much as possible of the time lost, in as few reads as possible. There must be a read.
 */
export function searchThresholds(allReads: Reads): Thresholds {
  const reads = sliceReads(allReads, 0, MOST_SEARCHED_READS);
  const { latenciesNs, count } = reads;
  const usualThroughputs = usualThroughputsOf(reads);
  const speeds = speedsOf(reads, usualThroughputs);
  const lostNs = latenciesNs.map((latencyNs, row) => latencyNs * Math.max(0, 1 - speeds[row]));
  const allLostNs = lostNs.reduce((sum, one) => sum + one, 1);
  const meritOf = (thresholds: Thresholds): number =>
    markPeriods(latenciesNs, speeds, thresholds).reduce(
      (sum, label, row) => sum + label * (lostNs[row] / allLostNs - 1 / count),
      0,
    );
  const ordered = sorted(latenciesNs);
  const choices = {
    latencyNs: [0.5, 0.7, 0.8, 0.9, 0.95, 0.98].map((share) => quantileOfSorted(ordered, share)),
    speed: [1 / LEAST_SLOWDOWN, 0.5, 0.33, 0.2, 0.1],
    drop: [1, 1.3, 1.7, 2.5],
    endSpeed: [1, 0.85, 0.7, 0.5],
  };
  let best = {
    usualThroughputs,
    latencyNs: kneeOf(latenciesNs),
    speed: Math.min(kneeOf(speeds), 1 / LEAST_SLOWDOWN),
    drop: 1.7,
    endSpeed: 1,
  };
  for (let bestMerit = meritOf(best), before = -Infinity; bestMerit > before;) {
    before = bestMerit;
    for (const change of Object.entries(choices).flatMap(([key, values]) =>
      values.map((value) => ({ [key]: value })),
    )) {
      const merit = meritOf({ ...best, ...change });
      if (merit > bestMerit) [best, bestMerit] = [{ ...best, ...change }, merit];
    }
  }
  return best;
}

/**
 * The rows that the three filters leave: no fast read in a slow period, no slow read in a fast one,
 * and no period of three reads or fewer.
 */
export function withoutNoise(reads: Reads, labels: Uint8Array, thresholds: Thresholds): number[] {
  const speeds = speedsOf(reads, thresholds.usualThroughputs);
  const kept: number[] = [];
  for (let first = 0, end = 0; first < reads.count; first = end) {
    while (end < reads.count && labels[end] === labels[first]) end++;
    if (labels[first] === 1 && end - first <= LONGEST_NOISE) continue;
    for (let row = first; row < end; row++) {
      const isOutlier =
        labels[row] === 1
          ? speeds[row] >= 1
          : reads.latenciesNs[row] > thresholds.latencyNs && speeds[row] < thresholds.endSpeed;
      if (!isOutlier) kept.push(row);
    }
  }
  return kept;
}

/** Each read's label becomes that of the group that starts with it, which is slow if half of it is. */
export function jointLabels(labels: Uint8Array, jointSize: number): Uint8Array {
  return labels.map((_, row) => {
    const group = labels.subarray(row, row + jointSize);
    return Number(2 * group.reduce((sum, label) => sum + label) >= group.length);
  });
}
