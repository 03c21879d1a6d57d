export const UNCLASSIFIED = -2;
/** Nothing but zeros, which needs neither a class nor a codec. */
export const ALL_ZEROS = -1;

/** A chunk that has yet to be encoded. */
export interface PlainChunk {
  readonly plain: Buffer;
  /** Kept once it has been found, and reset by whoever changes `plain`. */
  contentClass: number;
}

/** What the write path offers to a learner. */
export interface Pipeline {
  /** Whole chunks in the write buffer, the next to leave first. */
  upcoming(): Iterable<PlainChunk>;
  /** Encoding, which the learner has held up, may go on. */
  resume(): void;
}
