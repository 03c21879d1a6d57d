import { fitClassifier, logitOf } from "../../ml/binary-classifier";
import { type IntegerLayer, IntegerNetwork, quantiseNetwork } from "../../ml/integer-network";
import { type Mlp, multiplyAddsOf } from "../../ml/mlp";
import type { Random } from "../../sim/random";
import type { Steps } from "../../sim/steps";
import {
  digits,
  type Encoding,
  fitRanges,
  HEIMDALL_FEATURES,
  minMax,
  type Range,
  scaled,
} from "./encodings";
import {
  jointLabels,
  kneeOf,
  labelByCutoff,
  labelPeriods,
  searchThresholds,
  type Thresholds,
  withoutNoise,
} from "./labels";
import { featuresAt, type Reads } from "./read-log";

export const HEIMDALL_LAYERS = [HEIMDALL_FEATURES.length, 128, 16, 1];
export const LINNOS_LAYERS = [digits.inputs, 256, 2];

/** Says from what a host knows whether a drive is slow. */
export interface Predictor {
  /** Reads that one answer stands for. */
  readonly jointSize: number;
  /** What an answer costs, where Heimdall's is 1. */
  readonly cost: number;
  /** Over 0 is slow. */
  score(features: ArrayLike<number>): number;
}

export const NEVER_SLOW: Predictor = { jointSize: 1, cost: 0, score: () => -1 };

/** Rows of one log, with their labels. */
export interface Lesson {
  readonly reads: Reads;
  readonly labels: Uint8Array;
  readonly rows: readonly number[];
}

/** Several lessons as one list. */
export function joined(lessons: readonly Lesson[]): {
  count: number;
  featuresOf(index: number): Float64Array;
  labelOf(index: number): number;
} {
  const owners = lessons.flatMap((lesson) => lesson.rows.map(() => lesson));
  const rows = lessons.flatMap((lesson) => lesson.rows);
  return {
    count: rows.length,
    featuresOf: (index) => featuresAt(owners[index].reads, rows[index]),
    labelOf: (index) => owners[index].labels[rows[index]],
  };
}

export function fitNetwork(
  layers: readonly number[],
  encoding: Encoding,
  { count, featuresOf, labelOf }: ReturnType<typeof joined>,
  random: Random,
): Steps<Mlp> {
  return fitClassifier(
    layers,
    { count, labelOf, fill: (index, input) => encoding.encode(featuresOf(index), input) },
    random,
  );
}

export function floatPredictor(network: Mlp, encoding: Encoding, jointSize = 1): Predictor {
  return {
    jointSize,
    cost: multiplyAddsOf(network.sizes) / multiplyAddsOf(HEIMDALL_LAYERS),
    score: (features) => {
      encoding.encode(features, network.input);
      return logitOf(network);
    },
  };
}

/** All that inference needs, in integers. */
export interface HeimdallModel {
  readonly jointSize: number;
  readonly ranges: readonly Range[];
  readonly layers: readonly IntegerLayer[];
}

export function heimdallPredictor({ jointSize, ranges, layers }: HeimdallModel): Predictor {
  const network = new IntegerNetwork(layers);
  const { input } = network;
  return {
    jointSize,
    cost: 1,
    score: (features) => {
      for (let index = 0; index < input.length; index++)
        input[index] = scaled(features[HEIMDALL_FEATURES[index]], ranges[index]);
      return network.infer();
    },
  };
}

export interface TrainedHeimdall {
  readonly model: HeimdallModel;
  /** Before quantising. */
  readonly float: Predictor;
  /** Of the first log. */
  readonly thresholds: Thresholds;
  readonly rowsUsed: number;
}

/** Each log must have a read, and is labelled by thresholds of its own. */
export function* trainHeimdall(
  logs: readonly Reads[],
  jointSize: number,
  random: Random,
): Steps<TrainedHeimdall> {
  const thresholds = logs.map(searchThresholds);
  const examples = joined(
    logs.map((reads, log) => {
      const labels = labelPeriods(reads, thresholds[log]);
      return {
        reads,
        labels: jointLabels(labels, jointSize),
        rows: withoutNoise(reads, labels, thresholds[log]),
      };
    }),
  );
  const ranges = fitRanges(HEIMDALL_FEATURES, examples.count, examples.featuresOf);
  const encoding = minMax(HEIMDALL_FEATURES, ranges);
  const network = yield* fitNetwork(HEIMDALL_LAYERS, encoding, examples, random);
  return {
    model: { jointSize, ranges, layers: quantiseNetwork(network) },
    float: floatPredictor(network, encoding, jointSize),
    thresholds: thresholds[0],
    rowsUsed: examples.count,
  };
}

export function* trainLinnos(reads: Reads, random: Random): Steps<Predictor> {
  const labels = labelByCutoff(reads, kneeOf(reads.latenciesNs));
  return floatPredictor(
    yield* fitNetwork(
      LINNOS_LAYERS,
      digits,
      joined([{ reads, labels, rows: [...labels.keys()] }]),
      random,
    ),
    digits,
  );
}

export function scoresOf(predictor: Predictor, reads: Reads): Float64Array {
  return reads.latenciesNs.map((_, row) => predictor.score(featuresAt(reads, row)));
}
