import { crc32 } from "node:zlib";
import { Cells, type PageKeeper } from "../../boards/flash/cells";
import type { Geometry } from "../../boards/flash/geometry";
import { roundUp } from "../../sim/units";
import { damaged } from "./container";
import type { ImageFile } from "./image-file";

/** A checksum, the erase count (32 bits), programmed pages (16), flags (8), reads (32, at 12), and when it was first programmed. */
const ROW_BYTES = 32;
/** A checksum, and then doubles: reads, programs, erases, and the calendar. */
const STATE_BYTES = 64;
const ROWS_PER_READ = 32768;
const BLANK = Buffer.alloc(STATE_BYTES);
const PAGES_PER_STATE_WRITE = 256;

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

/** Seeded with the record's number, so that a sound record in the wrong place fails too. */
function seal(record: Buffer, number: number): Buffer {
  record.writeUInt32LE(crc32(record.subarray(4), number >>> 0));
  return record;
}

function isSealed(record: Buffer, number: number): boolean {
  return record.readUInt32LE(0) === crc32(record.subarray(4), number >>> 0);
}

/**
 * Keeps cells in a file. A page is written before its block's row counts it, so whenever the process
 * dies, the file holds what a power cut at that moment could have left.
 */
export class ImagePages implements PageKeeper {
  readonly cells: Cells;
  /** Until it is set, the calendar stands still. */
  readCalendarNs = (): number => this.cells.calendarLeadNs;
  private readonly slot: Buffer;
  private readonly slotWords: Int32Array;
  private readonly row = Buffer.alloc(ROW_BYTES);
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

  load(): void {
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
    const { cells, row } = this;
    row.writeUInt32LE(cells.eraseCounts[block], 4);
    row.writeUInt16LE(programmedPages, 8);
    row[10] = cells.flags[block];
    row.writeUInt32LE(cells.readCounts[block], 12);
    row.writeDoubleLE(cells.programmedAtNs[block], 16);
    return this.file.write(seal(row, block), this.starts.blocks + block * ROW_BYTES);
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
