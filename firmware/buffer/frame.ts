import type { Part, Trail } from "../../boards/probe/trail";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { type PlainChunk, UNCLASSIFIED } from "../compression/lookahead";
import type { Layout } from "../ftl/layout";
import { type ChunkOwner, StoredChunk } from "../ftl/stored-chunk";
import { UNTAGGED } from "../ftl/stream-policy";
import type { Barrier } from "./barrier";
import type { BufferedChunk } from "./eviction-policies";
import type { ChunkConsumer } from "./read-cache";
import { SectorSet } from "./sector-set";

/** Chunks were written together if no more than this many others came between them. */
const TOGETHER_WRITES = 1024;

/** A frame's life, in order. */
export const enum Stage {
  /** Waiting in the buffer. */
  dirty = 0,
  /** Chosen to leave: being completed from flash, or waiting for a core. It still takes writes. */
  leaving = 1,
  /** Handed to the codec. A further write needs a new frame. */
  frozen = 2,
  packed = 3,
  /** On flash, and waiting only for its map entry to be in DRAM. */
  durable = 4,
}

export interface FrameHandler {
  frameResumed(frame: Frame, waitedFor: Part): void;
  /** `read` is the trail of the older data. */
  frameFilled(frame: Frame, read?: Trail): void;
  framePacked(frame: Frame): void;
  frameDurable(frame: Frame, lastProgram?: Trail): void;
}

/** One version of one chunk in the write buffer. It stays until it is on flash and in the map. */
export class Frame implements ChunkOwner, ChunkConsumer, BufferedChunk, PlainChunk {
  chunk = 0;
  contentClass = UNCLASSIFIED;
  staysRaw = false;
  /** The buffer's count of writes at its last one. */
  writtenAt = DOUBLE_ZERO;
  /** As its last write was tagged. */
  stream = UNTAGGED;
  stage = Stage.dirty;
  writeCount = 0;
  /** Its older data is being read from flash. */
  isFilling = false;
  /** Its older data could not be read, so only the host can complete it. */
  hasLostGaps = false;
  /** Trimmed, or overtaken by a newer version, so it must not enter the map. */
  isObsolete = false;
  /** Other versions of the chunk that are in the buffer. Only the newest is in the index. */
  older: Frame | undefined = undefined;
  newer: Frame | undefined = undefined;

  /** The first frame of its extent, whose `stored` holds them all; or itself. */
  lead: Frame = this;
  nextInExtent: Frame | undefined = undefined;

  readonly plain: Buffer;
  readonly sectors: SectorSet;
  readonly stored: StoredChunk;
  readonly barriers: Barrier[] = [];
  barrierCount = 0;
  /** Reads that need the older data too. */
  readonly readers: ChunkConsumer[] = [];

  previous: Frame | undefined = undefined;
  next: Frame | undefined = undefined;
  nextInBucket: Frame | undefined = undefined;

  constructor(
    layout: Layout,
    private readonly handler: FrameHandler,
    /** From when it is first filled or chosen to leave. */
    readonly trail: Trail | undefined,
  ) {
    this.plain = layout.allocate(layout.chunkBytes);
    this.sectors = new SectorSet(layout.chunkBytes);
    this.stored = new StoredChunk(this, layout.checksumsPerChunk);
  }

  get isComplete(): boolean {
    return this.sectors.isComplete;
  }

  /** Whether two neighbours by address could be in one extent. */
  goesWith(other: Frame): boolean {
    return (
      this.stage === other.stage &&
      this.stream === other.stream &&
      Math.abs(this.writtenAt - other.writtenAt) <= TOGETHER_WRITES &&
      this.isComplete &&
      other.isComplete &&
      !this.isObsolete &&
      !other.isObsolete
    );
  }

  /** Starts a new version. `older` is frozen and so complete, and lends it its bytes. */
  reset(chunk: number, older: Frame | undefined): void {
    this.chunk = chunk;
    this.stage = Stage.dirty;
    this.writeCount = this.barrierCount = 0;
    this.isObsolete = this.hasLostGaps = this.stored.isAwaited = false;
    this.lead = this;
    this.nextInExtent = undefined;
    this.older = older;
    this.newer = undefined;
    if (older === undefined) return this.sectors.clear();
    older.newer = this;
    this.plain.set(older.plain);
    this.sectors.complete();
  }

  addBarrier(barrier: Barrier): void {
    this.barriers[this.barrierCount++] = barrier;
    this.lead.stored.isAwaited = true;
    barrier.expect(this.stage >= Stage.packed);
  }

  resume(waitedFor: Part): void {
    this.handler.frameResumed(this, waitedFor);
  }

  receive(_chunk: number, olderPlain: Buffer | undefined, trail?: Trail): void {
    if (olderPlain === undefined) this.hasLostGaps = true;
    else this.sectors.fillGaps(this.plain, olderPlain);
    this.isFilling = false;
    this.handler.frameFilled(this, trail);
  }

  packed(): void {
    this.handler.framePacked(this);
  }

  durable(_stored: StoredChunk, lastProgram?: Trail): void {
    this.handler.frameDurable(this, lastProgram);
  }
}
