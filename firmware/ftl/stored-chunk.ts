import type { Trail } from "../../boards/probe/trail";
import { NO_BYTES } from "../../sim/memory";
import { LONE } from "./extents";
import type { Layout } from "./layout";

/** The encoding of a chunk that is stored as it came. Any other names a codec. */
export const RAW = 0;
export const ENCODINGS = 1 << 12;

/** A compressed chunk starts with room for its descriptor, which the packer fills in. */
export const INLINE_HEADER_BYTES = 16;

const NO_CHECKSUMS = new Int32Array(0);

export interface ChunkOwner {
  /** The chunk has a place, and its bytes have been copied into pages. */
  packed(stored: StoredChunk): void;
  /** All those pages are programmed. Only now may the map point at them. */
  durable(stored: StoredChunk, lastProgram?: Trail): void;
}

/** A chunk or an extent on its way to flash. */
export class StoredChunk {
  chunk = 0;
  members = LONE;
  /** Orders versions of the chunk. Moving it keeps the number. */
  sequence = 0;
  stream = 0;
  encoding = RAW;
  storedBytes = 0;
  bytes = NO_BYTES;
  /** Of a raw chunk's 4 KiB units. Empty in a run without content. */
  readonly checksums: Int32Array;
  /** The firmware's own data, which is kept apart from the host's. */
  isMetadata = false;
  /** A flush or FUA write is waiting, so a part-filled page that holds it will be padded. */
  isAwaited = false;
  /** A user's firmware keeps it out of the SLC cache. */
  skipsSlc = false;

  page = 0;
  offset = 0;
  unprogrammedPages = 0;

  /** Where a chunk that is being moved lies now. */
  sourcePage = 0;
  sourceOffset = 0;

  private ownBytes = NO_BYTES;

  constructor(
    public owner: ChunkOwner,
    checksumCount: number,
  ) {
    this.checksums = checksumCount === 0 ? NO_CHECKSUMS : new Int32Array(checksumCount);
  }

  /** Only an extent can need more than a chunk's room, which is then not kept. */
  useOwnBytes(layout: Layout, bytes = layout.chunkBytes): Buffer {
    if (bytes > layout.chunkBytes) return (this.bytes = Buffer.allocUnsafeSlow(bytes));
    if (this.ownBytes.length === 0) this.ownBytes = layout.allocate(layout.chunkBytes);
    return (this.bytes = this.ownBytes);
  }
}
