import type { Board } from "../../boards/board";
import type { CoreJob } from "../../boards/cores";
import { InputError, SimulationError } from "../../sim/errors";
import { checksumOfUnit, checkUnit, UNIT_BYTES } from "./checksums";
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
  readonly coder: Coder;
  readonly compressCyclesPerByte: number;
  readonly decompressCyclesPerByte: number;
}

/**
 * Turns plain chunks into stored ones and back. A compressed chunk is its header, a checksum for
 * each 4 KiB of plain data, and the codec's output. A raw chunk is the plain bytes alone.
 */
export class ChunkCoder {
  /** By encoding, every scheme that a chunk in the map or on its way there may use. */
  readonly schemes = new Map<number, Scheme>();
  private readonly decompressJob: CoreJob;
  private readonly payloadStart: number;

  constructor(
    private readonly board: Board,
    private readonly layout: Layout,
  ) {
    this.decompressJob = board.cores.job("decompress");
    this.payloadStart = INLINE_HEADER_BYTES + (4 * layout.chunkBytes) / UNIT_BYTES;
  }

  /** The room that the chunk would take on flash. */
  footprintBytes(scheme: Scheme, plain: Buffer): number {
    const storedBytes = this.payloadStart + scheme.coder.compress(plain).length;
    return Math.min(this.layout.footprintBytes(storedBytes), plain.length);
  }

  /** Fills in `stored`, whose chunk number is set. It is left raw if that takes no more room. */
  encode(scheme: Scheme, plain: Buffer, stored: StoredChunk): void {
    // The checksums come first, as that pass brings the chunk into the cache faster than a codec's.
    this.storeRaw(plain, stored);
    const payload = scheme.coder.compress(plain);
    const storedBytes = this.payloadStart + payload.length;
    if (this.layout.footprintBytes(storedBytes) >= plain.length) return;
    const bytes = stored.useOwnBytes(this.layout);
    for (let unit = 0; unit < stored.checksums.length; unit++) {
      bytes.writeInt32LE(stored.checksums[unit], INLINE_HEADER_BYTES + 4 * unit);
    }
    bytes.set(payload, this.payloadStart);
    stored.encoding = scheme.encoding;
    stored.storedBytes = storedBytes;
  }

  /** `plain` must stay unchanged until the chunk has been packed. */
  storeRaw(plain: Buffer, stored: StoredChunk): void {
    stored.encoding = RAW;
    stored.storedBytes = this.layout.chunkBytes;
    stored.bytes = plain;
    for (let unit = 0; unit < stored.checksums.length; unit++) {
      stored.checksums[unit] = checksumOfUnit(plain, unit, stored.chunk);
    }
  }

  /** Decompresses and checks a chunk. Returns when a core would be done. */
  decode(scheme: Scheme, chunk: number, storedBytes: Buffer, plain: Buffer): number {
    try {
      scheme.coder.decompress(storedBytes.subarray(this.payloadStart), plain);
    } catch (error) {
      if (error instanceof InputError) throw error;
      throw new SimulationError(
        `chunk ${chunk} cannot be decompressed: ${(error as Error).message}`,
      );
    }
    // With the wrong dictionary a codec can give wrong bytes and no complaint.
    for (let unit = 0; unit * UNIT_BYTES < plain.length; unit++) {
      checkUnit(plain, unit, chunk, storedBytes.readInt32LE(INLINE_HEADER_BYTES + 4 * unit));
    }
    return this.decompressJob.run(
      this.board.clock.nowNs,
      scheme.decompressCyclesPerByte * plain.length,
    );
  }
}
