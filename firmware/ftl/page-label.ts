import type { FlashOp } from "../../boards/flash/operation";
import { SimulationError } from "../../sim/errors";
import { checksumOfPage, UNIT_BYTES } from "./checksums";
import { LONE } from "./extents";
import type { Layout } from "./layout";
import { RAW, type StoredChunk } from "./stored-chunk";

// How a page describes itself; docs/architecture.md has the picture. The spare area holds a header
// and the descriptors of raw and continued fragments, whose number is bounded. A compressed chunk
// pays for its own descriptor, in its first 16 bytes.

const TWO_TO_32 = 2 ** 32;

const ORDER_WORD = 0;
/** The program order's high 16 bits, the stream (5), the cause (3), and the number of descriptors. */
const SUMMARY_WORD = 1;
const PAGE_CHECKSUM_WORD = 2;
export const LABEL_IDENTITY_WORDS = 2;

const CHUNK_WORD = 0;
const SEQUENCE_WORD = 1;
/**
 * The sequence's high 16 bits, and the fragment's place in its stored chunk, in 16-byte steps. Inside
 * the page that place is always 0, and an extent has its members after the first there.
 */
const PLACE_WORD = 2;
// A run without content stops here: its chunks are all raw and lie at known offsets.
/** The encoding over a 20-bit stored length; zero for a raw chunk. */
const ENCODING_WORD = 3;
// A descriptor inside the page stops here.
const OFFSET_WORD = 4;
const UNIT_CHECKSUM_WORD = 5;

function placeWord(stored: StoredChunk, placeBytes: number): number {
  return ((stored.sequence / TWO_TO_32) << 16) | (placeBytes >> 4);
}

function encodingWord(stored: StoredChunk): number {
  return stored.encoding === RAW ? 0 : (stored.encoding << 20) | stored.storedBytes;
}

/** From a compressed chunk's own descriptor. */
export function membersOf(bytes: Buffer, offset = 0): number {
  return (bytes.readUInt16LE(offset + 4 * PLACE_WORD) << 1) | LONE;
}

export function firstChunkOf(bytes: Buffer): number {
  return bytes.readInt32LE(4 * CHUNK_WORD);
}

export interface PageOrigin {
  readonly stream: number;
  /** An index into PROGRAM_CAUSES. */
  readonly cause: number;
}

export class PageLabels {
  readonly spareWords: number;
  readonly headerWords: number;
  readonly descriptorWords: number;
  /** A raw chunk gets a descriptor this often: with content, one for each checksum. */
  readonly rawStepBytes: number;
  /** Of the latest page. */
  programOrder = 0;

  constructor(private readonly layout: Layout) {
    const { hasContent, hasCodec, pageBytes, chunkBytes } = layout;
    this.headerWords = hasContent ? PAGE_CHECKSUM_WORD + 1 : SUMMARY_WORD + 1;
    this.descriptorWords = hasContent ? UNIT_CHECKSUM_WORD + 1 : PLACE_WORD + 1;
    this.rawStepBytes = hasContent ? UNIT_BYTES : chunkBytes;
    const descriptors = Math.ceil(pageBytes / this.rawStepBytes) + (hasCodec ? 1 : 0);
    this.spareWords = this.headerWords + descriptors * this.descriptorWords;
  }

  begin(page: FlashOp): void {
    page.spare[SUMMARY_WORD] = 0;
  }

  /** Copies `bytes` of a stored chunk, from `placeBytes` on, into a page, and describes them. */
  addFragment(
    page: FlashOp,
    offset: number,
    stored: StoredChunk,
    placeBytes: number,
    bytes: number,
  ): void {
    const endBytes = placeBytes + bytes;
    if (this.layout.hasContent) {
      const dataEndBytes = Math.min(endBytes, stored.storedBytes);
      stored.bytes.copy(page.data, offset, placeBytes, dataEndBytes);
      if (dataEndBytes < endBytes) {
        page.data.fill(0, offset + dataEndBytes - placeBytes, offset + bytes);
      }
    }
    if (stored.encoding === RAW) {
      for (
        let place = placeBytes;
        place < endBytes;
        place = (place | (this.rawStepBytes - 1)) + 1
      ) {
        this.describeInSpare(page.spare, offset + place - placeBytes, stored, place);
      }
    } else if (placeBytes > 0) {
      this.describeInSpare(page.spare, offset, stored, placeBytes);
    } else {
      page.data.writeInt32LE(stored.chunk, offset + 4 * CHUNK_WORD);
      page.data.writeInt32LE(stored.sequence | 0, offset + 4 * SEQUENCE_WORD);
      page.data.writeInt32LE(placeWord(stored, 0) | (stored.members >> 1), offset + 4 * PLACE_WORD);
      page.data.writeInt32LE(encodingWord(stored), offset + 4 * ENCODING_WORD);
    }
  }

  /** Pads the page after `usedBytes` and completes its header. */
  finish(page: FlashOp, origin: PageOrigin, usedBytes: number): void {
    this.stamp(page.spare, origin, descriptorCount(page.spare));
    if (!this.layout.hasContent) return;
    if (usedBytes < page.data.length) page.data.fill(0, usedBytes);
    page.spare[PAGE_CHECKSUM_WORD] = checksumOfPage(page.data);
  }

  /** Writes the first LABEL_IDENTITY_WORDS. */
  stamp(
    spare: Int32Array,
    { stream, cause }: PageOrigin,
    descriptors: number,
    order = ++this.programOrder,
  ): void {
    spare[ORDER_WORD] = order;
    spare[SUMMARY_WORD] = ((order / TWO_TO_32) << 16) | (stream << 11) | (cause << 8) | descriptors;
  }

  /** The checksum of the raw 4 KiB unit that starts at `offset`. */
  unitChecksumAt(spare: Int32Array, offset: number): number {
    for (let index = 0; index < descriptorCount(spare); index++) {
      const start = this.headerWords + index * this.descriptorWords;
      if (spare[start + OFFSET_WORD] === offset) return spare[start + UNIT_CHECKSUM_WORD];
    }
    throw new SimulationError(`a page has no fragment at offset ${offset}, where the map points`);
  }

  private describeInSpare(
    spare: Int32Array,
    offset: number,
    stored: StoredChunk,
    placeBytes: number,
  ): void {
    const start = this.headerWords + spare[SUMMARY_WORD]++ * this.descriptorWords;
    spare[start + CHUNK_WORD] = stored.chunk;
    spare[start + SEQUENCE_WORD] = stored.sequence;
    spare[start + PLACE_WORD] = placeWord(stored, placeBytes);
    if (!this.layout.hasContent) return;
    spare[start + ENCODING_WORD] = encodingWord(stored);
    spare[start + OFFSET_WORD] = offset;
    const unit = (placeBytes / UNIT_BYTES) | 0;
    spare[start + UNIT_CHECKSUM_WORD] = stored.encoding === RAW ? stored.checksums[unit] : 0;
  }
}

export function isErased(spare: Int32Array): boolean {
  return spare[ORDER_WORD] === -1 && spare[SUMMARY_WORD] === -1;
}

export function orderOf(spare: Int32Array): number {
  return (spare[SUMMARY_WORD] >>> 16) * TWO_TO_32 + (spare[ORDER_WORD] >>> 0);
}

export function streamOf(spare: Int32Array): number {
  return (spare[SUMMARY_WORD] >> 11) & 0x1f;
}

export function causeOf(spare: Int32Array): number {
  return (spare[SUMMARY_WORD] >> 8) & 7;
}

/** A parity page's label is the XOR of the others, with their number in place of the order's high bits. */
export function foldLabel(sum: Int32Array, spare: Int32Array, count: number): void {
  const total = foldedCount(sum) + count;
  for (let word = 0; word < sum.length; word++) sum[word] ^= spare[word];
  sum[SUMMARY_WORD] = (total << 16) | (sum[SUMMARY_WORD] & 0xffff);
}

export function foldedCount(sum: Int32Array): number {
  return sum[SUMMARY_WORD] >> 16;
}

/** Makes a label of what is left of a sum. Its order is the latest one with the right low bits. */
export function unfoldLabel(sum: Int32Array, latestOrder: number): void {
  const highBits = Math.floor((latestOrder - (sum[ORDER_WORD] >>> 0)) / TWO_TO_32);
  sum[SUMMARY_WORD] = (Math.max(0, highBits) << 16) | (sum[SUMMARY_WORD] & 0xffff);
}

function descriptorCount(spare: Int32Array): number {
  return spare[SUMMARY_WORD] & 0xff;
}

/** Walks the fragments of a page that has been read, from nothing but the page. */
export class FragmentCursor {
  chunk = 0;
  /** Known only where the stored chunk starts. */
  members = LONE;
  sequence = 0;
  encoding = RAW;
  storedBytes = 0;
  /** Where in the stored chunk this part starts. */
  placeBytes = 0;
  offset = 0;
  bytes = 0;
  /** Of the 4 KiB unit that this part of a raw chunk belongs to. */
  unitChecksum = 0;

  private descriptor = 0;

  constructor(
    private readonly layout: Layout,
    private readonly labels: PageLabels,
  ) {}

  start(page: FlashOp): void {
    if (page.data.length > 0 && checksumOfPage(page.data) !== page.spare[PAGE_CHECKSUM_WORD]) {
      throw new SimulationError(`page ${page.page} of block ${page.block} has a wrong checksum`);
    }
    this.descriptor = this.offset = this.bytes = 0;
  }

  /** Moves to the next fragment; false at the page's end. */
  next(page: FlashOp): boolean {
    const { layout, labels } = this;
    const { spare, data } = page;
    const offset = (this.offset += this.bytes);
    if (offset === layout.pageBytes) return false;
    const start = labels.headerWords + this.descriptor * labels.descriptorWords;
    const isInSpare =
      this.descriptor < descriptorCount(spare) &&
      (!layout.hasContent || spare[start + OFFSET_WORD] === offset);
    if (isInSpare) {
      this.descriptor++;
      this.members = LONE;
      this.unitChecksum = layout.hasContent ? spare[start + UNIT_CHECKSUM_WORD] : 0;
      const encoding = layout.hasContent ? spare[start + ENCODING_WORD] : 0;
      this.load(spare[start], spare[start + SEQUENCE_WORD], spare[start + PLACE_WORD], encoding);
      return true;
    }
    const encoding = layout.hasCodec ? data.readInt32LE(offset + 4 * ENCODING_WORD) : 0;
    if (encoding === 0) return false;
    const sequence = data.readInt32LE(offset + 4 * SEQUENCE_WORD);
    const place = data.readInt32LE(offset + 4 * PLACE_WORD) & ~0xffff;
    this.load(data.readInt32LE(offset), sequence, place, encoding);
    this.members = membersOf(data, offset);
    return true;
  }

  private load(chunk: number, sequenceLow: number, place: number, encoding: number): void {
    const { layout, labels } = this;
    this.chunk = chunk;
    this.sequence = (place >>> 16) * TWO_TO_32 + (sequenceLow >>> 0);
    this.placeBytes = (place & 0xffff) << 4;
    this.encoding = encoding >>> 20;
    this.storedBytes = encoding === 0 ? layout.chunkBytes : encoding & 0xfffff;
    const endBytes =
      encoding === 0
        ? (this.placeBytes | (labels.rawStepBytes - 1)) + 1
        : layout.footprintBytes(this.storedBytes);
    this.bytes = Math.min(endBytes - this.placeBytes, layout.pageBytes - this.offset);
  }
}
