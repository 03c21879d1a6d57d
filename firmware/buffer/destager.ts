import { Part, type Trail } from "../../boards/probe/trail";
import type { Clock, Timer } from "../../sim/clock";
import { Fifo } from "../../sim/fifo";
import type { Compressor } from "../compression/compressor";
import type { Ftl } from "../ftl/ftl";
import { loseChunk } from "../ftl/losses";
import { Encoders } from "./encoders";
import { type Frame, type FrameHandler, Stage } from "./frame";
import type { ReadCache } from "./read-cache";

export interface DestagerWatcher {
  /** The map now answers for the frame, which is its chunk's newest version. */
  frameMapped(frame: Frame): void;
  frameFinished(frame: Frame): void;
  allFramesPacked(): void;
}

/** Takes a frame to flash: completes it with older data, encodes it, stores it and maps it. */
export class Destager implements FrameHandler {
  unpackedFrames = 0;
  /** Complete, and waiting for a core. */
  readonly ready = new Fifo<Frame>();
  private readonly encoders: Encoders;
  private readonly clock: Clock;
  /** With extents, encoding starts only after the event at hand, which may bring the frame's neighbours. */
  private readonly gatheredTimer: Timer | undefined;
  private isGathering = false;
  private isEncoding = false;

  constructor(
    private readonly ftl: Ftl,
    private readonly cache: ReadCache,
    private readonly compressor: Compressor,
    private readonly watcher: DestagerWatcher,
  ) {
    const { board, layout } = ftl.parts;
    this.clock = board.clock;
    this.encoders = new Encoders(
      board,
      (frame) => ftl.placement.store(frame.stored),
      () => this.encodeReadyFrames(),
    );
    const gathered = (): void => {
      this.isGathering = false;
      this.encodeReadyFrames();
    };
    this.gatheredTimer = layout.hasExtents ? board.createTimer(gathered) : undefined;
  }

  start(frame: Frame): void {
    frame.stage = Stage.leaving;
    this.unpackedFrames++;
    if (frame.isFilling) return;
    frame.trail?.begin(this.clock.nowNs);
    if (frame.isComplete || frame.isObsolete || frame.hasLostGaps) this.queueForCore(frame);
    else this.fill(frame);
  }

  /** Reads the part of the chunk that the host has not written. */
  fill(frame: Frame): void {
    if (frame.isFilling) return;
    frame.isFilling = true;
    this.ftl.parts.counters.totals.readModifyWrites++;
    frame.trail?.begin(this.clock.nowNs);
    this.readOlderData(frame);
  }

  frameResumed(frame: Frame, waitedFor: Part): void {
    frame.trail?.extend(waitedFor, this.clock.nowNs);
    if (frame.stage === Stage.durable) this.watcher.frameFinished(frame);
    else this.readOlderData(frame);
  }

  frameFilled(frame: Frame, read?: Trail): void {
    const { chunk, plain, readers, trail } = frame;
    trail?.follow(read, this.clock.nowNs);
    for (const reader of readers)
      reader.receive(chunk, frame.isComplete ? plain : undefined, trail);
    readers.length = 0;
    if (frame.stage === Stage.leaving) this.queueForCore(frame);
  }

  framePacked(lead: Frame): void {
    // Only a want of erased flash keeps an encoded chunk from its page.
    lead.trail?.extend(Part.behindGc, this.clock.nowNs);
    for (let frame: Frame | undefined = lead; frame !== undefined; frame = frame.nextInExtent) {
      frame.stage = Stage.packed;
      for (let index = 0; index < frame.barrierCount; index++) frame.barriers[index].chunkPacked();
      if (--this.unpackedFrames === 0) this.watcher.allFramesPacked();
    }
  }

  /** The lead goes last, as the others need its `stored`. */
  frameDurable(lead: Frame, lastProgram?: Trail): void {
    const { nowNs } = this.clock;
    lead.trail?.follow(lastProgram, nowNs);
    for (let next = lead.nextInExtent; next !== undefined;) {
      const frame = next;
      next = frame.nextInExtent;
      frame.trail?.follow(lead.trail, nowNs, Part.core);
      this.land(frame);
    }
    this.land(lead);
  }

  encodeReadyFrames(): void {
    if (this.isEncoding) return;
    this.isEncoding = true;
    while (this.ready.length > 0 && !this.encoders.isExhausted) {
      const frame = this.ready.first as Frame;
      if (!frame.isObsolete && frame.isComplete && !this.compressor.prepare(frame)) break;
      this.ready.shift();
      this.encode(frame);
    }
    this.isEncoding = false;
  }

  private readOlderData(frame: Frame): void {
    this.cache.read(frame.chunk, 0, this.ftl.parts.layout.chunkBytes, frame);
  }

  private queueForCore(frame: Frame): void {
    this.ready.push(frame);
    if (this.gatheredTimer === undefined) return this.encodeReadyFrames();
    if (!this.isGathering) this.clock.schedule(this.gatheredTimer, this.clock.nowNs);
    this.isGathering = true;
  }

  private land(frame: Frame): void {
    frame.stage = Stage.durable;
    const isCurrent = !frame.isObsolete;
    if (isCurrent) this.commit(frame);
    if (frame.lead === frame) this.compressor.release(frame.stored);
    if (!isCurrent || this.ftl.hasEntry(frame.chunk, frame)) this.watcher.frameFinished(frame);
  }

  private commit(frame: Frame): void {
    // Older versions are on other dies and may land later.
    for (let older = frame.older; older !== undefined; older = older.older) older.isObsolete = true;
    if (frame.newer === undefined) this.watcher.frameMapped(frame);
    else frame.newer.older = undefined;
    this.cache.invalidate(frame.chunk);
    this.ftl.parts.map.commit(frame.lead.stored, frame.chunk);
  }

  /** A chunk is stored whole or not at all, so what was written into a lost one is lost with it. */
  private lose(frame: Frame): void {
    for (let index = 0; index < frame.barrierCount; index++) frame.barriers[index].hasFailed = true;
    this.watcher.frameMapped(frame);
    this.cache.invalidate(frame.chunk);
    loseChunk(this.ftl.parts, frame.chunk);
  }

  private encode(frame: Frame): void {
    frame.trail?.extend(Part.core, this.clock.nowNs);
    if (frame.isObsolete || !frame.isComplete) {
      if (!frame.isObsolete) this.lose(frame);
      this.framePacked(frame);
      return this.watcher.frameFinished(frame);
    }
    if (this.gatheredTimer !== undefined) this.offerNeighbours(frame);
    frame.stage = Stage.frozen;
    frame.stored.stream = frame.stream;
    const coreDoneNs = this.compressor.encode(frame.chunk, frame, frame.stored);
    for (let taken = frame.nextInExtent; taken !== undefined; taken = taken.nextInExtent) {
      this.ready.shift();
      taken.stage = Stage.frozen;
      taken.lead = frame;
      frame.stored.isAwaited ||= taken.stored.isAwaited;
    }
    this.encoders.start(frame, coreDoneNs, this.compressor.engineJob);
  }

  /** Links to the frame those that are next, both in the queue and by address. */
  private offerNeighbours(lead: Frame): void {
    const { layout } = this.ftl.parts;
    for (let last = lead, index = 0; index < this.ready.length; index++) {
      const frame = this.ready.at(index);
      const isNext = frame.chunk === last.chunk + 1 && layout.continuesExtent(frame.chunk);
      if (!isNext || !last.goesWith(frame)) return;
      last = last.nextInExtent = frame;
    }
  }
}
