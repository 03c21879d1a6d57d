import { Part, type Trail } from "../../../boards/probe/trail";
import { type Errand, startErrand, type Wait } from "../../../sim/errand";
import { Fifo } from "../../../sim/fifo";
import { WaitQueue } from "../../../sim/wait-queue";
import type { Health } from "./health";
import { encodeRecords, type JournalRecord, RECORD_BYTES, RecordKind } from "./records";
import { JOURNAL_PART, type SystemParts, SystemWriter } from "./system-pages";

/** Trims wait while this many pages of records are in DRAM. */
const MOST_PENDING_PAGES = 2;

/** What pages cannot tell by themselves: trims, bad blocks, and which checkpoint is whole. */
export class Journal {
  epoch = 0;
  /** With their epochs. */
  readonly blocks = new Map<number, number>();
  readonly roomWaiters = new WaitQueue<Part>(Part.bufferStall);
  onPageWritten: () => void = () => {};

  private readonly writer: SystemWriter;
  private readonly recordsPerPage: number;
  private readonly pending: JournalRecord[] = [];
  private readonly waiters = new Fifo<{ readonly records: number; readonly onOver: () => void }>();
  private appendedRecords = 0;
  private durableRecords = 0;
  private isWriting = false;

  /** At `longBlocks` it wants a checkpoint, and at twice that, trims wait for one. */
  constructor(
    parts: SystemParts,
    private readonly health: Health,
    private readonly longBlocks: number,
  ) {
    this.writer = new SystemWriter(parts, this.blocks);
    this.writer.op.trail = parts.flash.board.createTrail();
    this.recordsPerPage = Math.floor(parts.flash.board.geometry.pageBytes / RECORD_BYTES);
    parts.reserve.onRetired = (block): void => this.append([RecordKind.retired, block, 0, 0]);
    health.onStuck.add(() => {
      while (this.waiters.length > 0) this.waiters.shift()?.onOver();
      this.roomWaiters.wakeFrom(this);
    });
  }

  get isDurable(): boolean {
    return this.durableRecords === this.appendedRecords;
  }

  get isLong(): boolean {
    return this.blocks.size >= this.longBlocks;
  }

  get isExhausted(): boolean {
    const isFull =
      this.blocks.size >= 2 * this.longBlocks ||
      this.pending.length >= MOST_PENDING_PAGES * this.recordsPerPage;
    return isFull && !this.health.isStuck;
  }

  /** Of the latest page. */
  get trail(): Trail | undefined {
    return this.writer.op.trail;
  }

  append(record: JournalRecord): void {
    this.pending.push(record);
    this.appendedRecords++;
    this.pump();
  }

  /** Call before the chunk leaves the map. Nothing between `fromChunk` and it may hold data. */
  trim(fromChunk: number, chunk: number, sequence: number): void {
    const last = this.pending.at(-1);
    const continues =
      last?.[0] === RecordKind.trim && last[2] === fromChunk && last[3] === sequence;
    if (continues) last[2] = chunk + 1;
    else this.append([RecordKind.trim, chunk, chunk + 1, sequence]);
  }

  /** Once all that has been appended is on flash, or the drive is stuck and it never will be. */
  whenSettled(onOver: () => void): void {
    if (this.isDurable || this.health.isStuck) return onOver();
    this.waiters.push({ records: this.appendedRecords, onOver });
    this.pump();
  }

  /** Never ends on a drive that is stuck. */
  readonly durable: Wait = (resume) =>
    this.whenSettled(() => void (this.health.isStuck || resume()));

  private get hasWork(): boolean {
    return this.pending.length >= (this.waiters.length > 0 ? 1 : this.recordsPerPage);
  }

  private pump(): void {
    if (this.isWriting || !this.hasWork) return;
    this.isWriting = true;
    startErrand(this.writePages());
  }

  private *writePages(): Errand {
    while (this.hasWork) {
      const records = this.pending.splice(0, this.recordsPerPage);
      encodeRecords(records, this.writer.op.data);
      yield* this.writer.write({ epoch: this.epoch, part: JOURNAL_PART });
      this.durableRecords += records.length;
      while ((this.waiters.first?.records ?? Infinity) <= this.durableRecords)
        this.waiters.shift()?.onOver();
      this.onPageWritten();
      this.roomWaiters.wakeFrom(this);
    }
    this.isWriting = false;
  }
}
