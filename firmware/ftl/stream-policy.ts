import type { Policy } from "../../sim/setting";

/** A page's label has five bits for its stream. */
export const MAX_STREAMS = 32;

/** In place of a stream, for a write that the host has not tagged. */
export const UNTAGGED = -1;

export interface ChunkWrite {
  /** From 0 to one less than `driveChunks`. */
  readonly chunk: number;
  readonly driveChunks: number;
  /** Counts up by one for every chunk that leaves the write buffer. */
  readonly sequence: number;
}

export interface ChunkMove {
  readonly chunk: number;
  /** Of the group that it is leaving. */
  readonly stream: number;
  /** The one that it had when it left the write buffer. */
  readonly sequence: number;
}

/** Keeps untagged data apart. Each stream fills block groups of its own. */
export interface StreamPolicy extends Policy {
  readonly count: number;
  /** From 0 to one less than `count`. */
  streamOf(write: ChunkWrite): number;
  /** For a chunk that GC moves. Without it, or when free groups are too few to share out, the chunk keeps its stream. */
  streamOfMoved?(move: ChunkMove): number;
}

/** What ties GC to Flexible Data Placement, whose handles are streams. */
export interface HandleWatcher {
  /** The handles are only initially isolated, so GC moves the data of all to stream 0's groups. */
  readonly mixesStreams: boolean;
  hostOpened(group: number, stream: number): void;
  /** What is still valid in the group is about to be moved. */
  condemned(group: number): void;
}
