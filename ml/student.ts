/** The chance that Student's t, with whole degrees of freedom, lies within ±t. */
function centralShare(t: number, degrees: number): number {
  const angle = Math.atan(t / Math.sqrt(degrees));
  const isOdd = degrees % 2 === 1;
  let sum = 0;
  for (let power = isOdd ? 1 : 0, term = Math.cos(angle) ** power; power < degrees; power += 2) {
    sum += term;
    term *= (Math.cos(angle) ** 2 * (power + 1)) / (power + 2);
  }
  return isOdd ? (2 / Math.PI) * (angle + Math.sin(angle) * sum) : Math.sin(angle) * sum;
}

/** The mean, and half the width of its 95% confidence interval where there are values enough. */
export function estimateMean(values: readonly number[]): { mean: number; margin?: number } {
  // Summing from the first value keeps the mean of equal values exact.
  const mean =
    values[0] + values.reduce((sum, value) => sum + (value - values[0]), 0) / values.length;
  const degrees = values.length - 1;
  if (degrees === 0) return { mean };
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / degrees;
  let t = 0;
  for (let step = 8; step > 1e-9; step /= 2) if (centralShare(t + step, degrees) < 0.95) t += step;
  return { mean, margin: t * Math.sqrt(variance / values.length) };
}
