import { InputError } from "../../sim/errors";
import { Random } from "../../sim/random";
import type { SettingsByName } from "../../sim/setting";
import type { Listeners } from "../../sim/steps";
import type { DriveSize, Performance } from "./candidate-job";
import type { Tried } from "./conf-db";
import { grade, type Weights } from "./grade";
import { prune, unpruned } from "./pruning";
import type { Sample } from "./samples";
import type { Point, Space } from "./space";
import { searchAtRandom, searchByModel } from "./strategies";
import { LEAST_OTHER_GAIN, Trials } from "./trials";
import type { Graded, TuneAnswer } from "./types";
import type { Validator } from "./validator";

const MOST_EARLIER_DRIVES = 12;
/** Without pruning, the model has these to start from. */
const FIRST_DRAWS = { budgetShare: 0.3, changeChance: 0.3 };

export interface Problem {
  readonly space: Space;
  /** The start, or the nearest drive that keeps to the limits. */
  readonly origin: Point;
  /** The target first. */
  readonly samples: readonly Sample[];
  readonly weights: Weights;
  readonly budget: number;
  readonly seed: number;
  /** Tries drives at random, as a yardstick. */
  readonly isRandom: boolean;
  readonly heldOutSize: DriveSize;
}

/** One search, from the starting drive to an answer. */
export class Search {
  constructor(
    private readonly problem: Problem,
    private readonly validator: Validator,
    private readonly listeners: Listeners,
  ) {}

  async run(earlier: readonly Tried[]): Promise<{ answer: TuneAnswer; tried: Tried[] }> {
    const { listeners } = this;
    const { space, origin, samples, weights, budget, seed, isRandom } = this.problem;
    const excerpts = samples.map(({ searched }) => searched);
    const names = samples.map(({ name }) => name);
    const reference = await this.measureSound(space.settingsAt(space.start), excerpts);
    let [phase, done] = ["pruning", 0];
    const trials = new Trials(budget, async (point) => {
      const own = await this.validator.measure(space.settingsAt(point), excerpts);
      listeners.onProgress?.({ phase, share: ++done / budget });
      return typeof own === "string" ? undefined : grade(names, own, reference, weights);
    });
    const random = new Random(seed, "tune");
    const promising = earlier
      .toSorted((a, b) => b.grade - a.grade)
      .map(({ settings }) => space.pointOf(settings))
      .filter((point) => space.allows(point));
    await trials.add([origin, ...promising.slice(0, MOST_EARLIER_DRIVES)]);
    const pruned = isRandom ? undefined : await prune(space, origin, trials, weights.alpha, random);
    if (pruned === undefined && !isRandom) {
      listeners.onNotice?.("The budget is too small for pruning, so every parameter is searched.");
      await trials.add(
        Array.from({ length: Math.ceil(FIRST_DRAWS.budgetShare * budget) }, () =>
          space.draw(origin, space.axes, FIRST_DRAWS.changeChance, random),
        ),
      );
    }
    phase = "searching";
    const parameters = pruned ?? unpruned(space);
    const axes = space.axes.filter((axis) => parameters[axis].isKept);
    const converged = await (isRandom
      ? searchAtRandom(space, origin, trials, random)
      : searchByModel(space, axes, trials, random));
    const [winner] = trials.ranked(LEAST_OTHER_GAIN);
    if (winner === undefined) await this.measureSound(space.settingsAt(origin), excerpts);
    const [before, settings] = [space.start, winner.point].map((point) => space.settingsAt(point));
    const changes = Object.keys(settings)
      .filter((name) => settings[name] !== before[name])
      .map((name) => ({ name, from: String(before[name]), to: String(settings[name]) }));
    return {
      answer: {
        best: { ...winner.graded, settings, changes },
        heldOut: await this.check(settings, this.problem.heldOutSize),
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

  /** Grades a drive on the parts that the search never saw. */
  async check(settings: SettingsByName, size: DriveSize): Promise<Graded> {
    const { space, samples, weights } = this.problem;
    const excerpts = samples.map(({ heldOut }) => heldOut);
    const phase = size === "full" ? "checking at full size" : "checking";
    const [own, reference] = await Promise.all(
      [settings, space.settingsAt(space.start)].map((drive, index) =>
        this.measureSound(
          drive,
          excerpts,
          size,
          (share) => index === 0 && this.listeners.onProgress?.({ phase, share }),
        ),
      ),
    );
    return grade(
      samples.map(({ name }) => name),
      own,
      reference,
      weights,
    );
  }

  private async measureSound(...trial: Parameters<Validator["measure"]>): Promise<Performance[]> {
    const result = await this.validator.measure(...trial);
    if (typeof result === "string") throw new InputError(result);
    return result;
  }
}
