import { Cells, type PageKeeper } from "../../boards/flash/cells";
import type { Geometry } from "../../boards/flash/geometry";
import { MiB, roundUp } from "../../sim/units";
import { damaged, isSealed, seal } from "./container";
import type { ImageFile } from "./image-file";
import { ROW_BYTES, type RowLog } from "./row-log";

/** A checksum, and then doubles: reads, programs, erases, and the calendar. */
const STATE_BYTES = 64;
const ROWS_PER_READ = 32768;
const BLANK = Buffer.alloc(STATE_BYTES);
const PAGES_PER_STATE_WRITE = 256;
/** A sync holds up the event loop, and hosts must not miss their keep-alive for it. */
const MOST_UNSYNCED_BYTES = 64 * MiB;

export interface PageSections {
  readonly state: number;
  readonly blocks: number;
  readonly pages: number;
}

/** A checksum, the data, and the spare area. */
function slotBytesOf({ pageBytes, spareBytes }: Geometry): number {
  return roundUp(4 + pageBytes + spareBytes, 4);
}

export function sectionSizes(geometry: Geometry): PageSections {
  const blocks = geometry.blocksWithReserve;
  return {
    state: STATE_BYTES,
    blocks: blocks * ROW_BYTES,
    pages: blocks * geometry.pagesPerBlock * slotBytesOf(geometry),
  };
}

/**
 * Keeps cells in a file. A page is written before its block's row counts it, so whenever the process
 * dies, the file holds what a power cut at that moment could have left.
 *
 * To hold that through a crash of the machine, rows are kept back and committed together. Until then
 * the file stands at the last commit, so no page that it counted there may be overwritten.
 */
export class ImagePages implements PageKeeper {
  readonly cells: Cells;
  /** Until it is set, the calendar stands still. */
  readCalendarNs = (): number => this.cells.calendarLeadNs;
  private readonly slot: Buffer;
  private readonly slotWords: Int32Array;
  private readonly row = Buffer.alloc(ROW_BYTES);
  /** Undefined while rows go straight to the file. */
  private log: RowLog | undefined = undefined;
  /** Since the last commit. */
  private readonly changedBlocks = new Set<number>();
  private readonly erasedBlocks = new Set<number>();
  private unsyncedBytes = 0;
  private justWrittenBlock = -1;
  private pagesWritten = 0;

  constructor(
    private readonly file: ImageFile,
    private readonly starts: PageSections,
    private readonly geometry: Geometry,
    seed: number,
  ) {
    this.cells = new Cells(geometry, seed, this);
    this.slot = Buffer.allocUnsafeSlow(slotBytesOf(geometry)).fill(0);
    this.slotWords = new Int32Array(this.slot.buffer, 4 + geometry.pageBytes);
  }

  /** `unfinishedRows` take the place of the table's. */
  load(unfinishedRows: ReadonlyMap<number, Buffer>): void {
    const { cells, file, starts } = this;
    const state = file.read(Buffer.alloc(STATE_BYTES), starts.state);
    if (!isSealed(state, 0)) throw damaged("its state");
    const [reads, programs, erases, calendarNs] = [8, 16, 24, 32].map((at) =>
      state.readDoubleLE(at),
    );
    Object.assign(cells.totals, { reads, programs, erases });
    cells.calendarLeadNs = calendarNs;
    const blocks = this.geometry.blocksWithReserve;
    for (let first = 0; first < blocks; first += ROWS_PER_READ) {
      const rows = file.read(
        Buffer.alloc(Math.min(ROWS_PER_READ, blocks - first) * ROW_BYTES),
        starts.blocks + first * ROW_BYTES,
      );
      for (let at = 0, block = first; at < rows.length; at += ROW_BYTES, block++) {
        if (rows.compare(BLANK, 0, ROW_BYTES, at, at + ROW_BYTES) !== 0)
          this.loadRow(block, rows.subarray(at, at + ROW_BYTES));
      }
    }
    for (const [block, row] of unfinishedRows) this.loadRow(block, row);
  }

  /** From now on, rows reach the file only through the log. */
  commitThrough(log: RowLog): void {
    this.log = log;
  }

  /** With a log, puts the cells as they are now on the disk. Returns false if that is full. */
  commit(): boolean {
    const { log, changedBlocks, cells } = this;
    if (log === undefined || changedBlocks.size === 0) return true;
    const rows = new Map<number, Buffer>();
    for (const block of changedBlocks)
      rows.set(block, Buffer.from(this.encodeRow(block, cells.programmedPages[block])));
    this.saveState();
    if (!log.commit(rows)) return false;
    changedBlocks.clear();
    this.erasedBlocks.clear();
    this.unsyncedBytes = 0;
    return true;
  }

  /** A read does not rewrite its block's row, so this is left for a clean stop. */
  saveReadCounts(): void {
    this.cells.readCounts.forEach(
      (reads, block) => reads > 0 && this.writeRow(block, this.cells.programmedPages[block]),
    );
  }

  saveState(): void {
    const { totals } = this.cells;
    const state = Buffer.alloc(STATE_BYTES);
    const values = [totals.reads, totals.programs, totals.erases, this.readCalendarNs()];
    values.forEach((value, index) => state.writeDoubleLE(value, 8 + 8 * index));
    this.file.write(seal(state, 0), this.starts.state);
  }

  write(block: number, page: number, data: Buffer, spare: Int32Array): boolean {
    const address = block * this.geometry.pagesPerBlock + page;
    const mustCommit = this.erasedBlocks.has(block) || this.unsyncedBytes >= MOST_UNSYNCED_BYTES;
    if (mustCommit && !this.commit()) return false;
    if (this.log !== undefined) this.unsyncedBytes += this.slot.length;
    this.slot.set(data, 4);
    this.slotWords.set(spare);
    if (++this.pagesWritten % PAGES_PER_STATE_WRITE === 0) this.saveState();
    this.justWrittenBlock = block;
    return (
      this.file.write(seal(this.slot, address), this.starts.pages + address * this.slot.length) &&
      this.writeRow(block, page + 1)
    );
  }

  read(block: number, page: number, data: Buffer, spare: Int32Array): void {
    const { file, slot } = this;
    const address = block * this.geometry.pagesPerBlock + page;
    file.blame(() => {
      const got = file.read(slot, this.starts.pages + address * slot.length);
      if (got.length < slot.length || !isSealed(slot, address))
        throw damaged(`page ${page} of block ${block}`);
    });
    slot.copy(data, 0, 4, 4 + data.length);
    spare.set(this.slotWords.subarray(0, spare.length));
  }

  blockChanged(block: number): void {
    if (block !== this.justWrittenBlock) this.writeRow(block, this.cells.programmedPages[block]);
    this.justWrittenBlock = -1;
  }

  private writeRow(block: number, programmedPages: number): boolean {
    if (this.log === undefined) {
      const row = this.encodeRow(block, programmedPages);
      return this.file.write(row, this.starts.blocks + block * ROW_BYTES);
    }
    this.changedBlocks.add(block);
    if (programmedPages === 0) this.erasedBlocks.add(block);
    return true;
  }

  private encodeRow(block: number, programmedPages: number): Buffer {
    const { cells, row } = this;
    row.writeUInt32LE(cells.eraseCounts[block], 4);
    row.writeUInt16LE(programmedPages, 8);
    row[10] = cells.flags[block];
    row.writeUInt32LE(cells.readCounts[block], 12);
    row.writeDoubleLE(cells.programmedAtNs[block], 16);
    return seal(row, block);
  }

  private loadRow(block: number, row: Buffer): void {
    const { cells } = this;
    if (!isSealed(row, block) || row.readUInt16LE(8) > this.geometry.pagesPerBlock)
      throw damaged(`the row of block ${block}`);
    cells.eraseCounts[block] = row.readUInt32LE(4);
    cells.programmedPages[block] = row.readUInt16LE(8);
    cells.flags[block] = row[10];
    cells.readCounts[block] = row.readUInt32LE(12);
    cells.programmedAtNs[block] = row.readDoubleLE(16);
  }
}
