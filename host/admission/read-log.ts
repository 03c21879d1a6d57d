import { DriveHistory, Feature } from "./history";

/** One drive's reads and writes, in the order of their submission. */
export interface IoLog {
  readonly submitsNs: number[];
  readonly latenciesNs: number[];
  readonly bytes: number[];
  readonly areReads: boolean[];
}

export function emptyLog(): IoLog {
  return { submitsNs: [], latenciesNs: [], bytes: [], areReads: [] };
}

/** The reads alone, each with what its host knew. */
export interface Reads {
  readonly count: number;
  readonly submitsNs: Float64Array;
  readonly latenciesNs: Float64Array;
  readonly bytes: Float64Array;
  /** Feature.count for each. */
  readonly features: Float64Array;
}

/** With `peeks`, as in the paper's artifact, a read is in the history from its submission, before anyone could know its latency. */
export function readsOf({ submitsNs, latenciesNs, bytes, areReads }: IoLog, peeks = false): Reads {
  const rows = [...areReads.keys()].filter((io) => areReads[io]);
  const endsNs = Float64Array.from(submitsNs, (submitNs, io) => submitNs + latenciesNs[io]);
  const byEnd = Int32Array.from(submitsNs.keys()).sort((a, b) => endsNs[a] - endsNs[b] || a - b);
  const rowOf = new Int32Array(submitsNs.length);
  const features = new Float64Array(rows.length * Feature.count);
  const history = new DriveHistory();
  const remember = (io: number): void => {
    const at = rowOf[io] * Feature.count;
    history.remember(
      bytes[io],
      latenciesNs[io],
      features[at + Feature.queue],
      features[at + Feature.pendingPages],
    );
  };
  for (let io = 0, ended = 0, row = 0; io < submitsNs.length; io++) {
    for (; byEnd[ended] < io && endsNs[byEnd[ended]] <= submitsNs[io]; ended++) {
      history.completed(bytes[byEnd[ended]]);
      if (areReads[byEnd[ended]] && !peeks) remember(byEnd[ended]);
    }
    if (areReads[io])
      features.set(history.featuresFor(bytes[io]), (rowOf[io] = row++) * Feature.count);
    if (areReads[io] && peeks) remember(io);
    history.submitted(bytes[io]);
  }
  const ofReads = (values: readonly number[]): Float64Array =>
    Float64Array.from(rows, (io) => values[io]);
  return {
    count: rows.length,
    submitsNs: ofReads(submitsNs),
    latenciesNs: ofReads(latenciesNs),
    bytes: ofReads(bytes),
    features,
  };
}

export function sliceReads(
  { count, submitsNs, latenciesNs, bytes, features }: Reads,
  first: number,
  end = count,
): Reads {
  const [submits, latencies, sizes] = [submitsNs, latenciesNs, bytes].map((values) =>
    values.subarray(first, end),
  );
  return {
    count: submits.length,
    submitsNs: submits,
    latenciesNs: latencies,
    bytes: sizes,
    features: features.subarray(first * Feature.count, end * Feature.count),
  };
}

export function featuresAt({ features }: Reads, row: number): Float64Array {
  return features.subarray(row * Feature.count, (row + 1) * Feature.count);
}
