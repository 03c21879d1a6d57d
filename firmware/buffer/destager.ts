import { Part, type Trail } from "../../boards/probe/trail";
import type { Clock, Timer } from "../../sim/clock";
import { Fifo } from "../../sim/fifo";
import { Pool } from "../../sim/pool";
import type { Compressor } from "../compression/compressor";
import type { Ftl } from "../ftl/ftl";
import { loseChunk } from "../ftl/losses";
import { type Frame, type FrameHandler, Stage } from "./frame";
import type { ReadCache } from "./read-cache";

export interface DestagerWatcher {
  /** The map now answers for the frame, which is its chunk's newest version. */
  frameMapped(frame: Frame): void;
  frameFinished(frame: Frame): void;
  allFramesPacked(): void;
}

interface Encoder {
  readonly doneTimer: Timer;
  frame: Frame | undefined;
}

/** Takes a frame to flash: completes it with older data, encodes it, stores it and maps it. */
export class Destager implements FrameHandler {
  unpackedFrames = 0;
  /** Complete, and waiting for a core. */
  readonly ready = new Fifo<Frame>();
  private readonly encoders: Pool<Encoder>;
  private readonly clock: Clock;
  private isEncoding = false;

  constructor(
    private readonly ftl: Ftl,
    private readonly cache: ReadCache,
    private readonly compressor: Compressor,
    private readonly watcher: DestagerWatcher,
  ) {
    this.clock = ftl.parts.board.clock;
    // One core is left for commands, or a flush would hold up every read behind the whole buffer.
    const limit = Math.max(1, ftl.parts.board.cores.count - 1);
    this.encoders = new Pool(() => this.createEncoder(), limit);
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

  framePacked(frame: Frame): void {
    // Only a want of erased flash keeps an encoded chunk from its page.
    frame.trail?.extend(Part.behindGc, this.clock.nowNs);
    frame.stage = Stage.packed;
    for (let index = 0; index < frame.barrierCount; index++) frame.barriers[index].chunkPacked();
    if (--this.unpackedFrames === 0) this.watcher.allFramesPacked();
  }

  frameDurable(frame: Frame, lastProgram?: Trail): void {
    frame.trail?.follow(lastProgram, this.clock.nowNs);
    frame.stage = Stage.durable;
    const isCurrent = !frame.isObsolete;
    if (isCurrent) this.commit(frame);
    this.compressor.release(frame.stored);
    if (!isCurrent || this.ftl.hasEntry(frame.chunk, frame)) this.watcher.frameFinished(frame);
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
    this.encodeReadyFrames();
  }

  private commit(frame: Frame): void {
    // Older versions are on other dies and may land later.
    for (let older = frame.older; older !== undefined; older = older.older) older.isObsolete = true;
    if (frame.newer === undefined) this.watcher.frameMapped(frame);
    else frame.newer.older = undefined;
    this.cache.invalidate(frame.chunk);
    this.ftl.parts.map.commit(frame.stored);
  }

  /** A chunk is stored whole or not at all, so what was written into a lost one is lost with it. */
  private lose(frame: Frame): void {
    for (let index = 0; index < frame.barrierCount; index++) frame.barriers[index].hasFailed = true;
    this.watcher.frameMapped(frame);
    this.cache.invalidate(frame.chunk);
    loseChunk(this.ftl.parts, frame.chunk);
  }

  private encode(frame: Frame): void {
    const { clock, probe } = this.ftl.parts.board;
    frame.trail?.extend(Part.core, clock.nowNs);
    if (frame.isObsolete || !frame.isComplete) {
      if (!frame.isObsolete) this.lose(frame);
      this.framePacked(frame);
      return this.watcher.frameFinished(frame);
    }
    frame.stage = Stage.frozen;
    frame.stored.stream = frame.stream;
    const doneNs = this.compressor.encode(frame.chunk, frame, frame.stored);
    if (doneNs === clock.nowNs) return this.ftl.placement.store(frame.stored);
    frame.trail?.extend(Part.core, probe?.coreStartNs ?? 0);
    frame.trail?.extend(Part.codec, doneNs);
    const encoder = this.encoders.take();
    encoder.frame = frame;
    clock.schedule(encoder.doneTimer, doneNs);
  }

  private createEncoder(): Encoder {
    const doneTimer = this.ftl.parts.board.createTimer(() => {
      const frame = encoder.frame as Frame;
      this.encoders.release(encoder);
      this.ftl.placement.store(frame.stored);
      this.encodeReadyFrames();
    });
    const encoder: Encoder = { doneTimer, frame: undefined };
    return encoder;
  }
}
