import { fitLasso } from "../../ml/lasso";
import type { Random } from "../../sim/random";
import { goalOf } from "./grade";
import { formatValue } from "./parameters";
import type { Point, Space } from "./space";
import { LEAST_MERIT, type Trials } from "./trials";
import type { Graded, ParameterFigures } from "./types";

const MOST_STRIDE = 16;
/** The paper's, in grade. */
const THRESHOLD = 0.01;
const LASSO_SAMPLES = 24;
const LASSO_PENALTY = 0.0003;
/** The chance that a sample changes a parameter. Near the start, a line fits. */
const CHANGE_CHANCE = 0.3;

/** The furthest allowed value on each side of the origin's, within the stride. */
function sweepOf(space: Space, origin: Point, axis: number): Point[] {
  const { kind, values } = space.parameters[axis];
  if (kind === "boolean" || kind === "categorical") return [];
  const own = values[origin[axis]];
  const isInStride = (index: number): boolean => {
    const [value, isNext] = [values[index], Math.abs(index - origin[axis]) === 1];
    if (isNext || typeof own !== "number" || typeof value !== "number") return true;
    return value <= MOST_STRIDE * own && own <= MOST_STRIDE * value;
  };
  const indices = [...values.keys()].filter(isInStride);
  return [
    indices.filter((index) => index < origin[axis]),
    indices.filter((index) => index > origin[axis]).reverse(),
  ].flatMap((side) => side.flatMap((index) => space.moved(origin, axis, index)).slice(0, 1));
}

export function unpruned({ parameters, axes }: Space): ParameterFigures[] {
  return parameters.map(({ name, kind }, axis) => ({
    name,
    kind,
    sweep: [],
    isKept: axes.includes(axis),
  }));
}

/** Says which parameters matter. Undefined if that would take over two thirds of the budget. */
export async function prune(
  space: Space,
  origin: Point,
  trials: Trials,
  alpha: number,
  random: Random,
): Promise<ParameterFigures[] | undefined> {
  const sweeps = space.parameters.map((_, axis) => sweepOf(space, origin, axis));
  if (3 * (sweeps.flat().length + LASSO_SAMPLES) > 2 * trials.budget) return undefined;
  await trials.add(sweeps.flat());
  const gradedAt = (point: Point): Graded | undefined => trials.at(point)?.graded;
  const goalsOf = (graded: Graded | undefined): number[] =>
    graded === undefined
      ? []
      : [graded.target, ...graded.others].map((gain) => goalOf(gain, alpha));
  const originGoals = goalsOf(gradedAt(origin));
  // Every workload counts toward the grade, so a parameter that moves any of them stays.
  const sensitive = space.axes.filter(
    (axis) =>
      sweeps[axis].length === 0 ||
      sweeps[axis].some((point) =>
        goalsOf(gradedAt(point)).some(
          (goal, workload) => Math.abs(goal - originGoals[workload]) >= THRESHOLD,
        ),
      ),
  );
  await trials.add(
    Array.from({ length: LASSO_SAMPLES }, () =>
      space.draw(origin, sensitive, CHANGE_CHANCE, random),
    ),
  );
  const sound = trials.all.flatMap(({ point, graded }) =>
    graded === undefined ? [] : { point, grade: graded.grade },
  );
  const coefficients = fitLasso(
    sound.map(({ point }) =>
      space
        .encode(point)
        .filter((_, axis) => sensitive.includes(axis))
        .flat(),
    ),
    sound.map(({ grade }) => Math.max(LEAST_MERIT, grade)),
    LASSO_PENALTY,
  );
  const originGrade = gradedAt(origin)?.grade ?? 0;
  return space.parameters.map(({ name, kind, values }, axis) => {
    const sweep = sweeps[axis].flatMap((point) => {
      const grade = gradedAt(point)?.grade;
      return grade === undefined ? [] : { value: formatValue(name, values[point[axis]]), grade };
    });
    if (!sensitive.includes(axis)) return { name, kind, sweep, isKept: false };
    const own = coefficients.splice(0, kind === "categorical" ? values.length : 1);
    const coefficient = kind === "categorical" ? Math.max(...own) - Math.min(...own) : own[0];
    // A line cannot see a gain that the sweep found on one side and a loss on the other.
    const hasGained = sweep.some(({ grade }) => grade >= originGrade + THRESHOLD);
    return {
      name,
      kind,
      sweep,
      coefficient,
      isKept: hasGained || Math.abs(coefficient) >= THRESHOLD,
    };
  });
}
