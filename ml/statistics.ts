/** By linear interpolation, as NumPy's default. `sorted` must not be empty. */
export function quantileOfSorted(sorted: ArrayLike<number>, share: number): number {
  const place = share * (sorted.length - 1);
  const below = Math.floor(place);
  return sorted[below] + (place - below) * (sorted[Math.ceil(place)] - sorted[below]);
}

export function sorted(values: ArrayLike<number>): Float64Array {
  return new Float64Array(values).sort();
}

export function quantile(values: ArrayLike<number>, share: number): number {
  return quantileOfSorted(sorted(values), share);
}

export function sumOf(values: Iterable<number>): number {
  let sum = 0;
  for (const value of values) sum += value;
  return sum;
}

export function meanOf(values: Iterable<number> & { readonly length: number }): number {
  return sumOf(values) / values.length;
}

/** How many of the sorted values are under `value`. */
export function countBelow(sortedValues: ArrayLike<number>, value: number): number {
  let low = 0;
  for (let high = sortedValues.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (sortedValues[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The chance that a positive outscores a negative, with ties as half. NaN without both kinds. */
export function rocAuc(scores: ArrayLike<number>, labels: ArrayLike<number>): number {
  const negatives = sorted(Array.from(scores).filter((_, row) => labels[row] === 0));
  const negated = negatives.map((score) => -score).reverse();
  let wins = 0;
  for (let row = 0; row < scores.length; row++) {
    if (labels[row] !== 0)
      wins +=
        (countBelow(negatives, scores[row]) +
          negatives.length -
          countBelow(negated, -scores[row])) /
        2;
  }
  return wins / negatives.length / (scores.length - negatives.length);
}

/** Of the least-squares line, for each step from one value to the next. */
export function slopeOf(values: readonly number[]): number {
  const steps = values.map((_, index) => index - (values.length - 1) / 2);
  return (
    sumOf(steps.map((step, index) => step * values[index])) /
    sumOf(steps.map((step) => step * step))
  );
}
