import { crc32 } from "node:zlib";
import type * as Fflate from "fflate";
import { InputError, printable } from "../../sim/errors";
import { Fifo } from "../../sim/fifo";
import { KiB } from "../../sim/units";
import { readHead, readInto, statRegularFile } from "./access";

/** Deflate can expand a thousandfold, so it is fed in small bites. */
const GZIP_BITE_BYTES = 8 * KiB;
const GZIP_TRAILER_BYTES = 8;

/** A file's bytes in order, unpacked if it is gzipped. */
export class ByteSource {
  private position = 0;
  private readonly fileBytes: number;
  private readonly gunzip: Fflate.Gunzip | undefined = undefined;
  private readonly unpacked = new Fifo<Uint8Array>();
  /** Of the current gzip member. */
  private checksum = 0;

  constructor(private readonly path: string) {
    this.fileBytes = statRegularFile(path).size;
    const head = readHead(path, 2);
    if (head[0] !== 0x1f || head[1] !== 0x8b) return;
    const { Gunzip } = require("fflate") as typeof Fflate;
    this.gunzip = new Gunzip((bytes) => {
      if (bytes.length === 0) return;
      this.checksum = crc32(bytes, this.checksum);
      this.unpacked.push(bytes);
    });
    this.gunzip.onmember = (): void => void (this.checksum = 0);
  }

  get shareRead(): number {
    return this.fileBytes === 0 ? 1 : this.position / this.fileBytes;
  }

  /** Fills `target` as far as the data goes, and returns the bytes given. */
  read(target: Uint8Array): number {
    if (this.gunzip === undefined) {
      const got = readInto(this.path, target, this.position);
      this.position += got;
      return got;
    }
    let filled = 0;
    while (filled < target.length && (this.unpacked.length > 0 || this.position < this.fileBytes)) {
      const bytes = this.unpacked.shift();
      if (bytes === undefined) {
        this.unpackMore(this.gunzip);
        continue;
      }
      const count = Math.min(bytes.length, target.length - filled);
      target.set(bytes.subarray(0, count), filled);
      if (count < bytes.length) this.unpacked.unshift(bytes.subarray(count));
      filled += count;
    }
    return filled;
  }

  private unpackMore(gunzip: Fflate.Gunzip): void {
    const bite = new Uint8Array(Math.min(GZIP_BITE_BYTES, this.fileBytes - this.position));
    readInto(this.path, bite, this.position);
    this.position += bite.length;
    const isLast = this.position === this.fileBytes;
    try {
      gunzip.push(bite, isLast);
    } catch {
      this.refuse();
    }
    if (!isLast) return;
    const trailer = Buffer.alloc(GZIP_TRAILER_BYTES);
    readInto(this.path, trailer, Math.max(0, this.fileBytes - GZIP_TRAILER_BYTES));
    if (trailer.readUInt32LE() !== this.checksum) this.refuse();
  }

  private refuse(): never {
    throw new InputError(
      `${printable(this.path)}: its gzip data is damaged or cut short. Get a whole copy.`,
    );
  }
}

/** The start of a file, unpacked if it is gzipped. */
export function readUnpackedHead(path: string, maxBytes: number): Buffer {
  const head = Buffer.alloc(maxBytes);
  return head.subarray(0, new ByteSource(path).read(head));
}
