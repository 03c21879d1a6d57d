import type { Board } from "../../boards/board";
import type { CoreJob } from "../../boards/cores";
import { named } from "../../sim/setting";
import type { Counters } from "../counters";
import { checkUnit, checksumOfUnit, UNIT_BYTES } from "../ftl/checksums";
import type { Layout } from "../ftl/layout";
import { INLINE_HEADER_BYTES, RAW, type StoredChunk } from "../ftl/stored-chunk";
import type { FirmwareSettings } from "../settings";
import type { Codec } from "./codec";
import { codecs } from "./codecs";

/**
 * Turns plain chunks into stored ones and back. A compressed chunk is its header, a checksum for
 * each 4 KiB of plain data, and the codec's output. A raw chunk is the plain bytes alone.
 */
export class ChunkCoder {
  private readonly codec: Codec | undefined;
  private readonly compressJob: CoreJob;
  private readonly decompressJob: CoreJob;
  private readonly payloadStart: number;

  constructor(
    private readonly board: Board,
    settings: FirmwareSettings,
    private readonly layout: Layout,
    private readonly counters: Counters,
  ) {
    const name = settings["compression.codec"];
    this.codec = name === "none" ? undefined : named(codecs, name);
    this.compressJob = board.cores.job("compress");
    this.decompressJob = board.cores.job("decompress");
    this.payloadStart = INLINE_HEADER_BYTES + (4 * layout.chunkBytes) / UNIT_BYTES;
  }

  /** Fills in `stored`, whose chunk number is already set. Returns when a core would be done. */
  encode(plain: Buffer, stored: StoredChunk): number {
    const { codec, board, layout } = this;
    const totals = this.counters.totals;
    let doneNs = board.clock.nowNs;
    if (codec === undefined) {
      this.storeRaw(plain, stored);
    } else {
      const cycles = codec.compressCyclesPerByte(board.settings) * layout.chunkBytes;
      doneNs = this.compressJob.run(doneNs, cycles);
      if (this.storeCompressed(codec, plain, stored)) totals.chunksCompressed++;
      else this.storeRaw(plain, stored);
    }
    if (stored.encoding === RAW) totals.chunksStoredRaw++;
    totals.plainBytes += layout.chunkBytes;
    totals.storedBytes += stored.storedBytes;
    return doneNs;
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
  decode(chunk: number, storedBytes: Buffer, plain: Buffer): number {
    const codec = this.codec as Codec;
    codec.decompress(storedBytes.subarray(this.payloadStart), plain);
    for (let unit = 0; unit * UNIT_BYTES < plain.length; unit++) {
      checkUnit(plain, unit, chunk, storedBytes.readInt32LE(INLINE_HEADER_BYTES + 4 * unit));
    }
    const cycles = codec.decompressCyclesPerByte(this.board.settings) * plain.length;
    return this.decompressJob.run(this.board.clock.nowNs, cycles);
  }

  /** Returns false if compressing would not take less room on flash. */
  private storeCompressed(codec: Codec, plain: Buffer, stored: StoredChunk): boolean {
    const payload = codec.compress(plain);
    const storedBytes = this.payloadStart + payload.length;
    if (this.layout.footprintBytes(storedBytes) >= plain.length) return false;
    const bytes = stored.useOwnBytes(plain.length);
    for (let unit = 0; unit < stored.checksums.length; unit++) {
      bytes.writeInt32LE(checksumOfUnit(plain, unit, stored.chunk), INLINE_HEADER_BYTES + 4 * unit);
    }
    bytes.set(payload, this.payloadStart);
    stored.encoding = codec.id;
    stored.storedBytes = storedBytes;
    return true;
  }
}
