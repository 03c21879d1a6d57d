import { setImmediate } from "node:timers/promises";
import { GaussianProcess } from "../../ml/gaussian-process";
import { meanOf } from "../../ml/statistics";
import type { Random } from "../../sim/random";
import type { Point, Space } from "./space";
import { LEAST_MERIT, type Trial, type Trials } from "./trials";

/** Drives validated at once. It does not follow the workers, or they would change the result. */
const BATCH = 4;
const ROOTS = 3;
const LEAST_ROOT_GAIN = 0.9;
const MOST_STEPS = 20;
/** The most Manhattan steps from a candidate to the nearest drive that was tried. */
const EXPLOIT_DISTANCE = 5;
/** How many deviations each of a batch's candidates is credited with. */
const OPTIMISM = [0, 0.5, 1, 2];
/** A change of category is taken to matter less than crossing a number's whole range. */
const CATEGORY_WEIGHT = 0.3;
const PATIENCE_ROUNDS = 3;
const LEAST_PROGRESS = 0.003;

/** Climbs the model's estimate from the root, and gives the best drive on the way that is still untried. */
function climb(
  space: Space,
  root: Point,
  axes: readonly number[],
  tried: readonly Point[],
  scoreOf: (point: Point) => number,
): Point | undefined {
  let here = { point: root, score: scoreOf(root) };
  let best: typeof here | undefined;
  for (let step = 0; step < MOST_STEPS; step++) {
    const from = here;
    for (const point of space.neighbours(from.point, axes)) {
      const distance = Math.min(...tried.map((known) => space.distance(known, point)));
      if (distance > EXPLOIT_DISTANCE) continue;
      const next = { point, score: scoreOf(point) };
      if (next.score > here.score) here = next;
      if (distance > 0 && next.score > (best?.score ?? -Infinity)) best = next;
    }
    if (here === from) break;
  }
  return best?.point;
}

/** The model has run out of ideas, so the best drive's plain neighbours are tried. Returns whether one was better. */
async function polish(space: Space, axes: readonly number[], trials: Trials): Promise<boolean> {
  const bestNow = (): Trial => trials.ranked(LEAST_ROOT_GAIN, space)[0];
  const { point, merit } = bestNow();
  const plainAxes = axes.filter((axis) => space.parameters[axis].kind !== "categorical");
  await trials.add(
    space.neighbours(point, plainAxes).filter((one) => space.distance(one, point) === 1),
  );
  return bestNow().merit >= merit + LEAST_PROGRESS || trials.left === 0;
}

/** Returns whether it converged before the budget ran out. */
export async function searchByModel(
  space: Space,
  axes: readonly number[],
  trials: Trials,
  random: Random,
): Promise<boolean> {
  const inputOf = (point: Point): number[] =>
    space
      .encode(point)
      .flatMap((values) =>
        values.length === 1 ? values : values.map((value) => CATEGORY_WEIGHT * value),
      );
  for (let idleRounds = 0, topMerit = -Infinity; trials.left > 0;) {
    const roots = trials.ranked(LEAST_ROOT_GAIN, space).slice(0, ROOTS);
    const nowMerit = meanOf(roots.map(({ merit }) => merit));
    if (roots.length === 0) return true;
    if (nowMerit >= topMerit + LEAST_PROGRESS) [idleRounds, topMerit] = [0, nowMerit];
    else if (++idleRounds >= PATIENCE_ROUNDS && !(await polish(space, axes, trials))) return true;
    const known = trials.all.map(({ point }) => point);
    const model = GaussianProcess.fit(
      known.map(inputOf),
      trials.all.map(({ merit }) => Math.max(LEAST_MERIT, merit)),
    );
    const batch: Point[] = [];
    for (let index = 0; index < BATCH; index++) {
      const point = climb(
        space,
        roots[random.below(roots.length)].point,
        axes,
        [...known, ...batch],
        (one) => {
          const { mean, deviation } = model.predict(inputOf(one));
          return mean + OPTIMISM[index] * deviation;
        },
      );
      if (point !== undefined) batch.push(point);
      await setImmediate();
    }
    if (batch.length === 0) return true;
    await trials.add(batch);
  }
  return false;
}

/** The yardstick: drives drawn evenly from all that the limits allow. */
export async function searchAtRandom(
  space: Space,
  origin: Point,
  trials: Trials,
  random: Random,
): Promise<boolean> {
  for (let before = -1; trials.left > 0 && trials.left !== before;) {
    before = trials.left;
    await trials.add(
      Array.from({ length: before }, () => space.draw(origin, space.axes, 1, random)),
    );
  }
  return trials.left > 0;
}
