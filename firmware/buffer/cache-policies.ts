import type { Policy } from "../../sim/setting";

export interface CachedChunk {
  readonly chunk: number;
  /** It has just come from flash. Otherwise it is the oldest of a full cache. */
  readonly isNew: boolean;
  /** Reads that have found it in the cache since it was last asked about. */
  readonly hits: number;
  readonly wasPrefetched: boolean;
}

export interface CachePolicy extends Policy {
  /** A chunk that is kept becomes the newest. */
  keeps(chunk: CachedChunk): boolean;
}

const fifo: CachePolicy = { name: "fifo", cycles: 0, keeps: ({ isNew }) => isNew };

const secondChance: CachePolicy = {
  name: "second-chance",
  cycles: 10,
  keeps: ({ isNew, hits }) => isNew || hits > 0,
};

export const cachePolicies: readonly CachePolicy[] = [fifo, secondChance];
