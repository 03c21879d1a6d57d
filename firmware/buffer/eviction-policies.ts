import type { Policy } from "../../sim/setting";

export interface BufferedChunk {
  readonly chunk: number;
  /** Writes that the chunk has taken since it entered the buffer, this one included. */
  readonly writeCount: number;
  readonly isComplete: boolean;
}

/** Chunks leave the buffer from the front of a queue, and join it at the back. */
export interface EvictionPolicy extends Policy {
  /** Whether a chunk that has been written again goes to the back. */
  requeues(chunk: BufferedChunk): boolean;
}

export const evictionPolicies: readonly EvictionPolicy[] = [
  { name: "lru", cycles: 20, requeues: () => true },
  { name: "fifo", cycles: 0, requeues: () => false },
];
