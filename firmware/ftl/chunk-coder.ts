import { InputError, SimulationError } from "../../sim/errors";
import { checksumOfUnit, checkUnit, UNIT_BYTES } from "./checksums";
import { countMembers, firstMember, LONE } from "./extents";
import type { Layout } from "./layout";
import { INLINE_HEADER_BYTES, RAW, type StoredChunk } from "./stored-chunk";

/** A codec with one dictionary, or with none. */
export interface Coder {
  /** The result need only last until the next call. */
  compress(plain: Buffer): Uint8Array;
  /** Fills `plain` exactly. Damaged input may throw or give wrong bytes: checksums decide. */
  decompress(compressed: Buffer, plain: Buffer): void;
}

/** One way to store a chunk: a codec, perhaps with a dictionary. */
export interface Scheme {
  readonly encoding: number;
  /** 0 for none. */
  readonly dictionaryNumber: number;
  readonly coder: Coder;
  /** If not, a core does the work, in the cycles below. */
  readonly isOnEngine: boolean;
  readonly compressCyclesPerByte: number;
  readonly decompressCyclesPerByte: number;
}

function payloadStartFor(plain: Buffer): number {
  return INLINE_HEADER_BYTES + (4 * plain.length) / UNIT_BYTES;
}

/**
 * Turns plain chunks into stored ones and back. A compressed chunk or an extent is its header, a
 * checksum for each 4 KiB of plain data, and the codec's output. A raw chunk is the plain bytes alone.
 */
export class ChunkCoder {
  /** By encoding, every scheme that a chunk in the map or on its way there may use. */
  readonly schemes = new Map<number, Scheme>();
  private readonly scratch: Buffer;

  constructor(private readonly layout: Layout) {
    this.scratch = layout.allocate(layout.hasExtents ? layout.extentBytes : 0);
  }

  /** The room that the chunk would take on flash. */
  footprintBytes(scheme: Scheme, plain: Buffer): number {
    const storedBytes = payloadStartFor(plain) + scheme.coder.compress(plain).length;
    return Math.min(this.layout.footprintBytes(storedBytes), plain.length);
  }

  /** Room for that many plain chunks, end to end. It is good until the next call. */
  extentBuffer(chunks: number): Buffer {
    return this.scratch.subarray(0, chunks * this.layout.chunkBytes);
  }

  /** Fills in `stored`, whose chunk number is set. It is left raw if that takes no more room. */
  encode(scheme: Scheme, plain: Buffer, stored: StoredChunk): void {
    // The checksums come first, as that pass brings the chunk into the cache faster than a codec's.
    this.storeRaw(plain, stored);
    if (!this.compress(scheme, plain, stored)) return;
    for (let unit = 0; unit < stored.checksums.length; unit++) {
      stored.bytes.writeInt32LE(stored.checksums[unit], INLINE_HEADER_BYTES + 4 * unit);
    }
  }

  /** The same for the members that `plain` holds. False, with `stored` unchanged, if raw chunks take no more room. */
  encodeExtent(scheme: Scheme, plain: Buffer, stored: StoredChunk, members: number): boolean {
    if (!this.compress(scheme, plain, stored)) return false;
    stored.members = members;
    for (let left = members, unit = 0; left !== 0; left &= left - 1) {
      const chunk = stored.chunk + firstMember(left);
      for (const endUnit = unit + this.layout.checksumsPerChunk; unit < endUnit; unit++)
        stored.bytes.writeInt32LE(
          checksumOfUnit(plain, unit, chunk),
          INLINE_HEADER_BYTES + 4 * unit,
        );
    }
    return true;
  }

  /** `plain` must stay unchanged until the chunk has been packed. */
  storeRaw(plain: Buffer, stored: StoredChunk): void {
    stored.encoding = RAW;
    stored.members = LONE;
    stored.storedBytes = this.layout.chunkBytes;
    stored.bytes = plain;
    for (let unit = 0; unit < stored.checksums.length; unit++) {
      stored.checksums[unit] = checksumOfUnit(plain, unit, stored.chunk);
    }
  }

  /** Decompresses and checks a chunk, or all the members of an extent. */
  decode(scheme: Scheme, chunk: number, stored: Buffer, plain: Buffer, members = LONE): void {
    try {
      scheme.coder.decompress(stored.subarray(payloadStartFor(plain)), plain);
    } catch (error) {
      if (error instanceof InputError) throw error;
      throw new SimulationError(
        `chunk ${chunk} cannot be decompressed: ${(error as Error).message}`,
      );
    }
    // With the wrong dictionary a codec can give wrong bytes and no complaint.
    for (let left = members, unit = 0; left !== 0; left &= left - 1) {
      const member = chunk + firstMember(left);
      for (const endUnit = unit + this.layout.checksumsPerChunk; unit < endUnit; unit++)
        checkUnit(plain, unit, member, stored.readInt32LE(INLINE_HEADER_BYTES + 4 * unit));
    }
  }

  /** The members' plain bytes, in `extentBuffer`. */
  decodeExtent(scheme: Scheme, chunk: number, stored: Buffer, members: number): Buffer {
    const plain = this.extentBuffer(countMembers(members));
    this.decode(scheme, chunk, stored, plain, members);
    return plain;
  }

  /** Leaves the checksums to the caller. */
  private compress(scheme: Scheme, plain: Buffer, stored: StoredChunk): boolean {
    const payload = scheme.coder.compress(plain);
    const storedBytes = payloadStartFor(plain) + payload.length;
    if (this.layout.footprintBytes(storedBytes) >= plain.length) return false;
    stored.useOwnBytes(this.layout, storedBytes).set(payload, payloadStartFor(plain));
    stored.encoding = scheme.encoding;
    stored.storedBytes = storedBytes;
    return true;
  }
}
