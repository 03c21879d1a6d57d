import type { Policy } from "../../../sim/setting";

export interface VictimCandidate {
  /** Valid bytes over the group's size. */
  readonly validShare: number;
  /** Time since the group was filled. */
  readonly ageNs: number;
  readonly eraseCount: number;
  /** 0 unless a policy keeps streams apart. */
  readonly stream: number;
}

export interface VictimPolicy extends Policy {
  /**
   * Which of a lane's groups to score: all (the default), only the emptiest, or `gc.sampleSize` random ones.
   * Groups too full to yield anything are never offered.
   */
  readonly candidates?: "all" | "emptiest" | "sample";
  /** The highest score is collected. */
  score(group: VictimCandidate): number;
}

const greedy: VictimPolicy = {
  name: "greedy",
  cycles: 10,
  candidates: "emptiest",
  score: (group) => -group.validShare,
};

/** Prefers old, mostly stale groups: hot ones will empty themselves if left alone. */
const costBenefit: VictimPolicy = {
  name: "cost-benefit",
  cycles: 40,
  score: (group) => (group.ageNs * (1 - group.validShare)) / (1 + group.validShare),
};

const fifo: VictimPolicy = {
  name: "fifo",
  cycles: 10,
  score: (group) => group.ageNs,
};

const randomisedGreedy: VictimPolicy = {
  ...greedy,
  name: "randomised-greedy",
  candidates: "sample",
};

export const victimPolicies: readonly VictimPolicy[] = [
  greedy,
  costBenefit,
  fifo,
  randomisedGreedy,
];
