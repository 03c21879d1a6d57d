import type { Policy } from "../../sim/setting";

export interface FreeGroup {
  readonly eraseCount: number;
  /** Counts up as groups are erased; 0 for one that has never been used. */
  readonly freedOrder: number;
}

export interface WearPolicy extends Policy {
  /** The free group with the highest score is opened. */
  score(group: FreeGroup): number;
}

const leastWorn: WearPolicy = {
  name: "least-worn",
  cycles: 10,
  score: (group) => -group.eraseCount,
};

/** No levelling: a plain stack, on which the same few groups go round. */
const lastFreed: WearPolicy = {
  name: "off",
  cycles: 0,
  score: (group) => group.freedOrder,
};

/** Static levelling parks cold data here, where it will give the blocks a rest. */
export const mostWorn: WearPolicy = {
  name: "most-worn",
  cycles: 10,
  score: (group) => group.eraseCount,
};

export const wearPolicies: readonly WearPolicy[] = [leastWorn, lastFreed];
