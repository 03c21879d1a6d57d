import type { Timer } from "../../../sim/clock";
import { Fifo } from "../../../sim/fifo";
import type { Pool } from "../../../sim/pool";
import type { Scheme } from "../chunk-coder";
import { CodecTime } from "../codec-time";
import { firstMember, forEachMember, membersBefore } from "../extents";
import { loseChunk } from "../losses";
import type { FtlParts } from "../parts";
import type { StoredChunk } from "../stored-chunk";

export interface RepackerSpec {
  readonly moves: Pool<StoredChunk>;
  /** Takes a move that is ready to be packed. */
  send(move: StoredChunk): void;
  /** An extent that had to wait for the codec is done. */
  onProgress(): void;
}

/**
 * Compresses again what is still valid of partly stale extents, one at a time. The result keeps the
 * extent's sequence, and is never larger than what the ledger counts for it.
 */
export class ExtentRepacker {
  private readonly waiting = new Fifo<StoredChunk>();
  /** What the first of those has become. */
  private results: StoredChunk[] = [];
  private stage: "idle" | "decompressing" | "compressing" = "idle";
  private compressed: { scheme: Scheme; plainBytes: number; storedBytes: number } | undefined =
    undefined;
  private readonly decompressTime: CodecTime;
  private readonly compressTime: CodecTime;
  private readonly timer: Timer;
  /** By victim. Until it is erased, recovery may go back to an extent whose chunks have become raw. */
  private readonly heldEncodings = new Map<number, number[]>();

  constructor(
    private readonly parts: FtlParts,
    private readonly spec: RepackerSpec,
  ) {
    this.decompressTime = new CodecTime(parts.board, "decompress");
    this.compressTime = new CodecTime(parts.board, "compress");
    this.timer = parts.board.createTimer(() => {
      this.work();
      spec.onProgress();
    });
  }

  get pendingExtents(): number {
    return this.waiting.length;
  }

  add(extent: StoredChunk): void {
    this.waiting.push(extent);
    if (this.waiting.length === 1) this.work();
  }

  victimErased(group: number): void {
    for (const encoding of this.heldEncodings.get(group) ?? [])
      this.parts.map.uses.release(encoding);
    this.heldEncodings.delete(group);
  }

  private work(): void {
    const { clock } = this.parts.board;
    while (this.waiting.length > 0) {
      const doneNs = this.step(this.waiting.first as StoredChunk);
      if (doneNs > clock.nowNs) return clock.schedule(this.timer, doneNs);
    }
  }

  /** Returns when the next step may follow. */
  private step(extent: StoredChunk): number {
    const { compressed } = this;
    if (this.stage === "idle") {
      this.stage = "decompressing";
      return this.repack(extent);
    }
    if (this.stage === "decompressing" && compressed !== undefined) {
      this.stage = "compressing";
      return this.compressTime.book(
        compressed.scheme,
        compressed.plainBytes,
        compressed.storedBytes,
      );
    }
    const { results } = this;
    if (results[0] !== extent) this.spec.moves.release(extent);
    for (const move of results) this.spec.send(move);
    this.results = [];
    this.compressed = undefined;
    this.stage = "idle";
    this.waiting.shift();
    return 0;
  }

  /** Does all the work at once, and returns when the decompression would end. */
  private repack(extent: StoredChunk): number {
    const { map, coder, layout, counters } = this.parts;
    const { chunkBytes } = layout;
    const valid = map.membersAt(extent, extent.sourcePage, extent.sourceOffset);
    const scheme = coder.schemes.get(extent.encoding);
    if (scheme === undefined)
      forEachMember({ chunk: extent.chunk, members: valid }, (chunk) =>
        loseChunk(this.parts, chunk),
      );
    if (scheme === undefined || valid === 0) return 0;

    const stored = extent.bytes.subarray(0, extent.storedBytes);
    const whole = coder.decodeExtent(scheme, extent.chunk, stored, extent.members);
    let keptBytes = 0;
    forEachMember({ chunk: 0, members: valid }, (distance) => {
      const start = membersBefore(extent.members, distance) * chunkBytes;
      keptBytes += whole.copy(whole, keptBytes, start, start + chunkBytes);
    });
    this.results = this.encode(extent, scheme, valid, whole.subarray(0, keptBytes));
    const storedBytes = this.results.reduce((sum, move) => sum + move.storedBytes, 0);
    this.compressed = { scheme, plainBytes: keptBytes, storedBytes };
    counters.totals.extentsRepacked++;
    return this.decompressTime.book(scheme, whole.length, extent.storedBytes);
  }

  /** The smallest of a new extent, raw chunks, and the extent as it is. */
  private encode(extent: StoredChunk, scheme: Scheme, valid: number, plain: Buffer): StoredChunk[] {
    const { coder, layout, map } = this.parts;
    const smaller = this.moveOf(extent, firstMember(valid));
    const shrinks = coder.encodeExtent(scheme, plain, smaller, valid >> firstMember(valid));
    if (shrinks && smaller.storedBytes <= extent.storedBytes) return [smaller];
    this.spec.moves.release(smaller);
    if (layout.footprintBytes(extent.storedBytes) <= plain.length) return [extent];

    const victim = layout.groupOfPage(extent.sourcePage);
    map.uses.retain(extent.encoding);
    if (!this.heldEncodings.has(victim)) this.heldEncodings.set(victim, []);
    this.heldEncodings.get(victim)?.push(extent.encoding);
    const raws: StoredChunk[] = [];
    forEachMember({ chunk: 0, members: valid }, (distance) => {
      const raw = this.moveOf(extent, distance);
      plain.copy(raw.useOwnBytes(layout), 0, raws.length * layout.chunkBytes);
      coder.storeRaw(raw.bytes, raw);
      raws.push(raw);
    });
    return raws;
  }

  private moveOf(extent: StoredChunk, distance: number): StoredChunk {
    const move = this.spec.moves.take();
    move.chunk = extent.chunk + distance;
    move.sequence = extent.sequence;
    move.sourcePage = extent.sourcePage;
    move.sourceOffset = extent.sourceOffset;
    return move;
  }
}
