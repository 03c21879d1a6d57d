import { countBelow, meanOf, sorted } from "./statistics";

/** Rounding leaves about this much skew in values that have none. */
const NO_SKEW = 1e-14;

function isSymmetric(values: Float64Array): boolean {
  if (values[0] === values[values.length - 1]) return true;
  const mean = meanOf(values);
  let [squares, cubes] = [0, 0];
  for (const value of values) {
    squares += (value - mean) * (value - mean);
    cubes += (value - mean) * (value - mean) * (value - mean);
  }
  return !(Math.abs(cubes / values.length) > NO_SKEW * (squares / values.length) ** 1.5);
}

/**
 * One dimension of ECOD (Li et al., 2022), scored as PyOD does: minus the log of the share of the
 * values that are at least as far out. A row's score is the sum over its columns.
 */
export class EcodColumn {
  readonly median: number;
  private readonly distinct: Float64Array;
  /** For each distinct value, and then all of them: how many values are under it. */
  private readonly below: Int32Array;
  private readonly scores: Float64Array;
  private readonly addsTails: boolean;

  constructor(values: ArrayLike<number>, isSorted = false) {
    const ordered = isSorted ? Float64Array.from(values) : sorted(values);
    const below = new Int32Array(ordered.length + 1);
    let count = 0;
    this.addsTails = isSymmetric(ordered);
    this.median = (ordered[(ordered.length - 1) >> 1] + ordered[ordered.length >> 1]) / 2;
    for (let index = 0; index < ordered.length; index++) {
      if (count > 0 && ordered[index] === ordered[count - 1]) continue;
      below[count] = index;
      ordered[count++] = ordered[index];
    }
    below[count] = ordered.length;
    this.distinct = ordered.slice(0, count);
    this.below = below.slice(0, count + 1);
    this.scores = this.distinct.map((_, index) =>
      this.scoreOf(below[index + 1], ordered.length - below[index]),
    );
  }

  /** A value that was not among those fitted is scored against them. */
  score(value: number): number {
    const { distinct, below } = this;
    const index = countBelow(distinct, value);
    return distinct[index] === value
      ? this.scores[index]
      : this.scoreOf(below[index], below[distinct.length] - below[index]);
  }

  private scoreOf(atMost: number, atLeast: number): number {
    const total = this.below[this.distinct.length];
    const tail = (count: number): number => Math.log(count === 0 ? total + 1 : total / count);
    return this.addsTails ? tail(atMost) + tail(atLeast) : Math.max(tail(atMost), tail(atLeast));
  }
}
