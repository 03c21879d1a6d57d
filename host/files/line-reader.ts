import { InputError, printable } from "../../sim/errors";
import { formatBytes, KiB } from "../../sim/units";
import { ByteSource } from "./byte-source";
import { detectEncoding } from "./text";

const BLOCK_BYTES = 256 * KiB;
export const MAX_LINE_BYTES = 16 * KiB;
export const LINE_FEED = 0x0a;
export const CARRIAGE_RETURN = 0x0d;

/**
 * Streams a text file of any size as UTF-8, in blocks that end on a line end. Callers scan `bytes`
 * themselves, which is several times faster than making a string of each line.
 */
export class LineReader {
  /** UTF-16 can grow by half on its way to UTF-8. */
  readonly bytes = Buffer.allocUnsafeSlow(MAX_LINE_BYTES + 2 * BLOCK_BYTES);
  /** The block is `bytes` up to here. */
  end = 0;
  nulBytes = 0;
  private filled = 0;
  private readonly source: ByteSource;
  private readonly decoder: InstanceType<typeof TextDecoder> | undefined;

  constructor(readonly path: string) {
    this.source = new ByteSource(path);
    const head = this.source.stream.peek(4);
    const encoding = detectEncoding(head);
    this.decoder = encoding === "utf-8" ? undefined : new TextDecoder(encoding);
    if (head.toString("utf8").startsWith("\ufeff")) this.source.stream.skip(3);
  }

  get shareRead(): number {
    return this.source.shareRead;
  }

  /** Moves to the next block; false at the end of the file. `line` is for error messages. */
  nextBlock(line: number): boolean {
    const { bytes } = this;
    this.filled = bytes.copy(bytes, 0, this.end, this.filled);
    this.end = 0;
    while (this.end === 0) {
      if (this.filled > MAX_LINE_BYTES) this.refuseLongLine(line);
      if (!this.readMore()) {
        if (this.filled === 0) return false;
        bytes[this.filled++] = LINE_FEED;
      }
      this.end = this.afterLastLineEnd();
    }
    return true;
  }

  refuseLongLine(line: number): never {
    throw new InputError(
      `${printable(this.path)}:${line}: the line is over ${formatBytes(MAX_LINE_BYTES)} long. ` +
        `Check that this is a text file with one request a line.`,
    );
  }

  private readMore(): boolean {
    const room = this.bytes.subarray(this.filled);
    const target = this.decoder === undefined ? room : Buffer.allocUnsafe(BLOCK_BYTES);
    const got = this.source.stream.read(target.subarray(0, BLOCK_BYTES));
    const text = this.decoder?.decode(target.subarray(0, got), { stream: true });
    const start = this.filled;
    this.filled += text === undefined ? got : room.write(text);
    this.dropNuls(start);
    return got > 0;
  }

  /** Archives and crashed writers pad files with them. */
  private dropNuls(start: number): void {
    const { bytes, filled } = this;
    const first = bytes.subarray(0, filled).indexOf(0, start);
    if (first < 0) return;
    this.filled = first;
    for (let at = first; at < filled; at++) if (bytes[at] !== 0) bytes[this.filled++] = bytes[at];
    this.nulBytes += filled - this.filled;
  }

  private afterLastLineEnd(): number {
    const { bytes, filled } = this;
    for (let end = filled; end > 0; end--) {
      // A return in last place may have its line feed in the next block.
      if (bytes[end - 1] === LINE_FEED || (bytes[end - 1] === CARRIAGE_RETURN && end < filled))
        return end;
    }
    return 0;
  }
}
