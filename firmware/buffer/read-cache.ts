import { Part, type Trail } from "../../boards/probe/trail";
import type { Timer } from "../../sim/clock";
import { Fifo } from "../../sim/fifo";
import { Pool } from "../../sim/pool";
import { type Waiter, WaitQueue } from "../../sim/wait-queue";
import { UNIT_BYTES } from "../ftl/checksums";
import { UNMAPPED } from "../ftl/chunk-map";
import { ChunkRead } from "../ftl/chunk-reader";
import { firstMember } from "../ftl/extents";
import type { Ftl } from "../ftl/ftl";
import { RAW } from "../ftl/stored-chunk";
import type { CachedChunk } from "./cache-policies";
import { ChunkIndex } from "./chunk-index";
import type { BufferSizes } from "./sizes";

export interface ChunkConsumer extends Waiter<Part> {
  /** `plain` is the whole chunk, but is right only in the range asked for, and only for this call. Undefined if it is lost. */
  receive(chunk: number, plain: Buffer | undefined, trail?: Trail): void;
}

const NOBODY: ChunkConsumer = { receive: () => {}, resume: () => {} };

const enum Stage {
  fetching,
  decoding,
  loaded,
}

/** So that a policy which keeps everything cannot stop the cache from making room. */
const MOST_CHANCES = 8;

class Entry implements CachedChunk {
  chunk = 0;
  isNew = true;
  hits = 0;
  wasPrefetched = false;
  /** It comes with another chunk of its extent, and nobody has asked for it yet. */
  isAlong = false;
  nextInBucket: Entry | undefined = undefined;
  isIndexed = false;
  stage = Stage.fetching;
  /** Who waits, and how far into the chunk each needs it. */
  readonly consumers: ChunkConsumer[] = [];
  readonly neededBytes: number[] = [];
  consumerCount = 0;
  readonly read: ChunkRead;

  constructor(ftl: Ftl, onDecoding: (entry: Entry) => void, onLoaded: (entry: Entry) => void) {
    this.read = new ChunkRead(ftl.parts, () => onLoaded(this));
    this.read.onDecoding = (): void => onDecoding(this);
  }
}

/** A consumer that is served part of the way through a chunk's decompression. */
interface EarlyDelivery {
  readonly timer: Timer;
  entry: Entry | undefined;
  consumer: ChunkConsumer | undefined;
}

/** Plain chunks as the map has them: those on their way from flash, and a queue of recent ones. */
export class ReadCache {
  readonly loadWaiters = new WaitQueue<Part>(Part.queueing);
  private readonly index = new ChunkIndex<Entry>();
  private readonly entries: Pool<Entry>;
  private readonly deliveries = new Pool(() => this.createDelivery());
  private readonly cached = new Fifo<Entry>();
  private readonly zeros: Buffer;
  private loading = 0;

  constructor(
    private readonly ftl: Ftl,
    private readonly sizes: BufferSizes,
  ) {
    const layout = ftl.parts.layout;
    const onDecoding = (entry: Entry): void => this.decoding(entry);
    const onLoaded = (entry: Entry): void => this.loaded(entry);
    this.entries = new Pool(() => new Entry(ftl, onDecoding, onLoaded));
    this.zeros = layout.allocate(layout.chunkBytes);
  }

  get isExhausted(): boolean {
    return this.loading + this.ftl.parts.layout.extentChunks > this.sizes.loadChunks;
  }

  /** Returns false if the consumer has been parked, and must ask again when it is resumed. */
  read(chunk: number, fromByte: number, toByte: number, consumer: ChunkConsumer): boolean {
    const { map, counters } = this.ftl.parts;
    const entry = this.index.get(chunk);
    if (entry !== undefined) {
      // To be the first to wait for a chunk is a miss, whoever began its read.
      const hits = entry.isAlong && entry.stage !== Stage.loaded ? 0 : 1;
      counters.totals.cacheHits += hits;
      entry.hits += hits;
      if (hits === 0) entry.wasPrefetched = false;
      entry.isAlong = false;
      if (entry.stage === Stage.loaded) consumer.receive(chunk, entry.read.plain);
      else this.enlist(entry, consumer, toByte);
      return true;
    }
    if (!this.ftl.hasEntry(chunk, consumer)) return false;
    if (map.pageOf(chunk) === UNMAPPED) {
      consumer.receive(chunk, map.isLost(chunk) ? undefined : this.zeros);
      return true;
    }
    if (this.isExhausted) {
      this.loadWaiters.park(consumer);
      return false;
    }
    this.load(chunk, fromByte, toByte, consumer);
    return true;
  }

  /** Fetches a chunk that nobody waits for yet. Returns false if that would have to wait. */
  prefetch(chunk: number): boolean {
    if (this.index.get(chunk) !== undefined) return true;
    return !this.isExhausted && this.read(chunk, 0, this.ftl.parts.layout.chunkBytes, NOBODY);
  }

  /** The map has a new version of the chunk, or none. */
  invalidate(chunk: number): void {
    const entry = this.index.get(chunk);
    if (entry !== undefined) this.unindex(entry);
  }

  private load(chunk: number, fromByte: number, toByte: number, consumer: ChunkConsumer): void {
    const { map, layout } = this.ftl.parts;
    const entry = this.startEntry(chunk);
    entry.wasPrefetched = consumer === NOBODY;
    this.enlist(entry, consumer, toByte);
    // Only a whole chunk is of use to others, and a compressed one always comes whole.
    const coversChunk = fromByte < UNIT_BYTES && toByte > layout.chunkBytes - UNIT_BYTES;
    entry.isIndexed = map.encodingOf(chunk) !== RAW || (coversChunk && this.sizes.cacheChunks > 0);
    if (entry.isIndexed) this.index.add(entry);
    if (layout.hasExtents) this.loadAlong(entry.read);
    this.ftl.reader.read(entry.read, fromByte, toByte);
  }

  /** The whole extent is read and decompressed anyway, so its other valid chunks are kept too. */
  private loadAlong(lead: ChunkRead): void {
    const { map, layout } = this.ftl.parts;
    let last = lead;
    for (let left = map.sharersOf(lead.chunk); left !== 0; left &= left - 1) {
      const chunk = (lead.chunk & -layout.extentChunks) + firstMember(left);
      if (this.index.get(chunk) !== undefined) continue;
      const entry = this.startEntry(chunk);
      entry.wasPrefetched = entry.isAlong = entry.isIndexed = true;
      this.index.add(entry);
      last = last.companion = entry.read;
    }
  }

  private startEntry(chunk: number): Entry {
    const entry = this.entries.take();
    entry.chunk = entry.read.chunk = chunk;
    entry.stage = Stage.fetching;
    entry.consumerCount = entry.hits = 0;
    entry.isAlong = false;
    this.loading++;
    return entry;
  }

  private enlist(entry: Entry, consumer: ChunkConsumer, toByte: number): void {
    const { clock } = this.ftl.parts.board;
    const dueNs =
      entry.stage === Stage.decoding
        ? Math.max(clock.nowNs, entry.read.readyAtNs(toByte))
        : Infinity;
    if (dueNs < entry.read.doneNs) {
      const delivery = this.deliveries.take();
      delivery.entry = entry;
      delivery.consumer = consumer;
      return clock.schedule(delivery.timer, dueNs);
    }
    entry.consumers[entry.consumerCount] = consumer;
    entry.neededBytes[entry.consumerCount++] = toByte;
  }

  private decoding(entry: Entry): void {
    const count = entry.consumerCount;
    entry.stage = Stage.decoding;
    entry.consumerCount = 0;
    for (let index = 0; index < count; index++)
      this.enlist(entry, entry.consumers[index], entry.neededBytes[index]);
  }

  private createDelivery(): EarlyDelivery {
    const timer = this.ftl.parts.board.createTimer(() => {
      const { chunk, read } = delivery.entry as Entry;
      delivery.consumer?.receive(chunk, read.plain, read.trail);
      this.deliveries.release(delivery);
    });
    const delivery: EarlyDelivery = { timer, entry: undefined, consumer: undefined };
    return delivery;
  }

  private loaded(entry: Entry): void {
    const plain = entry.read.hasFailed ? undefined : entry.read.plain;
    if (plain === undefined) this.unindex(entry);
    entry.stage = Stage.loaded;
    for (let index = 0; index < entry.consumerCount; index++) {
      entry.consumers[index].receive(entry.chunk, plain, entry.read.trail);
    }
    if (this.keeps(entry, true)) this.cached.push(entry);
    else this.drop(entry);
    for (let chances = MOST_CHANCES; this.cached.length > this.sizes.cacheChunks; chances--) {
      const oldest = this.cached.shift() as Entry;
      if (chances > 0 && this.keeps(oldest, false)) this.cached.push(oldest);
      else this.drop(oldest);
    }
    this.loading--;
    this.loadWaiters.wakeFrom(this);
  }

  private keeps(entry: Entry, isNew: boolean): boolean {
    if (!entry.isIndexed || this.sizes.cacheChunks === 0) return false;
    const { policies, board } = this.ftl.parts;
    const { cycles } = policies.cache;
    if (cycles > 0) board.cores.job("policy").run(board.clock.nowNs, cycles);
    entry.isNew = isNew;
    const keeps = policies.cache.keeps(entry);
    entry.hits = 0;
    return keeps;
  }

  private drop(entry: Entry): void {
    this.unindex(entry);
    this.entries.release(entry);
  }

  private unindex(entry: Entry): void {
    if (entry.isIndexed) this.index.remove(entry);
    entry.isIndexed = false;
  }
}
