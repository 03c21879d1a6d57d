export const UNCLASSIFIED = -2;
/** Nothing but zeros, which needs neither a class nor a codec. */
export const ALL_ZEROS = -1;

/** A chunk that has yet to be encoded. */
export interface PlainChunk {
  readonly plain: Buffer;
  /** Kept once it has been found, and reset by whoever changes `plain`. */
  contentClass: number;
  /** The codec has failed to shrink it, as part of an extent. It is reset with the class. */
  staysRaw: boolean;
  /** The chunk at the next address, if it is offered for the same extent. */
  nextInExtent: PlainChunk | undefined;
}

export function plainChunkOf(plain: Buffer): PlainChunk {
  return { plain, contentClass: UNCLASSIFIED, staysRaw: false, nextInExtent: undefined };
}

/** What the write path offers to a learner. */
export interface Pipeline {
  /** Whole chunks in the write buffer, the next to leave first. Of an extent, only its first. */
  upcoming(): Iterable<PlainChunk>;
  /** Encoding, which the learner has held up, may go on. */
  resume(): void;
}
