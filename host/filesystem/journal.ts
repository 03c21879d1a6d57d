import { NS_PER_SECOND } from "../../sim/units";
import { type IoPort, Op } from "../workloads/workload";
import { BLOCK_BYTES, type Extent } from "./inode";
import { Batch, Signal, type Task } from "./tasks";
import type { Volume } from "./volume";

export const COMMIT_INTERVAL_NS = 5 * NS_PER_SECOND;

/** Metadata goes to the journal a transaction at a time, and home when the journal is full. */
export class Journal {
  /** The transaction that changes now join. */
  running = 0;
  /** Blocks that will be free once their transaction has been committed. */
  freeingBlocks = 0;
  private committed = -1;
  private isCommitting = false;
  private readonly commitEnded = new Signal();
  private changed = new Set<number>();
  private freed: Extent[] = [];
  private readonly awayFromHome = new Set<number>();
  private head = 0;

  constructor(
    private readonly port: IoPort,
    private readonly volume: Volume,
    private readonly discards: boolean,
  ) {}

  get isLarge(): boolean {
    return this.changed.size > this.volume.journalBlocks / 8;
  }

  isCommitted(transaction: number): boolean {
    return transaction <= this.committed;
  }

  change(block: number): void {
    this.changed.add(block);
  }

  free(extent: Extent): void {
    this.change(this.volume.bitmapBlockOf(extent.diskBlock));
    this.freed.push(extent);
    this.freeingBlocks += extent.blocks;
  }

  /** Returns once the transaction is durable. Callers that come during a commit share the next. */
  *commit(transaction = this.running): Task {
    while (!this.isCommitted(transaction)) {
      if (this.isCommitting) yield this.commitEnded;
      else yield* this.commitRunning();
    }
  }

  private *commitRunning(): Task {
    const { changed, freed } = this;
    const transaction = this.running++;
    [this.changed, this.freed, this.isCommitting] = [new Set(), [], true];
    if (changed.size > 0) yield* this.writeTransaction(changed);
    this.committed = transaction;
    const trims = new Batch();
    for (const { diskBlock, blocks } of this.discards ? freed : [])
      this.submit(trims, Op.trim, diskBlock, blocks);
    // Reusing a block before its trim is done could lose the new data.
    yield* trims.drain();
    for (const { diskBlock, blocks } of freed) {
      this.volume.free(diskBlock, blocks);
      this.freeingBlocks -= blocks;
    }
    this.isCommitting = false;
    this.commitEnded.notify();
  }

  /** A descriptor and the blocks, a flush, and then a commit block with FUA. */
  private *writeTransaction(changed: ReadonlySet<number>): Task {
    const batch = new Batch();
    const blocks = Math.min(changed.size + 1, this.volume.journalBlocks - 1);
    if (this.head + blocks + 1 > this.volume.journalBlocks) yield* this.checkpoint();
    for (const [op, at, count] of [
      [Op.write, 0, blocks],
      [Op.flush, 0, 0],
      [Op.forcedWrite, blocks, 1],
    ]) {
      this.submit(batch, op, this.head + at, count);
      yield* batch.drain();
    }
    this.head += blocks + 1;
    for (const block of changed) this.awayFromHome.add(block);
  }

  /** Writes committed metadata to its own place, which empties the journal. */
  *checkpoint(): Task {
    const batch = new Batch();
    for (const block of [...this.awayFromHome].sort((a, b) => a - b))
      this.submit(batch, Op.write, block, 1);
    this.awayFromHome.clear();
    this.head = 0;
    yield* batch.drain();
  }

  private submit(batch: Batch, op: Op, block: number, blocks: number): void {
    batch.pending++;
    this.port.submit(
      op,
      block * BLOCK_BYTES,
      blocks * BLOCK_BYTES,
      this.port.clock.nowNs,
      batch.onDone,
    );
  }
}
