// What the winner's changes bought, and what other budgets would buy.
import { worstOtherOf } from "./grade";
import type { Point, Space } from "./space";
import { LEAST_OTHER_GAIN, type SoundTrial, type Trials } from "./trials";
import type { Change, FrontPoint } from "./types";

/** In grade. A change that buys less is noise. */
const LEAST_WORTH = 0.01;

export function changedAxes({ start, axes }: Space, point: Point): number[] {
  return axes.filter((axis) => point[axis] !== start[axis]);
}

export function changesOf(space: Space, point: Point): Change[] {
  const [before, after] = [space.start, point].map((one) => space.settingsAt(one));
  return Object.keys(after)
    .filter((name) => after[name] !== before[name])
    .map((name) => ({ name, from: String(before[name]), to: String(after[name]) }));
}

/** A search drags along changes that do nothing. This undoes them, as far as the limits and the budget allow. */
export async function simplify(
  space: Space,
  winner: SoundTrial,
  trials: Trials,
): Promise<SoundTrial> {
  const undone = (point: Point, axis: number): Point => point.with(axis, space.start[axis]);
  const lossOf = (point: Point): number => {
    const trial = trials.at(point);
    const isHarmless =
      trial?.graded !== undefined &&
      worstOtherOf(trial.graded) >= Math.min(LEAST_OTHER_GAIN, worstOtherOf(winner.graded));
    return isHarmless ? winner.merit - trial.merit : Infinity;
  };
  const axes = changedAxes(space, winner.point);
  const singles = axes.map((axis) => undone(winner.point, axis)).filter((one) => space.allows(one));
  // The last trial is kept for undoing them together.
  await trials.add(singles.slice(0, Math.max(0, trials.left - 1)));
  const idle = axes
    .map((axis) => ({ axis, loss: lossOf(undone(winner.point, axis)) }))
    .filter(({ loss }) => loss < LEAST_WORTH)
    .sort((a, b) => Math.abs(a.loss) - Math.abs(b.loss));
  for (let count = idle.length; count > 0; count >>= 1) {
    const point = idle
      .slice(0, count)
      .reduce(
        (now, { axis }) => (space.allows(undone(now, axis)) ? undone(now, axis) : now),
        winner.point,
      );
    await trials.add([point]);
    if (lossOf(point) < 2 * LEAST_WORTH) return trials.at(point) as SoundTrial;
  }
  return winner;
}

/** The drives that none as cheap beats, among those that spare the other workloads. The cheapest is first. */
export function frontOf(space: Space, trials: Trials): FrontPoint[] {
  const front: FrontPoint[] = [];
  for (const { point, graded } of trials.ranked(LEAST_OTHER_GAIN)) {
    const cost = space.costAt(point);
    if (cost >= (front[0]?.cost ?? Infinity)) continue;
    const { latency, throughput } = graded.target;
    front.unshift({
      cost,
      grade: graded.grade,
      latency,
      throughput,
      changes: changesOf(space, point),
    });
  }
  return front;
}
