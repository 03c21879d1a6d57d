import { KiB } from "../../sim/units";

/** File systems start every file on such a boundary, and so do we. */
export const FILE_BLOCK_BYTES = 4 * KiB;

export interface SourceFile {
  readonly offsetBytes: number;
  readonly paddedBytes: number;
}

/** The bytes that writes carry. It wraps round, so any amount can be drawn from it. */
export class ContentPool {
  /** `bytes` is a whole number of file blocks. `source` is what a report calls it. */
  constructor(
    readonly bytes: Buffer,
    readonly source: string,
    private readonly files: readonly SourceFile[],
  ) {}

  /** The file that lies that far through the pool, so that larger ones are the likelier. */
  fileAt(share: number): SourceFile {
    let [low, high] = [0, this.files.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.files[middle].offsetBytes <= share * this.bytes.length) low = middle;
      else high = middle - 1;
    }
    return this.files[low];
  }

  copyTo(target: Buffer, targetStart: number, poolOffset: number, length: number): void {
    for (let done = 0, from = poolOffset % this.bytes.length; done < length; from = 0) {
      const end = Math.min(from + length - done, this.bytes.length);
      done += this.bytes.copy(target, targetStart + done, from, end);
    }
  }
}

/** Deals a pool out to one writer, in order. */
export class ContentCursor {
  private position = 0;

  constructor(readonly pool: ContentPool) {}

  /** Returns a pool offset that keeps the pool's blocks in line with the drive's. */
  take(driveOffset: number, bytes: number): number {
    const skipBytes = (driveOffset - this.position) & (FILE_BLOCK_BYTES - 1);
    const offset = (this.position + skipBytes) % this.pool.bytes.length;
    this.position = offset + bytes;
    return offset;
  }
}
