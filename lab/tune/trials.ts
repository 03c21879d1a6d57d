import { worstOtherOf } from "./grade";
import type { Point, Space } from "./space";
import type { Graded } from "./types";

/** The winner keeps every other workload at this share of the starting drive's figures, if any drive does. */
export const LEAST_OTHER_GAIN = 1 / 1.05;
const SHORTFALL_WEIGHT = 3;
/** How bad a bad drive is would only distract the models. */
export const LEAST_MERIT = -0.5;

export interface Trial {
  readonly point: Point;
  /** Undefined if the firmware refused the drive. */
  readonly graded: Graded | undefined;
  /** The grade, less a penalty for harm to the others. The search climbs this. */
  readonly merit: number;
}

export type SoundTrial = Trial & { readonly graded: Graded };

/** The drives that one search has tried, within its budget. */
export class Trials {
  readonly all: Trial[] = [];
  private readonly seen = new Set<string>();
  private keptTrials = 0;

  constructor(
    readonly budget: number,
    private readonly gradeOf: (point: Point) => Promise<Graded | undefined>,
  ) {}

  get left(): number {
    return Math.max(0, this.budget - this.keptTrials - this.all.length);
  }

  /** Does the work with less of the budget, so that some is left for later. */
  async keeping<Result>(keptTrials: number, work: () => Promise<Result>): Promise<Result> {
    this.keptTrials = keptTrials;
    return work().finally(() => (this.keptTrials = 0));
  }

  at(point: Point): Trial | undefined {
    return this.all.find((trial) => trial.point.every((index, axis) => index === point[axis]));
  }

  has(point: Point): boolean {
    return this.seen.has(point.join());
  }

  /** All at once. Those that were tried before, or that the budget does not cover, are passed over. */
  async add(points: readonly Point[]): Promise<void> {
    const distinct = [...new Map(points.map((point) => [point.join(), point])).values()];
    const fresh = distinct.filter((point) => !this.has(point)).slice(0, this.left);
    for (const point of fresh) this.seen.add(point.join());
    for (const [index, graded] of (await Promise.all(fresh.map(this.gradeOf))).entries()) {
      const merit =
        graded === undefined
          ? LEAST_MERIT
          : graded.grade +
            SHORTFALL_WEIGHT * Math.min(0, Math.log(worstOtherOf(graded) / LEAST_OTHER_GAIN));
      this.all.push({ point: fresh[index], graded, merit });
    }
  }

  /** The best first. Those that keep the others at `leastGain` come before all that do not. */
  ranked(leastGain: number, within?: Pick<Space, "allows">): SoundTrial[] {
    const sound = this.all
      .filter(({ point }) => within?.allows(point) !== false)
      .flatMap(({ graded, ...trial }) => (graded !== undefined ? { ...trial, graded } : []))
      .sort((a, b) => b.merit - a.merit);
    const harmless = sound.filter(({ graded }) => worstOtherOf(graded) >= leastGain);
    return harmless.length > 0 ? harmless : sound;
  }
}
