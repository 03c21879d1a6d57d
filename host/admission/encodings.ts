import { ONE } from "../../ml/integer-network";
import { quantileOfSorted } from "../../ml/statistics";
import { DEPTH, Feature, latest } from "./history";

/** Turns what a host knows into a network's input. */
export interface Encoding {
  readonly inputs: number;
  encode(features: ArrayLike<number>, input: Float32Array): void;
}

export const HEIMDALL_FEATURES = [
  Feature.bytes,
  Feature.queue,
  ...latest(Feature.pastQueues, 3),
  ...latest(Feature.pastLatenciesUs, 3),
  ...latest(Feature.pastThroughputs, 3),
];
export const LINNOS_FEATURES = [
  Feature.pendingPages,
  ...latest(Feature.pastPendingPages, DEPTH),
  ...latest(Feature.pastLatenciesUs, DEPTH),
];

/** One freak latency would squeeze all the others into a few of the 1,024 steps, so the range ends here. */
const RANGE_END_SHARE = 0.99;
/** An input may go this many ranges beyond its least. */
export const MOST_RANGES = 4;

export interface Range {
  readonly least: number;
  readonly span: number;
}

export function fitRanges(
  columns: readonly number[],
  count: number,
  featuresOf: (row: number) => ArrayLike<number>,
): Range[] {
  const step = Math.ceil(count / 50_000);
  const sample = Array.from({ length: Math.ceil(count / step) }, (_, index) =>
    featuresOf(index * step),
  );
  return columns.map((column) => {
    const values = Float64Array.from(sample, (features) => features[column]).sort();
    const least = Math.min(values[0] ?? 0, 2 ** 30);
    return {
      least,
      span: Math.min(
        2 ** 29,
        Math.max(1, Math.round(quantileOfSorted(values, RANGE_END_SHARE) - least) || 1),
      ),
    };
  });
}

/** In integers, times ONE, exactly as the C header has it. */
export function scaled(value: number, { least, span }: Range): number {
  return Math.floor(
    (Math.max(0, Math.min(value - least, MOST_RANGES * span)) *
      Math.floor((ONE * 2 ** 20) / span)) /
      2 ** 20,
  );
}

export function minMax(columns: readonly number[], ranges: readonly Range[]): Encoding {
  return {
    inputs: columns.length,
    encode: (features, input) => {
      for (let index = 0; index < columns.length; index++)
        input[index] = Math.max(
          0,
          Math.min(
            (features[columns[index]] - ranges[index].least) / ranges[index].span,
            MOST_RANGES,
          ),
        );
    },
  };
}

export function unscaled(columns: readonly number[]): Encoding {
  return {
    inputs: columns.length,
    encode: (features, input) =>
      columns.forEach((column, index) => (input[index] = features[column])),
  };
}

/** LinnOS: three decimal digits for each count of pages, and four for each latency. */
export const digits: Encoding = {
  inputs: 3 * (1 + DEPTH) + 4 * DEPTH,
  encode: (features, input) => {
    let at = 0;
    for (const column of LINNOS_FEATURES) {
      const limit = column >= Feature.pastLatenciesUs ? 10_000 : 1000;
      const value = Math.min(features[column], limit - 1);
      for (let place = limit / 10; place >= 1; place /= 10)
        input[at++] = (Math.floor(value / place) % 10) / 9;
    }
  },
};
