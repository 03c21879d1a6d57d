import { EncodingUses } from "./encoding-uses";
import type { GroupLedger } from "./group-ledger";
import type { Layout } from "./layout";
import { RAW, type StoredChunk } from "./stored-chunk";

export const UNMAPPED = -1;

/** In `places`: its data could not be read, so reading it is an error and not zeros. */
const LOST = -1;
const STORED_BYTES_BITS = 20;
const STORED_BYTES_MASK = (1 << STORED_BYTES_BITS) - 1;
const REGION_SHIFT = 12;

/** A place; with a codec, also an offset and length, and an encoding. */
export function mapEntryBytes(hasCodec: boolean): number {
  return hasCodec ? 4 + 4 + 2 : 4;
}

/**
 * From a chunk to its first page, offset, stored length and encoding. Its further fragments are in
 * the pages that follow. It only ever points at programmed flash, and keeps the ledger in step.
 */
export class ChunkMap {
  /** Told of every entry that changes. */
  onChange: ((chunk: number) => void) | undefined = undefined;
  /** Told when a lost chunk is written or trimmed. */
  onFound: (chunk: number) => void = () => {};
  /** Kept only with a codec. */
  readonly uses = new EncodingUses();

  // Zero is "unmapped" throughout, so the system need not back what is never written.
  private readonly places: Int32Array;
  private readonly extents: Int32Array;
  private readonly encodings: Uint16Array;
  private readonly usedRegions: Uint8Array;
  private readonly hasCodec: boolean;
  /** Without a codec, a chunk's slot in its page is in the low bits of its place. */
  private readonly slotBits: number;
  private readonly chunkBytes: number;

  constructor(
    private readonly layout: Layout,
    private readonly ledger: GroupLedger,
  ) {
    const { chunks, hasCodec, chunkBytes, pageBytes } = layout;
    this.hasCodec = hasCodec;
    this.chunkBytes = chunkBytes;
    this.slotBits = hasCodec ? 0 : Math.max(0, Math.clz32(chunkBytes) - Math.clz32(pageBytes));
    this.places = new Int32Array(chunks);
    this.extents = new Int32Array(hasCodec ? chunks : 0);
    this.encodings = new Uint16Array(hasCodec ? chunks : 0);
    this.usedRegions = new Uint8Array((chunks >> REGION_SHIFT) + 1);
  }

  /** The page in which the chunk starts, or UNMAPPED, as for one that is lost. */
  pageOf(chunk: number): number {
    return Math.max(UNMAPPED, (this.places[chunk] - 1) >> this.slotBits);
  }

  isLost(chunk: number): boolean {
    return this.places[chunk] === LOST;
  }

  markLost(chunk: number): void {
    if (this.isLost(chunk)) return;
    if (!this.remove(chunk)) this.onChange?.(chunk);
    this.places[chunk] = LOST;
    this.usedRegions[chunk >> REGION_SHIFT] = 1;
  }

  offsetOf(chunk: number): number {
    if (this.hasCodec) return (this.extents[chunk] >>> STORED_BYTES_BITS) << 4;
    return ((this.places[chunk] - 1) & ((1 << this.slotBits) - 1)) * this.chunkBytes;
  }

  storedBytesOf(chunk: number): number {
    return this.hasCodec ? (this.extents[chunk] & STORED_BYTES_MASK) + 1 : this.chunkBytes;
  }

  encodingOf(chunk: number): number {
    return this.hasCodec ? this.encodings[chunk] : RAW;
  }

  isAt(chunk: number, page: number, offset: number): boolean {
    return this.pageOf(chunk) === page && this.offsetOf(chunk) === offset;
  }

  commit(
    stored: Pick<StoredChunk, "chunk" | "page" | "offset" | "storedBytes" | "encoding">,
  ): void {
    const { chunk, page, offset, storedBytes } = stored;
    const wasLost = this.isLost(chunk);
    const oldPage = this.pageOf(chunk);
    const oldOffset = this.offsetOf(chunk);
    const oldBytes = this.storedBytesOf(chunk);
    const oldEncoding = this.encodingOf(chunk);
    if (this.hasCodec) {
      this.uses.retain(stored.encoding);
      this.places[chunk] = page + 1;
      this.extents[chunk] = ((offset >> 4) << STORED_BYTES_BITS) | (storedBytes - 1);
      this.encodings[chunk] = stored.encoding;
    } else {
      this.places[chunk] = ((page << this.slotBits) | (offset / this.chunkBytes)) + 1;
    }
    this.ledger.claim(page, offset, storedBytes);
    if (oldPage === UNMAPPED) this.usedRegions[chunk >> REGION_SHIFT] = 1;
    else this.ledger.release(oldPage, oldOffset, oldBytes);
    this.onChange?.(chunk);
    if (this.hasCodec && oldPage !== UNMAPPED) this.uses.release(oldEncoding);
    if (wasLost) this.onFound(chunk);
  }

  /** Returns whether the chunk was mapped or lost. */
  remove(chunk: number): boolean {
    const page = this.pageOf(chunk);
    if (this.isLost(chunk)) {
      this.places[chunk] = 0;
      this.onChange?.(chunk);
      this.onFound(chunk);
      return true;
    }
    if (page === UNMAPPED) return false;
    const offset = this.offsetOf(chunk);
    const encoding = this.encodingOf(chunk);
    this.places[chunk] = 0;
    this.ledger.release(page, offset, this.storedBytesOf(chunk));
    this.onChange?.(chunk);
    if (this.hasCodec) this.uses.release(encoding);
    return true;
  }

  forEachMapped(
    visit: (chunk: number) => void,
    firstChunk = 0,
    endChunk = this.places.length,
  ): void {
    for (let region = firstChunk >> REGION_SHIFT; region << REGION_SHIFT < endChunk; region++) {
      if (this.usedRegions[region] === 0) continue;
      const end = Math.min((region + 1) << REGION_SHIFT, endChunk);
      for (let chunk = Math.max(region << REGION_SHIFT, firstChunk); chunk < end; chunk++) {
        if (this.places[chunk] > 0) visit(chunk);
      }
    }
  }

  hasAnyIn(firstChunk: number, endChunk: number): boolean {
    const regions = this.usedRegions.subarray(
      firstChunk >> REGION_SHIFT,
      ((endChunk - 1) >> REGION_SHIFT) + 1,
    );
    return (
      regions.includes(1) && this.places.subarray(firstChunk, endChunk).some((place) => place !== 0)
    );
  }

  /** Writes out a run of entries, table by table. */
  serialize(firstChunk: number, endChunk: number, target: Buffer): void {
    let position = 0;
    for (const table of [this.places, this.extents, this.encodings]) {
      const { buffer, byteOffset, byteLength } = table.subarray(firstChunk, endChunk);
      target.set(new Uint8Array(buffer, byteOffset, byteLength), position);
      position += byteLength;
    }
    target.fill(0, position);
  }

  /** The reverse of `serialize`. The ledger knows nothing of these entries until `adoptLoaded`. */
  load(firstChunk: number, endChunk: number, source: Buffer): void {
    let position = 0;
    for (const table of [this.places, this.extents, this.encodings]) {
      const { buffer, byteOffset, byteLength } = table.subarray(firstChunk, endChunk);
      position += source.copy(new Uint8Array(buffer, byteOffset, byteLength), 0, position);
    }
    this.usedRegions.fill(1, firstChunk >> REGION_SHIFT, ((endChunk - 1) >> REGION_SHIFT) + 1);
  }

  adoptLoaded(keeps: (chunk: number, group: number) => boolean): void {
    this.forEachMapped((chunk) => {
      const page = this.pageOf(chunk);
      if (!keeps(chunk, this.layout.groupOfPage(page))) return void (this.places[chunk] = 0);
      this.ledger.claim(page, this.offsetOf(chunk), this.storedBytesOf(chunk));
      if (this.hasCodec) this.uses.retain(this.encodingOf(chunk));
    });
  }
}
