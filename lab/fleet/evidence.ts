// ECOD sees only ranks, in both tails. A flag needs counts that are higher than the healthy ones, and by a lot.
import { quantileOfSorted } from "../../ml/statistics";
import type { Evidence } from "./types";

/** Up to this share of a population may be sick without hiding each other. */
const MOST_SICK_SHARE = 0.15;
/** Added to both sides of every ratio, as one bad page can be read a few times. */
const SLACK_COUNTS = 5;
/** Healthy drives near a cliff have a long tail, but one without gaps as wide as this. */
const LEAST_GAP = 1.5;
/** A tail this long is sick, gaps or not. */
const LONGEST_TAIL = 10;
const CAUSE_RATIO = 3;
/** A few neighbouring steps rise together on a healthy drive too, so it takes several causes or one of this size. */
const LONE_CAUSE_RATIO = 50;
const MOST_NEEDED_CAUSES = 5;
const LEAST_POPULATION = 3;
/** Few drives show little of the healthy tail. Among this many, a cause must be twice as large. */
const DOUBTFUL_POPULATION = 20;

/** What is healthy for one step in one population. */
export class Norm {
  readonly median: number;
  private readonly slack: number;
  /** The top of the healthy range, with the slack. Infinite for values that are no counts. */
  private readonly top: number;

  /** The values must be in order. */
  constructor(ordered: Float64Array) {
    this.median = quantileOfSorted(ordered, 0.5);
    const smallest = ordered.find((value) => value > 0) ?? 1;
    const slack = (this.slack = ordered.every(Number.isInteger) ? SLACK_COUNTS : smallest);
    let last = Math.max(0, ordered.length - 1 - Math.ceil(MOST_SICK_SHARE * ordered.length));
    const longest = LONGEST_TAIL * (ordered[last] + slack);
    while (ordered[last + 1] + slack <= Math.min(longest, LEAST_GAP * (ordered[last] + slack)))
      last++;
    const canJudge = ordered.length >= LEAST_POPULATION && ordered[0] >= 0;
    this.top = canJudge
      ? (ordered[last] + slack) * (1 + DOUBTFUL_POPULATION / ordered.length)
      : Infinity;
  }

  get limit(): number {
    return CAUSE_RATIO * this.top - this.slack;
  }

  ratioOf(count: number): number {
    return (count + this.slack) / this.top;
  }
}

export interface Finding {
  readonly causes: string[];
  readonly evidence: Evidence;
  /** For ordering: the sum of the causes' log ratios. */
  readonly weight: number;
}

/** Undefined for a sample that could pass for healthy. */
export function findingOf(
  steps: readonly string[],
  norms: readonly Norm[],
  countOf: (step: number) => number,
): Finding | undefined {
  const ratioOf = (step: number): number => norms[step].ratioOf(countOf(step));
  const causes: number[] = [];
  for (let step = 0; step < steps.length; step++)
    if (ratioOf(step) > CAUSE_RATIO) causes.push(step);
  if (causes.length === 0) return undefined;
  const worst = causes.reduce((a, b) => (ratioOf(b) > ratioOf(a) ? b : a));
  const needed = Math.min(MOST_NEEDED_CAUSES, Math.ceil(steps.length / 4));
  if (causes.length < needed && ratioOf(worst) < LONE_CAUSE_RATIO) return undefined;
  const { median, limit } = norms[worst];
  return {
    causes: causes.map((step) => steps[step]),
    evidence: { step: steps[worst], count: countOf(worst), median, limit },
    weight: causes.reduce((sum, step) => sum + Math.log(ratioOf(step)), 0),
  };
}
