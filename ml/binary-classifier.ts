import type { Random } from "../sim/random";
import { Mlp } from "./mlp";
import { rocAuc } from "./statistics";

const RATE = 0.001;
const BATCH = 64;
const MOST_EPOCHS = 20;
/** Epochs are kept within these, so that a short log gets enough steps and a long one can stop early. */
const EPOCH_ROWS = { least: 10_000, most: 200_000 };
const PATIENCE_EPOCHS = 3;
const CHECK_SHARE = 0.1;
const MOST_CHECK_ROWS = 20_000;

export interface Examples {
  readonly count: number;
  fill(row: number, input: Float32Array): void;
  labelOf(row: number): number;
}

/** With two outputs, a softmax, which is a sigmoid of their difference. */
export function logitOf(network: Mlp): number {
  const output = network.forward();
  return output.length === 1 ? output[0] : output[1] - output[0];
}

/** Trains by cross-entropy and Adam, until a held-back tenth stops improving. Yields the share that is done. */
export function* fitClassifier(
  sizes: readonly number[],
  examples: Examples,
  random: Random,
): Generator<number, Mlp, void> {
  const network = new Mlp(sizes).randomize(random);
  const { input, outputError } = network;
  const order = Int32Array.from({ length: examples.count }, (_, row) => row);
  shuffle(order, random);
  const checkRows = order.subarray(
    0,
    Math.min(MOST_CHECK_ROWS, Math.ceil(CHECK_SHARE * order.length)),
  );
  const rows = order.length > 1 ? order.subarray(checkRows.length) : order;
  const chanceOf = (row: number): number => {
    examples.fill(row, input);
    return 1 / (1 + Math.exp(-logitOf(network)));
  };
  let best = { loss: Infinity, epoch: 0, weights: network.weights.slice() };
  const epochRows = Math.max(EPOCH_ROWS.least, Math.min(rows.length, EPOCH_ROWS.most));
  for (
    let epoch = 0, seen = 0;
    rows.length > 0 && epoch < MOST_EPOCHS && epoch - best.epoch <= PATIENCE_EPOCHS;
    epoch++
  ) {
    for (let left = epochRows; left > 0; left--) {
      if (seen % rows.length === 0) shuffle(rows, random);
      const row = rows[seen++ % rows.length];
      const error = chanceOf(row) - examples.labelOf(row);
      outputError[0] = -error;
      outputError[outputError.length - 1] = error;
      network.backward();
      if (seen % BATCH === 0) network.step(RATE, BATCH);
      if (seen % 4096 === 0) yield (epoch + 1 - left / epochRows) / MOST_EPOCHS;
    }
    const loss = checkRows.reduce(
      (sum, row) => sum - Math.log(1e-7 + Math.abs(1 - examples.labelOf(row) - chanceOf(row))),
      0,
    );
    if (loss < 0.998 * best.loss - 1e-3) best = { loss, epoch, weights: network.weights.slice() };
  }
  network.weights.set(best.weights);
  return network;
}

function shuffle(values: Int32Array, random: Random): void {
  for (let last = values.length - 1; last > 0; last--) {
    const other = random.below(last + 1);
    const held = values[last];
    values[last] = values[other];
    values[other] = held;
  }
}

/** Null stands for a figure that needs both kinds of row, or a positive answer, and has none. */
export interface ClassifierFigures {
  readonly rows: number;
  readonly positiveShare: number;
  readonly accuracy: number;
  readonly rocAuc: number | null;
  readonly prAuc: number | null;
  readonly f1: number | null;
  readonly fnr: number | null;
  readonly fpr: number | null;
}

/** A score over 0 is a positive answer. PR-AUC is the average precision. */
export function judgeScores(
  scores: ArrayLike<number>,
  labels: ArrayLike<number>,
): ClassifierFigures {
  const order = Array.from(scores, (_, row) => row).sort((a, b) => scores[b] - scores[a]);
  let [positives, counted, precisionSum, hits, alarms] = [0, 0, 0, 0, 0];
  for (const [rank, row] of order.entries()) {
    positives += labels[row];
    if (scores[row] > 0) [hits, alarms] = [positives, rank + 1];
    if (scores[order[rank + 1]] === scores[row]) continue;
    precisionSum += ((positives - counted) * positives) / (rank + 1);
    counted = positives;
  }
  const rows = order.length;
  const defined = (value: number): number | null => (Number.isFinite(value) ? value : null);
  return {
    rows,
    positiveShare: positives / Math.max(1, rows),
    accuracy: 1 - (positives + alarms - 2 * hits) / Math.max(1, rows),
    rocAuc: defined(rocAuc(scores, labels)),
    prAuc: defined(precisionSum / positives),
    f1: defined((2 * hits) / (positives + alarms)),
    fnr: defined(1 - hits / positives),
    fpr: defined((alarms - hits) / (rows - positives)),
  };
}
