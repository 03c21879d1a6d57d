import { Part } from "../../boards/probe/trail";
import { InputError } from "../../sim/errors";
import { Fifo } from "../../sim/fifo";
import { Pool } from "../../sim/pool";
import { formatBytes } from "../../sim/units";
import type { Waiter } from "../../sim/wait-queue";
import { UNMAPPED } from "./chunk-map";
import { ChunkRead, type ChunkReader } from "./chunk-reader";
import type { FtlParts } from "./parts";
import type { Placement } from "./placement";
import { type ChunkOwner, StoredChunk } from "./stored-chunk";

const ABSENT = 0;
/** Wanted so that changes by GC or a trim can be merged in. Nobody waits for that. */
const QUEUED = 1;
const DEMANDED = 2;
const LOADING = 3;
const RESIDENT = 4;

interface MapCacheLinks {
  readonly reader: ChunkReader;
  readonly placement: Placement;
}

/**
 * Pages the map through a small cache. Its segments are chunks past the host's last, so they are
 * read, programmed and collected like any other. The simulator keeps the whole map as well, and
 * answers from that once a segment has been paid for.
 */
export class MapCache implements ChunkOwner {
  private readonly entriesPerSegment: number;
  private readonly states: Uint8Array;
  private readonly dirty: Uint8Array;
  private readonly referenced: Uint8Array;
  private readonly latestSequences: Float64Array;
  private readonly waiters = new Map<number, Waiter<Part>[]>();
  private readonly demanded = new Fifo<number>();
  private readonly queued = new Fifo<number>();
  /** In eviction order, with a second chance for those that were used. */
  private readonly resident = new Fifo<number>();
  private readonly reads = new Pool(() => this.createRead());
  private readonly writebacks: Pool<StoredChunk>;
  private freeSlots: number;
  private wantedSegments = 0;
  private unpackedWritebacks = 0;
  private isPumping = false;

  constructor(
    private readonly parts: FtlParts,
    private readonly links: MapCacheLinks,
    sizeBytes: number,
  ) {
    const { mapChunks, chunkBytes, checksumsPerChunk } = parts.layout;
    this.freeSlots = Math.floor(sizeBytes / chunkBytes);
    if (this.freeSlots === 0) {
      throw new InputError(
        `map.cacheSize must hold one map segment, which is a chunk: ${formatBytes(chunkBytes)} or more.`,
      );
    }
    this.entriesPerSegment = parts.layout.entriesPerSegment;
    this.states = new Uint8Array(mapChunks);
    this.dirty = new Uint8Array(mapChunks);
    this.referenced = new Uint8Array(mapChunks);
    this.latestSequences = new Float64Array(mapChunks);
    this.writebacks = new Pool(() => new StoredChunk(this, checksumsPerChunk));
    parts.health.onStuck.add(() => {
      for (const segment of [...this.waiters.keys()]) this.wake(segment);
    });
  }

  /** Recovery's changes to the map are not for the cache. */
  start(): void {
    this.parts.map.onChange = (chunk): void => this.changed(chunk);
  }

  get waitingSegments(): number {
    return this.waiters.size;
  }

  /** Whether the chunk's entry is in DRAM. If not, the waiter is resumed once it is. */
  require(chunk: number, waiter: Waiter<Part>): boolean {
    const segment = (chunk / this.entriesPerSegment) | 0;
    const state = this.states[segment];
    // A stuck drive cannot make room in the cache, and must still be read.
    if (state === RESIDENT || this.parts.health.isStuck) {
      this.referenced[segment] = 1;
      this.parts.counters.totals.mapHits++;
      return true;
    }
    const waiters = this.waiters.get(segment);
    if (waiters === undefined) this.waiters.set(segment, [waiter]);
    else waiters.push(waiter);
    if (state < DEMANDED) this.want(segment, DEMANDED);
    return false;
  }

  /** While warming up, for chunks that the map has taken without a word. */
  markChanged(firstChunk: number, endChunk: number): void {
    const { entriesPerSegment } = this;
    this.dirty.fill(
      1,
      (firstChunk / entriesPerSegment) | 0,
      Math.ceil(endChunk / entriesPerSegment),
    );
  }

  /** After warming up: puts the map on flash, and leaves the cache cold. */
  writeAll(): void {
    this.dirty.forEach((isDirty, segment) => {
      if (isDirty === 1) this.writeBack(segment);
      this.parts.scheduler.settle();
    });
    this.links.placement.seal("all");
    this.parts.scheduler.settle();
  }

  packed(): void {
    this.unpackedWritebacks--;
    if (this.parts.scheduler.isUntimed) return;
    this.freeSlots++;
    this.pump();
  }

  durable(stored: StoredChunk): void {
    const segment = stored.chunk - this.parts.layout.hostChunks;
    if (stored.sequence === this.latestSequences[segment]) this.parts.map.commit(stored);
    this.writebacks.release(stored);
  }

  private changed(chunk: number): void {
    // The entries of the firmware's own chunks always stay in DRAM.
    if (chunk >= this.parts.layout.hostChunks) return;
    const segment = (chunk / this.entriesPerSegment) | 0;
    this.dirty[segment] = 1;
    if (this.states[segment] === ABSENT && !this.parts.scheduler.isUntimed) {
      this.want(segment, QUEUED);
    }
  }

  private want(segment: number, state: typeof QUEUED | typeof DEMANDED): void {
    if (this.states[segment] === ABSENT) this.wantedSegments++;
    this.states[segment] = state;
    (state === DEMANDED ? this.demanded : this.queued).push(segment);
    this.pump();
  }

  private pump(): void {
    if (this.isPumping) return;
    this.isPumping = true;
    while (this.wantedSegments > 0) {
      if (this.freeSlots > 0) this.loadNext();
      else if (this.unpackedWritebacks < this.wantedSegments && this.resident.length > 0)
        this.evict();
      else break;
    }
    this.isPumping = false;
  }

  private loadNext(): void {
    const { layout, map, board, counters } = this.parts;
    const segment = this.demanded.shift() ?? (this.queued.shift() as number);
    // One that was demanded while it was queued is in both lists.
    if (this.states[segment] !== QUEUED && this.states[segment] !== DEMANDED) return;
    this.states[segment] = LOADING;
    this.wantedSegments--;
    this.freeSlots--;
    counters.totals.mapMisses++;
    const read = this.reads.take();
    read.chunk = layout.hostChunks + segment;
    if (map.pageOf(read.chunk) === UNMAPPED)
      board.clock.schedule(read.doneTimer, board.clock.nowNs);
    else this.links.reader.read(read, 0, layout.chunkBytes);
  }

  private createRead(): ChunkRead {
    const read: ChunkRead = new ChunkRead(this.parts, () => {
      const segment = read.chunk - this.parts.layout.hostChunks;
      this.reads.release(read);
      this.loaded(segment);
    });
    return read;
  }

  private loaded(segment: number): void {
    this.states[segment] = RESIDENT;
    this.wake(segment);
    // Only now can it be evicted, so that every waiter has had its turn.
    this.resident.push(segment);
    this.pump();
  }

  private wake(segment: number): void {
    const waiters = this.waiters.get(segment) ?? [];
    this.waiters.delete(segment);
    for (const waiter of waiters) waiter.resume(Part.mapMiss);
  }

  private evict(): void {
    const segment = this.resident.shift() as number;
    if (this.referenced[segment] === 1) {
      this.referenced[segment] = 0;
      return this.resident.push(segment);
    }
    this.states[segment] = ABSENT;
    if (this.dirty[segment] === 1) this.writeBack(segment);
    else this.freeSlots++;
  }

  private writeBack(segment: number): void {
    const { layout, map, counters } = this.parts;
    const stored = this.writebacks.take();
    stored.chunk = layout.hostChunks + segment;
    stored.sequence = this.latestSequences[segment] = this.parts.sequences.next();
    stored.isMetadata = true;
    if (layout.hasContent) {
      const first = segment * this.entriesPerSegment;
      const end = Math.min(first + this.entriesPerSegment, layout.hostChunks);
      map.serialize(first, end, stored.useOwnBytes(layout));
    }
    this.parts.coder.storeRaw(stored.bytes, stored);
    this.dirty[segment] = 0;
    this.unpackedWritebacks++;
    counters.totals.mapWritebacks++;
    this.links.placement.store(stored);
  }
}
