import { randomBytes } from "node:crypto";
import {
  closeSync,
  constants,
  existsSync,
  fdatasyncSync,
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
import { dirname } from "node:path";
import { statRegularFile } from "../../host/files/access";
import { InputError, locate, printable, withFile } from "../../sim/errors";
import { inUse, type Lock, LOCK_FLAGS, lockOpenFile } from "./lock";

const OUT_OF_ROOM = ["ENOSPC", "EDQUOT", "EFBIG"];
/** Windows, some file systems, and a directory that we may not list. */
const CANNOT_SYNC_DIRECTORY = ["EINVAL", "ENOTSUP", "EISDIR", "EPERM", "EACCES"];

function syncDirectory(path: string): void {
  let descriptor: number | undefined;
  try {
    fsyncSync((descriptor = openSync(path, "r")));
  } catch (error) {
    if (!CANNOT_SYNC_DIRECTORY.includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** An image's file, held against other openers. A new one gets its name only once it is whole. */
export class ImageFile {
  /** A write has found the disk full. None is tried after that. */
  isFull = false;
  lock: Lock | undefined = undefined;
  /** The system drops what it failed to sync, and a later sync would succeed without it. So this is final. */
  private syncFailure: InputError | undefined = undefined;

  private constructor(
    readonly path: string,
    private readonly descriptor: number,
    private temporary: string | undefined,
  ) {}

  /** Begins a new one if there is no such file, and it may be written. */
  static async open(path: string, isReadOnly: boolean): Promise<ImageFile> {
    if (path === "" || path === "-") throw new InputError("--image needs a file's name.");
    // Process ids repeat among containers.
    const suffix = randomBytes(4).toString("hex");
    const temporary = isReadOnly || existsSync(path) ? undefined : `${path}.${suffix}.tmp`;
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
    file.lock = await lockOpenFile(descriptor, isReadOnly).catch((error: unknown) => {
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
    if (this.syncFailure !== undefined) throw this.syncFailure;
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

  /** Makes all that was written safe from a crash of this machine. */
  sync(): void {
    try {
      if (this.syncFailure === undefined) fdatasyncSync(this.descriptor);
    } catch (error) {
      this.syncFailure = new InputError(
        `${printable(this.path)}: the disk failed to sync it (${(error as Error).message}). Check the disk and its free space.`,
      );
    }
    if (this.syncFailure !== undefined) throw this.syncFailure;
  }

  /** Syncs, and gives a new file its name. */
  commit(): void {
    const { temporary, path } = this;
    if (temporary !== undefined && this.isFull)
      throw new InputError(
        `${printable(path)}: the disk is full. Free some space, or choose another place.`,
      );
    if (!this.isFull) this.sync();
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
    withFile(path, () => syncDirectory(dirname(path)));
  }

  close(): void {
    closeSync(this.descriptor);
    if (this.temporary !== undefined) rmSync(this.temporary, { force: true });
    this.lock?.release();
  }
}
