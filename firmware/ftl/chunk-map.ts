import { SparseTable } from "../../sim/sparse-table";
import { EncodingUses } from "./encoding-uses";
import { countMembers, firstMember, membersBefore } from "./extents";
import type { GroupLedger } from "./group-ledger";
import { type LaidData, NOT_LAID } from "./laid-data";
import type { Layout } from "./layout";
import { RAW, type StoredChunk } from "./stored-chunk";

export const UNMAPPED = -1;

/** In `places`: its data could not be read, so reading it is an error and not zeros. */
const LOST = -1;
/** In `places`, where zero would mean that it is still as it was laid. */
const REMOVED = -2;
const STORED_BYTES_BITS = 20;
const STORED_BYTES_MASK = (1 << STORED_BYTES_BITS) - 1;

/** A place; with a codec, also an offset and length, and an encoding. */
export function mapEntryBytes(hasCodec: boolean): number {
  return hasCodec ? 4 + 4 + 2 : 4;
}

/**
 * From a chunk to its first page, offset, stored length and encoding. Its further fragments are in
 * the pages that follow. The chunks of an extent all have the same entry.
 * It only ever points at programmed flash, and keeps the ledger in step.
 */
export class ChunkMap {
  /** Told of every entry that changes. */
  onChange: ((chunk: number) => void) | undefined = undefined;
  /** Told when a lost chunk is written or trimmed. */
  onFound: (chunk: number) => void = () => {};
  /** Kept only with a codec. */
  readonly uses = new EncodingUses();
  /** Answers for the chunks whose entries have never been set. */
  laid: LaidData | undefined = undefined;

  // Zero is "unmapped" throughout, so the system need not back what is never written.
  private readonly places: SparseTable;
  /** An offset and a stored length. */
  private readonly spans: Int32Array;
  private readonly encodings: Uint16Array;
  private readonly hasCodec: boolean;
  /** Without a codec, a chunk's slot in its page is in the low bits of its place. */
  private readonly slotBits: number;
  private readonly chunkBytes: number;
  private readonly chunkShift: number;
  private readonly pagesPerPlace: number;
  private readonly placesPerChunk: number;

  constructor(
    private readonly layout: Layout,
    private readonly ledger: GroupLedger,
  ) {
    const { chunks, hasCodec, chunkBytes, pageBytes } = layout;
    this.hasCodec = hasCodec;
    this.chunkBytes = chunkBytes;
    this.chunkShift = 31 - Math.clz32(chunkBytes);
    this.pagesPerPlace = layout.pagesPerPlace;
    this.placesPerChunk = Math.ceil(chunkBytes / pageBytes / layout.pagesPerPlace) | 0;
    this.slotBits = hasCodec ? 0 : Math.max(0, Math.clz32(chunkBytes) - Math.clz32(pageBytes));
    this.places = new SparseTable(chunks);
    this.spans = new Int32Array(hasCodec ? chunks : 0);
    this.encodings = new Uint16Array(hasCodec ? chunks : 0);
  }

  /** The page in which the chunk starts, or UNMAPPED, as for one that is lost. */
  pageOf(chunk: number): number {
    return this.pageAt(this.placeOf(chunk));
  }

  isLost(chunk: number): boolean {
    return this.places.get(chunk) === LOST;
  }

  markLost(chunk: number): void {
    if (this.isLost(chunk)) return;
    if (!this.remove(chunk)) this.onChange?.(chunk);
    this.places.set(chunk, LOST);
  }

  offsetOf(chunk: number): number {
    return this.offsetAt(chunk, this.placeOf(chunk));
  }

  storedBytesOf(chunk: number): number {
    return this.hasCodec ? (this.spans[chunk] & STORED_BYTES_MASK) + 1 : this.chunkBytes;
  }

  encodingOf(chunk: number): number {
    return this.hasCodec ? this.encodings[chunk] : RAW;
  }

  isAt(chunk: number, page: number, offset: number): boolean {
    if (!this.hasCodec) return this.placeOf(chunk) === this.placeAt(page, offset);
    return this.pageOf(chunk) === page && this.offsetOf(chunk) === offset;
  }

  /** Those of a stored chunk's members that the map has at that place. */
  membersAt(stored: Pick<StoredChunk, "chunk" | "members">, page: number, offset: number): number {
    let found = 0;
    for (let left = stored.members; left !== 0; left &= left - 1)
      if (this.isAt(stored.chunk + firstMember(left), page, offset)) found |= left & -left;
    return found;
  }

  /** The other chunks that are mapped to its extent, as bits counted from the start of its aligned run. */
  sharersOf(chunk: number): number {
    const { places, spans, layout } = this;
    if (!layout.hasExtents || places.get(chunk) <= 0) return 0;
    const first = chunk & -layout.extentChunks;
    let sharers = 0;
    for (let other = first; other < first + layout.extentChunks; other++) {
      const isSame = spans[other] === spans[chunk] && places.get(other) === places.get(chunk);
      if (isSame && other !== chunk) sharers |= 1 << (other - first);
    }
    return sharers;
  }

  /** `chunk` is one of its members. */
  commit(
    stored: Pick<StoredChunk, "chunk" | "page" | "offset" | "storedBytes" | "encoding">,
    chunk = stored.chunk,
  ): void {
    const { page, offset, storedBytes } = stored;
    const oldPlace = this.placeOf(chunk);
    const oldPage = this.pageAt(oldPlace);
    const oldOffset = this.offsetAt(chunk, oldPlace);
    const oldBytes = this.storedBytesOf(chunk);
    const oldEncoding = this.encodingOf(chunk);
    let sharers = 0;
    let oldSharers = 0;
    if (this.hasCodec) {
      oldSharers = countMembers(this.sharersOf(chunk));
      this.uses.retain(stored.encoding);
      this.places.set(chunk, page + 1);
      this.spans[chunk] = ((offset >> 4) << STORED_BYTES_BITS) | (storedBytes - 1);
      this.encodings[chunk] = stored.encoding;
      sharers = countMembers(this.sharersOf(chunk));
    } else {
      this.places.set(chunk, this.placeAt(page, offset));
    }
    this.ledger.claim(page, offset, storedBytes, sharers);
    if (oldPage !== UNMAPPED) this.ledger.release(oldPage, oldOffset, oldBytes, oldSharers);
    this.onChange?.(chunk);
    if (this.hasCodec && oldPage !== UNMAPPED) this.uses.release(oldEncoding);
    if (oldPlace === LOST) this.onFound(chunk);
  }

  /** Returns whether the chunk was mapped or lost. */
  remove(chunk: number): boolean {
    const page = this.pageOf(chunk);
    if (this.isLost(chunk)) {
      this.clear(chunk);
      this.onChange?.(chunk);
      this.onFound(chunk);
      return true;
    }
    if (page === UNMAPPED) return false;
    const offset = this.offsetOf(chunk);
    const encoding = this.encodingOf(chunk);
    const sharers = countMembers(this.sharersOf(chunk));
    this.clear(chunk);
    this.ledger.release(page, offset, this.storedBytesOf(chunk), sharers);
    this.onChange?.(chunk);
    if (this.hasCodec) this.uses.release(encoding);
    return true;
  }

  forEachMapped(
    visit: (chunk: number) => void,
    firstChunk = 0,
    endChunk = this.places.length,
  ): void {
    for (
      let chunk = this.nextKnown(firstChunk, endChunk);
      chunk < endChunk;
      chunk = this.nextKnown(chunk + 1, endChunk)
    ) {
      if (this.placeOf(chunk) > 0) visit(chunk);
    }
  }

  /** By group, worked out from the entries. Of laid chunks it looks only at those that have changed. */
  mappedBytes(): Float64Array {
    const { layout, laid, places, chunkBytes } = this;
    const { length } = places;
    const bytes = new Float64Array(layout.groups);
    for (let group = 0; laid !== undefined && group < bytes.length; group++)
      bytes[group] = laid.validChunksOf(group) * chunkBytes;
    for (
      let chunk = places.nextSet(0, length);
      chunk < length;
      chunk = places.nextSet(chunk + 1, length)
    ) {
      const slot = laid === undefined ? NOT_LAID : laid.slotOf(chunk);
      if (slot !== NOT_LAID)
        bytes[layout.groupOfPage(this.pageAt(slot * this.placesPerChunk + 1))] -= chunkBytes;
      const page = this.pageOf(chunk);
      if (page === UNMAPPED) continue;
      const sharers = this.earlierSharersOf(chunk);
      bytes[layout.groupOfPage(page)] += layout.validBytesAdded(this.storedBytesOf(chunk), sharers);
    }
    return bytes;
  }

  hasAnyIn(firstChunk: number, endChunk: number): boolean {
    let chunk = this.nextKnown(firstChunk, endChunk);
    while (chunk < endChunk && this.placeOf(chunk) === 0)
      chunk = this.nextKnown(chunk + 1, endChunk);
    return chunk < endChunk;
  }

  /** Writes out a run of entries, table by table. */
  serialize(firstChunk: number, endChunk: number, target: Buffer): void {
    let position = 0;
    for (let chunk = firstChunk; chunk < endChunk; chunk++)
      position = target.writeInt32LE(this.placeOf(chunk), position);
    for (const table of [this.spans, this.encodings]) {
      const { buffer, byteOffset, byteLength } = table.subarray(firstChunk, endChunk);
      target.set(new Uint8Array(buffer, byteOffset, byteLength), position);
      position += byteLength;
    }
    target.fill(0, position);
  }

  /** The reverse of `serialize`. The ledger knows nothing of these entries until `adoptLoaded`. */
  load(firstChunk: number, endChunk: number, source: Buffer): void {
    let position = 0;
    for (let chunk = firstChunk; chunk < endChunk; chunk++, position += 4) {
      const place = source.readInt32LE(position);
      if (place !== this.places.get(chunk)) this.places.set(chunk, place);
    }
    for (const table of [this.spans, this.encodings]) {
      const { buffer, byteOffset, byteLength } = table.subarray(firstChunk, endChunk);
      position += source.copy(new Uint8Array(buffer, byteOffset, byteLength), 0, position);
    }
  }

  adoptLoaded(keeps: (chunk: number, group: number) => boolean): void {
    this.forEachMapped((chunk) => {
      const page = this.pageOf(chunk);
      if (!keeps(chunk, this.layout.groupOfPage(page))) return this.clear(chunk);
      const sharers = this.earlierSharersOf(chunk);
      this.ledger.claim(page, this.offsetOf(chunk), this.storedBytesOf(chunk), sharers);
      if (this.hasCodec) this.uses.retain(this.encodingOf(chunk));
    });
  }

  private earlierSharersOf(chunk: number): number {
    return membersBefore(this.sharersOf(chunk), chunk & (this.layout.extentChunks - 1));
  }

  private pageAt(place: number): number {
    return Math.max(UNMAPPED, ((place - 1) >> this.slotBits) * this.pagesPerPlace);
  }

  private offsetAt(chunk: number, place: number): number {
    if (this.hasCodec) return (this.spans[chunk] >>> STORED_BYTES_BITS) << 4;
    return ((place - 1) & ((1 << this.slotBits) - 1)) << this.chunkShift;
  }

  /** Without a codec. */
  private placeAt(page: number, offset: number): number {
    if (this.pagesPerPlace > 1) return page / this.pagesPerPlace + 1;
    return ((page << this.slotBits) | (offset >> this.chunkShift)) + 1;
  }

  private placeOf(chunk: number): number {
    const place = this.places.get(chunk);
    if (place > 0 || this.laid === undefined || place === LOST) return place;
    const slot = place === REMOVED ? NOT_LAID : this.laid.slotOf(chunk);
    return slot === NOT_LAID ? 0 : slot * this.placesPerChunk + 1;
  }

  /** The first chunk that has an entry or was laid, or `endChunk`. */
  private nextKnown(firstChunk: number, endChunk: number): number {
    return this.places.nextSet(
      firstChunk,
      Math.min(endChunk, this.laid?.firstFrom(firstChunk) ?? endChunk),
    );
  }

  private clear(chunk: number): void {
    this.places.set(chunk, this.laid === undefined ? 0 : REMOVED);
  }
}
