import type { CoreJob } from "../../boards/cores";
import { Part } from "../../boards/probe/trail";
import type { Clock, Timer } from "../../sim/clock";
import type { Wait } from "../../sim/errand";
import { LinkedList } from "../../sim/linked-list";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { Pool } from "../../sim/pool";
import { WaitQueue, type Waiter } from "../../sim/wait-queue";
import type { Compressor } from "../compression/compressor";
import { type PlainChunk, UNCLASSIFIED } from "../compression/lookahead";
import { UNMAPPED } from "../ftl/chunk-map";
import type { Ftl } from "../ftl/ftl";
import { Barrier } from "./barrier";
import { ChunkIndex } from "./chunk-index";
import { Destager, type DestagerWatcher } from "./destager";
import type { EvictionPolicy } from "./eviction-policies";
import { Frame, Stage } from "./frame";
import { ReadAhead } from "./read-ahead";
import type { ChunkConsumer, ReadCache } from "./read-cache";
import type { BufferSizes } from "./sizes";

/** The newest version of every chunk that the map does not have yet. All host I/O starts here. */
export class WriteBuffer implements DestagerWatcher {
  /** False makes every write wait for flash. The host can switch it, if there is a buffer. */
  isWriteBack: boolean;
  readonly readAhead: ReadAhead | undefined;
  readonly frameWaiters = new WaitQueue<Part>(Part.bufferStall);

  private readonly frames: Pool<Frame>;
  private readonly index = new ChunkIndex<Frame>();
  private readonly dirty = new LinkedList<Frame>();
  private readonly leaving = new LinkedList<Frame>();
  private readonly destager: Destager;
  private readonly dirtyLimit: number;
  private readonly eviction: EvictionPolicy;
  private readonly policyJob: CoreJob;
  private readonly clock: Clock;
  private readonly idleTimer: Timer;
  private readonly idleNs: number;
  private isIdleTimerSet = false;
  private idleAtNs = DOUBLE_ZERO;
  private writes = DOUBLE_ZERO;

  constructor(
    private readonly ftl: Ftl,
    private readonly cache: ReadCache,
    compressor: Compressor,
    sizes: BufferSizes,
  ) {
    const { layout, settings, board } = ftl.parts;
    this.isWriteBack = sizes.isWriteBack;
    this.readAhead =
      sizes.aheadChunks > 0
        ? new ReadAhead(cache, sizes.aheadChunks, layout.hostChunks)
        : undefined;
    this.destager = new Destager(ftl, cache, compressor, this);
    compressor.connect({
      upcoming: () => this.upcoming(),
      resume: () => this.destager.encodeReadyFrames(),
    });
    this.frames = new Pool(
      () => new Frame(layout, this.destager, board.createTrail()),
      sizes.writeChunks,
    );
    this.dirtyLimit = Math.floor(sizes.writeChunks * settings["buffer.dirtyShare"]);
    this.eviction = ftl.parts.policies.eviction;
    this.policyJob = board.cores.job("policy");
    this.clock = board.clock;
    this.idleTimer = board.createTimer(() => this.checkIdle());
    const idleTime = settings["buffer.idleTime"];
    this.idleNs = idleTime === "never" ? Infinity : idleTime;
    ftl.parts.health.onStuck.add(() => this.failWaiters());
    ftl.placement.onProgramsDrained = (): void => this.relieveStall();
  }

  get framesInUse(): number {
    return this.frames.inUse;
  }

  /** Returns false if the consumer has been parked, and must ask again when it is resumed. */
  read(chunk: number, fromByte: number, toByte: number, consumer: ChunkConsumer): boolean {
    const frame = this.index.get(chunk);
    if (frame === undefined) return this.cache.read(chunk, fromByte, toByte, consumer);
    if (frame.sectors.covers(fromByte, toByte)) {
      this.ftl.parts.counters.totals.bufferHits++;
      consumer.receive(chunk, frame.plain);
    } else if (frame.hasLostGaps) {
      consumer.receive(chunk, undefined);
    } else {
      frame.readers.push(consumer);
      this.destager.fill(frame);
    }
    return true;
  }

  /** A frame to copy a write into, followed by `written`; or nothing, with the waiter parked. */
  frameFor(chunk: number, waiter: Waiter<Part>): Frame | undefined {
    const newest = this.index.get(chunk);
    if (newest !== undefined && newest.stage < Stage.frozen) return newest;
    if (this.frames.isExhausted) {
      this.ftl.parts.counters.totals.bufferStalls++;
      this.frameWaiters.park(waiter);
      this.relieveStall();
      return undefined;
    }
    const frame = this.frames.take();
    frame.reset(chunk, newest);
    if (newest !== undefined) this.index.remove(newest);
    this.index.add(frame);
    this.dirty.append(frame);
    return frame;
  }

  /** With a barrier, the chunk goes to flash at once. */
  written(frame: Frame, fromByte: number, toByte: number, barrier: Barrier | undefined): void {
    frame.sectors.add(fromByte, toByte);
    frame.writeCount++;
    frame.writtenAt = ++this.writes;
    frame.contentClass = UNCLASSIFIED;
    frame.staysRaw = false;
    if (barrier !== undefined) return this.persistFrame(frame, barrier);
    if (frame.stage === Stage.dirty && frame.writeCount > 1) {
      this.policyJob.run(this.clock.nowNs, this.eviction.cycles);
      if (this.eviction.requeues(frame)) {
        this.dirty.remove(frame);
        this.dirty.append(frame);
      }
    }
    this.destageOldest(this.dirty.length - this.dirtyLimit);
    this.idleAtNs = this.clock.nowNs + this.idleNs;
    if (!this.isIdleTimerSet && this.idleNs < Infinity) this.setIdleTimer();
  }

  /** Adds the chunk to the barrier, if it is in the buffer. */
  persist(chunk: number, barrier: Barrier): void {
    const frame = this.index.get(chunk);
    if (frame !== undefined) this.persistFrame(frame, barrier);
  }

  /** Adds everything that is in the buffer now to the barrier. */
  persistAll(barrier: Barrier): void {
    for (const list of [this.leaving, this.dirty]) {
      for (let frame = list.first; frame !== undefined; frame = frame.next)
        this.enlist(frame, barrier);
    }
    this.destageOldest(this.dirty.length);
  }

  /** Ends once all that is in the buffer now, and every trim, is on flash; or the drive is stuck. */
  readonly emptied: Wait = (resume) => {
    const barrier = new Barrier(this.ftl, resume);
    barrier.open(true);
    this.persistAll(barrier);
    barrier.close();
  };

  /** The chunks that have no place on flash yet. Untagged ones count for stream 0. */
  unpackedChunksByStream(): number[] {
    const counts = new Array<number>(this.ftl.parts.layout.streams).fill(0);
    for (const list of [this.leaving, this.dirty]) {
      for (let frame = list.first; frame !== undefined; frame = frame.next)
        if (frame.stage < Stage.packed && !frame.isObsolete) counts[Math.max(0, frame.stream)]++;
    }
    return counts;
  }

  /** Whether reading the chunk could give anything but zeros. */
  holdsData(chunk: number): boolean {
    const { map } = this.ftl.parts;
    return (
      this.index.get(chunk) !== undefined || map.pageOf(chunk) !== UNMAPPED || map.isLost(chunk)
    );
  }

  /** Forgets every version of a chunk that holds data. Nothing between `fromChunk` and it may hold any. */
  discard(fromChunk: number, chunk: number): void {
    const { map, journal, sequences } = this.ftl.parts;
    const newest = this.index.get(chunk);
    if (newest !== undefined) this.index.remove(newest);
    for (let frame = newest; frame !== undefined; frame = frame.older) frame.isObsolete = true;
    this.ftl.parts.hooks?.trimming(chunk);
    journal.trim(fromChunk, chunk, sequences.last);
    if (map.remove(chunk)) this.cache.invalidate(chunk);
    if (newest?.stage === Stage.dirty) this.destage(newest);
  }

  frameMapped(frame: Frame): void {
    this.index.remove(frame);
  }

  frameFinished(frame: Frame): void {
    this.leaving.remove(frame);
    for (let index = 0; index < frame.barrierCount; index++) {
      frame.barriers[index].needsJournal ||= frame.isObsolete;
      frame.barriers[index].chunkDurable(frame.trail);
    }
    this.frames.release(frame);
    this.frameWaiters.wakeFrom(this.frames);
  }

  allFramesPacked(): void {
    this.relieveStall();
  }

  private *upcoming(): Generator<PlainChunk, void> {
    for (const frame of this.destager.ready)
      if (!frame.isObsolete && this.partnerOf(frame, -1) === undefined) yield frame;
    for (let frame = this.dirty.first; frame !== undefined; frame = frame.next)
      if (frame.isComplete && this.partnerOf(frame, -1) === undefined) yield frame;
  }

  /** The frame before or after, by address, if it belongs in the same extent. */
  private partnerOf(frame: Frame, step: 1 | -1): Frame | undefined {
    const laterChunk = Math.max(frame.chunk, frame.chunk + step);
    if (!this.ftl.parts.layout.continuesExtent(laterChunk)) return undefined;
    const other = this.index.get(frame.chunk + step);
    return other?.goesWith(frame) === true ? other : undefined;
  }

  private persistFrame(frame: Frame, barrier: Barrier): void {
    this.enlist(frame, barrier);
    if (frame.stage === Stage.dirty) this.destage(frame);
  }

  private enlist(frame: Frame, barrier: Barrier): void {
    if (this.ftl.parts.health.isStuck) barrier.hasFailed = true;
    else frame.addBarrier(barrier);
  }

  /** The frames stay, and can still be read. */
  private failWaiters(): void {
    const lost: [Barrier, boolean][] = [];
    for (const list of [this.leaving, this.dirty]) {
      for (let frame = list.first; frame !== undefined; frame = frame.next) {
        for (const barrier of frame.barriers.slice(0, frame.barrierCount))
          lost.push([barrier, frame.stage >= Stage.packed]);
        frame.barrierCount = 0;
      }
    }
    for (const [barrier, isPacked] of lost) barrier.chunkLost(isPacked);
    this.frameWaiters.wakeFrom({ isExhausted: false });
  }

  /** Those that belong in its extent leave with it, in the order of their addresses. */
  private destage(frame: Frame): void {
    if (!this.ftl.parts.layout.hasExtents) return this.destageAlone(frame);
    let next: Frame | undefined = frame;
    for (let before: Frame | undefined = frame; before; before = this.partnerOf(before, -1))
      next = before;
    while (next !== undefined) {
      const leaving: Frame = next;
      next = this.partnerOf(leaving, 1);
      this.destageAlone(leaving);
    }
  }

  private destageAlone(frame: Frame): void {
    this.dirty.remove(frame);
    this.leaving.append(frame);
    this.destager.start(frame);
  }

  private destageOldest(count: number): void {
    for (let left = count; left > 0 && this.dirty.first !== undefined; left--) {
      this.destage(this.dirty.first);
    }
  }

  /** Writers wait for a frame, yet none is on its way out: all sit in part-filled pages. */
  private relieveStall(): void {
    const placement = this.ftl.placement;
    if (this.frameWaiters.length === 0 || !this.frames.isExhausted) return;
    if (this.destager.unpackedFrames > 0 || placement.programsInFlight > 0) return;
    if (this.dirty.length > 0) this.destageOldest(1);
    else placement.seal("all");
  }

  private setIdleTimer(): void {
    this.isIdleTimerSet = true;
    this.clock.schedule(this.idleTimer, this.idleAtNs);
  }

  private checkIdle(): void {
    this.isIdleTimerSet = false;
    if (this.clock.nowNs < this.idleAtNs) this.setIdleTimer();
    else this.destageOldest(this.dirty.length);
  }
}
