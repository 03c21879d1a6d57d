import { InputError, SimulationError } from "../../sim/errors";
import { Pool } from "../../sim/pool";
import type { Random } from "../../sim/random";
import { countOf } from "../../sim/units";
import type { Compressor } from "../compression/compressor";
import { type PlainChunk, plainChunkOf } from "../compression/lookahead";
import { countMembers, firstMember } from "../ftl/extents";
import type { Ftl } from "../ftl/ftl";
import { type ChunkOwner, StoredChunk } from "../ftl/stored-chunk";
import type { ChunkRange } from "./chunk-ranges";
import { lay } from "./lay";

function wornOut(): InputError {
  return new InputError(
    "the drive has turned read-only, as its spare blocks ran out before it was " +
      "preconditioned. Raise flash.reserveBlocks or flash.endurance, or lower " +
      "flash.factoryBadShare, flash.programFailShare or flash.eraseFailShare.",
  );
}

/** Writes chunks through the packer and GC with no queues, events or time. For an idle drive. */
export class Warmer implements ChunkOwner {
  private readonly chunks: Pool<StoredChunk>;
  /** Data ages as if the dies had been kept busy, so that age-based policies see a history. */
  private readonly chunkAgeNs: number;
  /** By chunk, the newest sequence among versions that wait in several part-filled pages. */
  private readonly newestUnsettled = new Map<number, number>();
  private readonly canReorder: boolean;
  /** Successive chunks that wait for the rest of their extent, and room for their bytes. */
  private readonly gathered: PlainChunk[] = [];
  private gatheredFrom = { chunk: 0, stream: 0 };
  private readonly gatheredBytes: Buffer;

  constructor(
    private readonly ftl: Ftl,
    private readonly compressor: Compressor,
  ) {
    const { layout, board, settings } = ftl.parts;
    this.chunks = new Pool(() => new StoredChunk(this, layout.checksumsPerChunk));
    this.gatheredBytes = layout.allocate(layout.hasExtents ? layout.extentBytes : 0);
    const pagesPerChunk = layout.chunkBytes / layout.pageBytes;
    this.chunkAgeNs = (pagesPerChunk * board.timing.programNs(0)) / board.geometry.dies;
    this.canReorder =
      layout.streams > 1 || (layout.lanes > 1 && settings["placement.mode"] === "dynamic");
  }

  /** Before any write. See `lay`. */
  lay(ranges: readonly ChunkRange[], random?: Random): ChunkRange[] {
    return lay(this.ftl, { ranges, random, chunkAgeNs: this.chunkAgeNs });
  }

  /** Only inside `ftl.untimed`. The caller may then reuse `plain`. */
  write(chunk: number, plain: Buffer, stream: number): void {
    const { layout } = this.ftl.parts;
    if (!layout.hasExtents) return void this.store(chunk, plainChunkOf(plain), stream);
    const { gathered, gatheredFrom } = this;
    const isNext = chunk === gatheredFrom.chunk + gathered.length && stream === gatheredFrom.stream;
    if (!isNext || !layout.continuesExtent(chunk)) this.storeGathered();
    if (gathered.length === 0) this.gatheredFrom = { chunk, stream };
    const start = gathered.length * plain.length;
    plain.copy(this.gatheredBytes, start);
    gathered.push(plainChunkOf(this.gatheredBytes.subarray(start, start + plain.length)));
  }

  /** Leaves everything on flash. */
  finish(takesCheckpoint: boolean): void {
    this.ftl.untimed(() => {
      this.storeGathered();
      this.ftl.placement.seal("all");
      this.ftl.parts.scheduler.settle();
      this.ftl.mapCache?.writeAll();
      if (takesCheckpoint) this.ftl.checkpointer.startIfDue();
      else this.ftl.checkpointer.passOver();
    });
    if (this.ftl.parts.health.isStuck) throw wornOut();
    if (this.chunks.inUse > 0)
      throw new SimulationError(
        `preconditioning left ${countOf(this.chunks.inUse, "chunk")} off flash`,
      );
  }

  packed(): void {}

  durable(stored: StoredChunk): void {
    for (let left = stored.members; left !== 0; left &= left - 1) {
      const chunk = stored.chunk + firstMember(left);
      if (this.canReorder && this.newestUnsettled.get(chunk) !== stored.sequence) continue;
      this.ftl.parts.map.commit(stored, chunk);
      if (this.canReorder) this.newestUnsettled.delete(chunk);
    }
    this.compressor.release(stored);
    this.chunks.release(stored);
  }

  private storeGathered(): void {
    const { gathered } = this;
    const { chunk, stream } = this.gatheredFrom;
    for (let done = 0; done < gathered.length;) {
      for (let index = done; index < gathered.length; index++)
        gathered[index].nextInExtent = gathered.at(index + 1);
      done += this.store(chunk + done, gathered[done], stream);
    }
    gathered.length = 0;
  }

  /** Returns how many chunks were taken. */
  private store(chunk: number, source: PlainChunk, stream: number): number {
    const { ftl } = this;
    if (ftl.parts.health.isReadOnly) throw wornOut();
    const stored = this.chunks.take();
    while (!this.compressor.prepare(source) && !ftl.parts.health.isStuck)
      ftl.parts.scheduler.settle();
    this.compressor.encode(chunk, source, stored);
    const chunks = countMembers(stored.members);
    for (let index = 0; this.canReorder && index < chunks; index++)
      this.newestUnsettled.set(chunk + index, stored.sequence);
    stored.stream = stream;
    ftl.placement.store(stored);
    ftl.parts.scheduler.settle();
    if (ftl.placement.waitingChunks > 0) this.makeRoom();
    ftl.parts.board.skipCalendar(chunks * this.chunkAgeNs);
    return chunks;
  }

  /** Old versions stay valid while their successors sit in part-filled pages, and may be what fills a lane. */
  private makeRoom(): void {
    const { placement, parts } = this.ftl;
    placement.seal("all");
    parts.scheduler.settle();
    if (placement.waitingChunks === 0) return;
    if (parts.health.isStuck) throw wornOut();
    throw new SimulationError("preconditioning stalled, with a chunk waiting for erased flash");
  }
}
