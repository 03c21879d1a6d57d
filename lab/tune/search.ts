import { InputError } from "../../sim/errors";
import { Random } from "../../sim/random";
import type { SettingsByName } from "../../sim/setting";
import type { Listeners } from "../../sim/steps";
import type { Tried } from "./conf-db";
import { changedAxes, changesOf, frontOf, simplify } from "./explain";
import type { Judge } from "./judge";
import { prune, unpruned } from "./pruning";
import type { Point, Space } from "./space";
import { searchAtRandom, searchByModel } from "./strategies";
import { LEAST_OTHER_GAIN, type SoundTrial, Trials } from "./trials";
import type { ParameterFigures, Purchase, TuneAnswer } from "./types";

const MOST_EARLIER_DRIVES = 12;
/** Without pruning, the model has these to start from. */
const FIRST_DRAWS = { budgetShare: 0.3, changeChance: 0.3 };
/** What the search leaves of the budget for one at no added cost, and both for simplifying the winner. */
const KEPT_SHARES = { sameCost: 0.12, simplifying: 0.08 };

export interface Problem {
  readonly space: Space;
  /** The start, or the nearest drive that keeps to the limits. */
  readonly origin: Point;
  readonly budget: number;
  readonly seed: number;
  /** Tries drives at random, as a yardstick. */
  readonly isRandom: boolean;
}

/** One search, from the starting drive to an answer. */
export class Search {
  private readonly trials: Trials;
  private readonly random: Random;
  private phase = "pruning";

  constructor(
    private readonly problem: Problem,
    private readonly judge: Judge,
    private readonly listeners: Listeners,
  ) {
    const { space, budget, seed } = problem;
    let done = 0;
    this.random = new Random(seed, "tune");
    this.trials = new Trials(budget, async (point) => {
      const graded = await judge.search(space.settingsAt(point));
      listeners.onProgress?.({ phase: this.phase, share: ++done / budget });
      return typeof graded === "string" ? undefined : graded;
    });
  }

  async run(earlier: readonly Tried[]): Promise<{ answer: TuneAnswer; tried: Tried[] }> {
    const { trials, judge } = this;
    const { space, origin, budget } = this.problem;
    const promising = earlier
      .toSorted((a, b) => b.grade - a.grade)
      .map(({ settings }) => space.pointOf(settings))
      .filter((point) => space.allows(point));
    await trials.add([origin, ...promising.slice(0, MOST_EARLIER_DRIVES)]);
    const parameters = await this.prune();
    const axes = space.axes.filter((axis) => parameters[axis].isKept);
    const thrifty =
      space.limits.mostCost > 1 && space.costAt(origin) <= 1 ? space.atMostCost(1) : undefined;
    const lastTrials = Math.floor(KEPT_SHARES.simplifying * budget);
    const thriftyTrials = thrifty === undefined ? 0 : Math.floor(KEPT_SHARES.sameCost * budget);
    this.phase = "searching";
    const converged = await trials.keeping(lastTrials + thriftyTrials, () =>
      this.climb(space, axes),
    );
    // A part that does nothing for the grade may still pay for one that does.
    const withPrices = space.axes.filter(
      (axis) => axes.includes(axis) || space.pricedAxes.includes(axis),
    );
    if (thrifty !== undefined)
      await trials.keeping(lastTrials, () => this.climb(thrifty, withPrices));
    const winner = await simplify(space, await this.bestOf(space), trials);
    const settings = space.settingsAt(winner.point);
    const cheaper =
      thrifty && !thrifty.allows(winner.point) ? await this.bestOf(thrifty) : undefined;
    const [heldOut, atOwnPace, cheaperHeldOut, purchases] = await Promise.all([
      judge.check(settings, (share) => this.listeners.onProgress?.({ phase: "checking", share })),
      judge.checkOwnPace(settings),
      cheaper && judge.check(space.settingsAt(cheaper.point)),
      this.purchasesOf(winner, settings),
    ]);
    const described = ({ point, graded }: SoundTrial): TuneAnswer["best"] => ({
      ...graded,
      cost: space.costAt(point),
      settings: space.settingsAt(point),
      changes: changesOf(space, point),
    });
    return {
      answer: {
        best: described(winner),
        heldOut,
        ...(atOwnPace !== undefined && { latencyAtOwnPace: atOwnPace }),
        ...(cheaper &&
          cheaperHeldOut && { sameCost: { best: described(cheaper), heldOut: cheaperHeldOut } }),
        purchases,
        front: frontOf(space, trials),
        parameters,
        history: trials.all.map(({ graded }) => graded?.grade ?? null),
        simulations: trials.all.length,
        converged,
      },
      tried: trials.all.flatMap(({ point, graded }) =>
        graded === undefined ? [] : { settings: space.textsAt(point), grade: graded.grade },
      ),
    };
  }

  private async prune(): Promise<ParameterFigures[]> {
    const { trials, random } = this;
    const { space, origin, budget, isRandom } = this.problem;
    if (isRandom) return unpruned(space);
    const pruned = await prune(space, origin, trials, this.judge.weights.alpha, random);
    if (pruned !== undefined) return pruned;
    this.listeners.onNotice?.(
      "The budget is too small for pruning, so every parameter is searched.",
    );
    await trials.add(
      Array.from({ length: Math.ceil(FIRST_DRAWS.budgetShare * budget) }, () =>
        space.draw(origin, space.axes, FIRST_DRAWS.changeChance, random),
      ),
    );
    return unpruned(space);
  }

  private climb(space: Space, axes: readonly number[]): Promise<boolean> {
    return this.problem.isRandom
      ? searchAtRandom(space, this.problem.origin, this.trials, this.random)
      : searchByModel(space, axes, this.trials, this.random);
  }

  private async bestOf(space: Space): Promise<SoundTrial> {
    const [best] = this.trials.ranked(LEAST_OTHER_GAIN, space);
    if (best !== undefined) return best;
    throw new InputError(String(await this.judge.search(space.settingsAt(this.problem.origin))));
  }

  /** Each change is undone alone, whatever the limits say. */
  private purchasesOf(
    { point, graded }: SoundTrial,
    settings: SettingsByName,
  ): Promise<Purchase[]> {
    const { space } = this.problem;
    const purchaseOf = async (axis: number): Promise<Purchase> => {
      const { name } = space.parameters[axis];
      const undone = point.with(axis, space.start[axis]);
      const without = space.settingsAt(undone);
      const gain = await this.judge.searchTarget(without);
      return {
        name,
        from: String(without[name]),
        to: String(settings[name]),
        addedCost: space.costAt(point) - space.costAt(undone),
        ...(gain && {
          latency: graded.target.latency / gain.latency,
          throughput: graded.target.throughput / gain.throughput,
        }),
      };
    };
    return Promise.all(changedAxes(space, point).map(purchaseOf));
  }
}
