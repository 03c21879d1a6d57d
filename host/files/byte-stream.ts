import { InputError, printable } from "../../sim/errors";
import { KiB } from "../../sim/units";
import { readInto } from "./access";

/** Puts some bytes in `target` and says how many, which is none only at the end. */
type Pull = (target: Uint8Array) => number;

/** Each chunk may be overwritten once the next is asked for. */
export type Chunks = Generator<Uint8Array, void>;

const NO_BYTES = new Uint8Array(0);
const SKIP_BYTES = 256 * KiB;

/** Bytes in order: a file's, or those that are unpacked from another stream. */
export class ByteStream {
  private held: Uint8Array = NO_BYTES;

  constructor(
    /** For error messages. */
    readonly path: string,
    private readonly pull: Pull,
  ) {}

  static of(path: string, chunks: Chunks): ByteStream {
    let chunk: Uint8Array = NO_BYTES;
    return new ByteStream(path, (target) => {
      while (chunk.length === 0) {
        const next = chunks.next();
        if (next.done === true) return 0;
        chunk = next.value;
      }
      const count = Math.min(chunk.length, target.length);
      target.set(chunk.subarray(0, count));
      chunk = chunk.subarray(count);
      return count;
    });
  }

  /** Fills `target` as far as the data goes, and returns the bytes given. */
  read(target: Uint8Array): number {
    let filled = Math.min(this.held.length, target.length);
    target.set(this.held.subarray(0, filled));
    this.held = this.held.subarray(filled);
    for (let got = -1; got !== 0 && filled < target.length; filled += got)
      got = this.pull(target.subarray(filled));
    return filled;
  }

  /** The next bytes, which are fewer than `count` only at the end. */
  take(count: number): Buffer {
    const bytes = Buffer.allocUnsafe(count);
    return bytes.subarray(0, this.read(bytes));
  }

  peek(count: number): Buffer {
    const bytes = this.take(count);
    this.putBack(bytes);
    return bytes;
  }

  putBack(bytes: Uint8Array): void {
    this.held = Buffer.concat([bytes, this.held]);
  }

  /** Returns the bytes passed, which are fewer than `count` only at the end. */
  skip(count: number): number {
    const scratch = Buffer.allocUnsafe(Math.min(count, SKIP_BYTES));
    let passed = 0;
    for (let got = -1; got !== 0 && passed < count; passed += got)
      got = this.read(scratch.subarray(0, Math.min(scratch.length, count - passed)));
    return passed;
  }

  /** The next `count` bytes, which must all be there, as a stream of their own. */
  part(count: number, kind: string, atEnd?: () => void): ByteStream {
    let left = count;
    return new ByteStream(this.path, (target) => {
      if (left === 0) return 0;
      const got = this.read(target.subarray(0, Math.min(left, target.length)));
      if (got === 0) this.refuseDamaged(kind);
      left -= got;
      if (left === 0) atEnd?.();
      return got;
    });
  }

  refuse(causeAndRemedy: string): never {
    throw new InputError(`${printable(this.path)}: ${causeAndRemedy}.`);
  }

  refuseDamaged(kind: string): never {
    this.refuse(`its ${kind} data is damaged or cut short. Get a whole copy`);
  }
}

/** It holds no descriptor, so it needs no closing. */
export class FileStream extends ByteStream {
  position = 0;

  constructor(
    path: string,
    readonly sizeBytes: number,
  ) {
    super(path, (target) => {
      const got = readInto(path, target, this.position);
      this.position += got;
      return got;
    });
  }

  override putBack(bytes: Uint8Array): void {
    this.position -= bytes.length;
  }

  override skip(count: number): number {
    const passed = Math.max(0, Math.min(count, this.sizeBytes - this.position));
    this.position += passed;
    return passed;
  }
}
