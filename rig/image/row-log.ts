import { InputError } from "../../sim/errors";
import { isSealed, seal } from "./container";
import type { ImageFile } from "./image-file";

/** A checksum, the erase count (32 bits), programmed pages (16), flags (8), reads (32, at 12), and when it was first programmed. */
export const ROW_BYTES = 32;
const FORMAT = 1;
/** A checksum, the format, and the number of entries. */
const HEAD_BYTES = 12;
/** The block, the checksum of the row that is replaced, and the new row. */
const ENTRY_BYTES = 8 + ROW_BYTES;

/**
 * Changes many rows of the block table as one step, even if the machine crashes. A disk takes writes
 * in any order, so they go first to a log past the image's end, which the next opener finishes.
 */
export class RowLog {
  private isInFile = false;

  constructor(
    private readonly file: ImageFile,
    private readonly tableAt: number,
    private readonly logAt: number,
  ) {}

  /** The rows of a step that a crash cut short, by block. A torn log is a step that never began. */
  unfinishedRows(): Map<number, Buffer> {
    const { file, logAt } = this;
    const rows = new Map<number, Buffer>();
    const head = file.read(Buffer.alloc(HEAD_BYTES), logAt);
    if (head.length < HEAD_BYTES) return rows;
    const bytes = HEAD_BYTES + head.readUInt32LE(8) * ENTRY_BYTES;
    if (logAt + bytes > file.bytes) return rows;
    const log = file.read(Buffer.alloc(bytes), logAt);
    if (!isSealed(log, 0)) return rows;
    if (log.readUInt32LE(4) > FORMAT)
      throw new InputError("the image's log is from a newer nandlab. Upgrade nandlab.");
    this.isInFile = true;
    for (let at = HEAD_BYTES; at < bytes; at += ENTRY_BYTES) {
      const block = log.readUInt32LE(at);
      // Any other row has got there, and may have been changed since by a writer that keeps no log.
      if (this.checksumInTable(block) === log.readUInt32LE(at + 4))
        rows.set(block, log.subarray(at + 8, at + ENTRY_BYTES));
    }
    return rows;
  }

  /** Once it returns true, the rows and all earlier writes are on the disk. False if that is full. */
  commit(rows: ReadonlyMap<number, Buffer>): boolean {
    const { file } = this;
    const log = Buffer.alloc(HEAD_BYTES + rows.size * ENTRY_BYTES);
    log.writeUInt32LE(FORMAT, 4);
    log.writeUInt32LE(rows.size, 8);
    let at = HEAD_BYTES;
    for (const [block, row] of rows) {
      log.writeUInt32LE(block, at);
      log.writeUInt32LE(this.checksumInTable(block), at + 4);
      row.copy(log, at + 8);
      at += ENTRY_BYTES;
    }
    // First the pages that these rows count, and the rows of the log that is about to be replaced.
    file.sync();
    this.isInFile = true;
    if (!file.write(seal(log, 0), this.logAt)) return false;
    file.sync();
    this.putInTable(rows);
    return true;
  }

  putInTable(rows: ReadonlyMap<number, Buffer>): void {
    for (const [block, row] of rows) this.file.write(row, this.tableAt + block * ROW_BYTES);
  }

  /** Only when the table has been synced. */
  remove(): void {
    if (this.isInFile && !this.file.isFull) this.file.resize(this.logAt);
    this.isInFile = false;
  }

  private checksumInTable(block: number): number {
    const checksum = Buffer.alloc(4);
    this.file.read(checksum, this.tableAt + block * ROW_BYTES);
    return checksum.readUInt32LE();
  }
}
