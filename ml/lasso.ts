import { meanOf } from "./statistics";

const MOST_SWEEPS = 2000;
const TOLERANCE = 1e-9;

/**
 * Minimises half the mean squared error plus `penalty` times the coefficients' absolute sum, by
 * coordinate descent. The intercept is free.
 */
export function fitLasso(
  rows: readonly (readonly number[])[],
  values: readonly number[],
  penalty: number,
): number[] {
  const centred = (all: readonly number[]): number[] => {
    const mean = meanOf(all);
    return all.map((value) => value - mean);
  };
  const columns = rows[0].map((_, column) => centred(rows.map((row) => row[column])));
  const variances = columns.map((column) => meanOf(column.map((value) => value * value)));
  const residuals = centred(values);
  const coefficients = columns.map(() => 0);
  for (let sweep = 0, moved = Infinity; sweep < MOST_SWEEPS && moved > TOLERANCE; sweep++) {
    moved = 0;
    for (const [index, column] of columns.entries()) {
      if (variances[index] < TOLERANCE) continue;
      const pull =
        meanOf(column.map((value, row) => value * residuals[row])) +
        variances[index] * coefficients[index];
      const shrunk = (Math.sign(pull) * Math.max(0, Math.abs(pull) - penalty)) / variances[index];
      const change = shrunk - coefficients[index];
      column.forEach((value, row) => (residuals[row] -= change * value));
      coefficients[index] = shrunk;
      moved = Math.max(moved, Math.abs(change));
    }
  }
  return coefficients;
}
