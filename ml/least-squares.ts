// Levenberg and Marquardt's method, for residuals that are dear to work out and a little noisy.
import { inverse, Matrix, solve } from "ml-matrix";
import { sumOf } from "./statistics";

const DAMPINGS = [0.003, 0.1, 1.5];
const LONGEST_STEP = 0.8;
/** So that damping also holds back an unknown that has next to no slope. */
const LEAST_CURVATURE = 30;
const LEAST_GAIN_SHARE = 0.02;

export interface Unknown {
  readonly min: number;
  readonly max: number;
  /** For its slope. It must move the residuals by more than their noise. */
  readonly step: number;
  /** What is believed without data, and how loosely. */
  readonly prior: number;
  readonly priorSpread: number;
}

/** In units of their own expected error. */
export type Residuals = (values: readonly number[]) => Promise<readonly number[]>;

/** Quadratic up to about one unit and linear beyond, so that what no value can explain does not bend the rest. */
export function robustCost(residuals: readonly number[]): number {
  return sumOf(residuals.map((residual) => 2 * (Math.hypot(1, residual) - 1)));
}

function clamp(value: number, min: number, max: number): number {
  return Math.min(max, Math.max(min, value));
}

interface Point {
  readonly values: readonly number[];
  readonly residuals: readonly number[];
}

/** Of the cost, halved, from a step in each unknown. */
async function shapeAt(
  residualsAt: Residuals,
  unknowns: readonly Unknown[],
  { values, residuals }: Point,
  side: 1 | -1,
): Promise<{ gradient: Matrix; curvature: Matrix }> {
  const slopeOf = async ({ min, max, step }: Unknown, index: number): Promise<number[]> => {
    const moved = values[index] + side * step;
    const change = moved < min || moved > max ? -side * step : side * step;
    const changed = await residualsAt(values.with(index, values[index] + change));
    return changed.map((residual, row) => (residual - residuals[row]) / change);
  };
  const slopes = new Matrix(await Promise.all(unknowns.map(slopeOf)));
  const weighted = slopes.clone().mulRowVector(residuals.map((one) => 1 / Math.hypot(1, one)));
  const stiffness = unknowns.map(({ priorSpread }) => priorSpread ** -2);
  const pulls = unknowns.map(({ prior }, index) => (values[index] - prior) * stiffness[index]);
  return {
    gradient: weighted.mmul(Matrix.columnVector([...residuals])).add(Matrix.columnVector(pulls)),
    curvature: weighted.mmul(slopes.transpose()).add(Matrix.diag(stiffness)),
  };
}

/** Starts from the priors. It stops early once two rounds in a row have gained little. */
export async function leastSquares(
  residualsAt: Residuals,
  unknowns: readonly Unknown[],
  rounds: number,
): Promise<readonly number[]> {
  const judge = async (values: readonly number[]): Promise<Point & { cost: number }> => {
    const residuals = await residualsAt(values);
    const pulls = unknowns.map(
      ({ prior, priorSpread }, at) => ((values[at] - prior) / priorSpread) ** 2,
    );
    return { values, residuals, cost: robustCost(residuals) + sumOf(pulls) };
  };
  let best = await judge(unknowns.map(({ prior }) => prior));
  for (
    let round = 0, idleRounds = 0;
    round < rounds && idleRounds < 2 && unknowns.length > 0;
    round++
  ) {
    const { values, cost } = best;
    // The sides take turns, as a limit that is just out of reach shows from only one.
    const { gradient, curvature } = await shapeAt(
      residualsAt,
      unknowns,
      best,
      round % 2 === 0 ? -1 : 1,
    );
    // One that is at its limit, and pushed beyond it, stays out of the step.
    const isHeld = unknowns.map(({ min, max }, at) =>
      gradient.get(at, 0) > 0 ? values[at] <= min : values[at] >= max,
    );
    const tries = DAMPINGS.map((damping) => {
      const brakes = curvature
        .diag()
        .map((own, at) => (isHeld[at] ? 1e12 : damping * (own + LEAST_CURVATURE)));
      const step = solve(curvature.clone().add(Matrix.diag(brakes)), gradient).to1DArray();
      const share = Math.min(1, LONGEST_STEP / Math.max(...step.map(Math.abs)));
      return judge(
        unknowns.map(({ min, max }, at) => clamp(values[at] - share * step[at], min, max)),
      );
    });
    for (const tried of await Promise.all(tries)) if (tried.cost < best.cost) best = tried;
    idleRounds = best.cost > (1 - LEAST_GAIN_SHARE) * cost ? idleRounds + 1 : 0;
  }
  return best.values;
}

/** Of the priors, taken as the solution. Noise would pass for information, so the steps must be long. */
export async function standardErrors(
  residualsAt: Residuals,
  unknowns: readonly Unknown[],
): Promise<number[]> {
  if (unknowns.length === 0) return [];
  const values = unknowns.map(({ prior }) => prior);
  const point = { values, residuals: await residualsAt(values) };
  const { curvature } = await shapeAt(residualsAt, unknowns, point, 1);
  return inverse(curvature).diag().map(Math.sqrt);
}
