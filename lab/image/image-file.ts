import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  linkSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  writeSync,
} from "node:fs";
import { statRegularFile, withFile } from "../../host/files/access";
import { InputError, locate, printable } from "../../sim/errors";
import { inUse, LOCK_FLAGS, lockOpenFile } from "./lock";

const OUT_OF_ROOM = ["ENOSPC", "EDQUOT", "EFBIG"];

/** An image's file, held against other openers. A new one gets its name only once it is whole. */
export class ImageFile {
  /** A write has found the disk full. None is tried after that. */
  isFull = false;
  private unlock = (): void => {};

  private constructor(
    readonly path: string,
    private readonly descriptor: number,
    private temporary: string | undefined,
  ) {}

  /** Begins a new one if there is no such file, and it may be written. */
  static async open(path: string, isReadOnly: boolean): Promise<ImageFile> {
    if (path === "" || path === "-") throw new InputError("--image needs a file's name.");
    const temporary = isReadOnly || existsSync(path) ? undefined : `${path}.${process.pid}.tmp`;
    if (temporary === undefined) statRegularFile(path);
    const flags =
      (isReadOnly ? constants.O_RDONLY : constants.O_RDWR) |
      (temporary === undefined ? 0 : constants.O_CREAT | constants.O_EXCL);
    const descriptor = withFile(path, () => {
      try {
        return openSync(temporary ?? path, flags | LOCK_FLAGS);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
        throw new InputError(`${printable(path)}: ${inUse().message}`);
      }
    });
    const file = new ImageFile(path, descriptor, temporary);
    file.unlock = await lockOpenFile(descriptor).catch((error: unknown) => {
      file.close();
      return file.blame(() => {
        throw error;
      });
    });
    return file;
  }

  /** To read a file that the caller's process already holds. */
  static borrow(path: string): ImageFile {
    return new ImageFile(
      path,
      withFile(path, () => openSync(path, "r")),
      undefined,
    );
  }

  get isNew(): boolean {
    return this.temporary !== undefined;
  }

  get bytes(): number {
    return fstatSync(this.descriptor).size;
  }

  /** Puts the file's name before any complaint. */
  blame<Result>(action: () => Result): Result {
    return withFile(this.path, () => locate(printable(this.path), action));
  }

  read(target: Buffer, at: number): Buffer {
    return target.subarray(0, readSync(this.descriptor, target, 0, target.length, at));
  }

  /** Returns false if the disk is full. */
  write(source: Buffer, at: number): boolean {
    try {
      for (let done = 0; done < source.length && !this.isFull;)
        done += writeSync(this.descriptor, source, done, source.length - done, at + done);
    } catch (error) {
      this.isFull = OUT_OF_ROOM.includes((error as NodeJS.ErrnoException).code ?? "");
      this.blame(() => {
        if (!this.isFull) throw error;
      });
    }
    return !this.isFull;
  }

  resize(bytes: number): void {
    withFile(this.path, () => ftruncateSync(this.descriptor, bytes));
  }

  /** Makes all that was written safe from a crash of this machine, and gives a new file its name. */
  commit(): void {
    const { temporary, path } = this;
    if (temporary !== undefined && this.isFull)
      throw new InputError(
        `${printable(path)}: the disk is full. Free some space, or choose another place.`,
      );
    if (!this.isFull) withFile(path, () => fsyncSync(this.descriptor));
    if (temporary === undefined) return;
    this.blame(() => {
      try {
        // Unlike a rename, it cannot replace an image that has been made meanwhile.
        linkSync(temporary, path);
      } catch {
        if (existsSync(path)) throw inUse();
        renameSync(temporary, path);
      }
    });
    rmSync(temporary, { force: true });
    this.temporary = undefined;
  }

  close(): void {
    closeSync(this.descriptor);
    if (this.temporary !== undefined) rmSync(this.temporary, { force: true });
    this.unlock();
  }
}
