import { InputError } from "../../sim/errors";
import type { Random } from "../../sim/random";
import { roundDown } from "../../sim/units";
import type { Inode } from "../filesystem/inode";
import { Batch, type Task } from "../filesystem/tasks";
import type { Fileset } from "./fileset";
import type { Flowop } from "./program";
import type { World } from "./world";

/** Filebench's limits. */
const ROTATING_FDS = 128;
const MOST_ASYNC_WRITES = 1024;

/** The thread has run out of files, or has reached a `finishon` limit. */
export class ThreadDone extends Error {}

interface OpenFile {
  readonly fileset: Fileset;
  readonly name: number;
  readonly inode: Inode;
  position: number;
}

/** One thread's open files, and the flowops that use them. Each returns the bytes that it moved. */
export class FileFlowops {
  private readonly open = new Map<number, OpenFile>();
  private readonly lastClosed = new Map<number, OpenFile>();
  private readonly asyncWrites = new Batch();
  private rotor = 0;

  constructor(
    private readonly world: World,
    private readonly random: Random,
  ) {}

  *read(op: Flowop): Task<number> {
    const file = this.fileFor(op);
    const bytes = op.ioBytes(this.random);
    const offset = op.flags.random ? this.anywhere(op, file, bytes) : file.position;
    const got = yield* this.readAt(op, file, offset, bytes);
    if (!op.flags.random) file.position = got === 0 ? 0 : offset + got;
    return got;
  }

  *readwholefile(op: Flowop): Task<number> {
    const file = this.fileFor(op);
    const stepBytes = op.ioBytes(this.random) || file.inode.sizeBytes;
    for (file.position = 0; file.position < file.inode.sizeBytes && !this.world.isOver;) {
      file.position += yield* this.readAt(op, file, file.position, stepBytes);
    }
    return file.position;
  }

  *write(op: Flowop, batch?: Batch): Task<number> {
    const file = this.fileFor(op);
    const bytes = op.ioBytes(this.random);
    const offset = op.flags.random ? this.anywhere(op, file, bytes) : file.position;
    if (!op.flags.random) file.position += bytes;
    return yield* this.writeAt(op, file, offset, bytes, batch);
  }

  /** As with libaio, only direct writes are really asynchronous. */
  *aiowrite(op: Flowop): Task<number> {
    yield* this.asyncWrites.drain(MOST_ASYNC_WRITES);
    return yield* this.write(op, this.asyncWrites);
  }

  /** Filebench waits for half of them. */
  *aiowait(): Task<number> {
    yield* this.asyncWrites.drain(this.asyncWrites.pending >> 1);
    return 0;
  }

  *writewholefile(op: Flowop): Task<number> {
    const file = this.fileFor(op);
    const source = this.open.get(op.sourceFd) ?? file;
    const totalBytes = source.fileset.nominalBytes[source.name];
    const stepBytes = op.ioBytes(this.random) || totalBytes;
    let doneBytes = 0;
    while (doneBytes < totalBytes && !this.world.isOver) {
      doneBytes += yield* this.writeAt(
        op,
        file,
        file.position + doneBytes,
        Math.min(stepBytes, totalBytes - doneBytes),
      );
    }
    file.position += doneBytes;
    return doneBytes;
  }

  *appendfile(op: Flowop, bytes = op.ioBytes(this.random)): Task<number> {
    const file = this.fileFor(op);
    return yield* this.writeAt(op, file, file.inode.sizeBytes, bytes);
  }

  *appendfilerand(op: Flowop): Task<number> {
    return yield* this.appendfile(op, 1 + this.random.below(op.ioBytes(this.random)));
  }

  *openfile(op: Flowop): Task<number> {
    const fd = this.fdOf(op);
    this.close(fd);
    this.openAny(op, fd);
    return yield* this.call();
  }

  *createfile(op: Flowop): Task<number> {
    const fileset = this.filesetOf(op);
    const name = this.orDone(
      fileset.files.pick(false, this.random, op.fileIndex?.(this.random)),
      op,
    );
    const inode = fileset.create(name);
    const fd = this.fdOf(op);
    this.close(fd);
    this.attach(fd, fileset, name);
    yield* this.world.fileSystem.link(inode, fileset.directoryBlockOf(name));
    return yield* this.call();
  }

  *closefile(op: Flowop): Task<number> {
    this.close(op.fd);
    return yield* this.call();
  }

  /** The file of its fd, or else one that nobody has open. */
  *deletefile(op: Flowop): Task<number> {
    const own = op.fd > 0 ? (this.open.get(op.fd) ?? this.lastClosed.get(op.fd)) : undefined;
    const fileset = own?.fileset ?? this.filesetOf(op);
    if (own !== undefined) this.close(op.fd);
    let name =
      own?.name ??
      this.orDone(fileset.files.pick(true, this.random, op.fileIndex?.(this.random)), op);
    for (let tries = 0; own === undefined && fileset.openCounts.has(name) && tries < 64; tries++) {
      name = fileset.files.pick(true, this.random) as number;
    }
    if (fileset.files.exists(name) && !fileset.openCounts.has(name)) {
      yield* this.world.fileSystem.unlink(fileset.remove(name), fileset.directoryBlockOf(name));
    }
    return yield* this.call();
  }

  *statfile(op: Flowop): Task<number> {
    if (op.fileset !== undefined) this.orDone(this.filesetOf(op).files.pick(true, this.random), op);
    return yield* this.call();
  }

  *fsync(op: Flowop): Task<number> {
    yield* this.world.fileSystem.fsync(this.fileFor(op).inode);
    return yield* this.call();
  }

  *fsyncset(op: Flowop): Task<number> {
    const fileset = this.filesetOf(op);
    for (const file of this.open.values())
      if (file.fileset === fileset) yield* this.world.fileSystem.fsync(file.inode);
    return yield* this.call();
  }

  *makedir(op: Flowop, exists = true): Task<number> {
    const fileset = this.filesetOf(op);
    const name = this.orDone(fileset.directories.pick(!exists, this.random), op);
    fileset.directories.set(name, exists);
    yield* this.world.fileSystem.link(fileset.directoryInode(name), fileset.directoryBlockOf(name));
    return yield* this.call();
  }

  *removedir(op: Flowop): Task<number> {
    return yield* this.makedir(op, false);
  }

  *listdir(op: Flowop): Task<number> {
    const { width, entries } = this.filesetOf(op).spec;
    const listBytes = 32 * Math.min(width, entries);
    yield this.world.compute(listBytes);
    return 0;
  }

  private *call(): Task<number> {
    yield this.world.compute(0);
    return 0;
  }

  private *readAt(
    { flags }: Flowop,
    { inode }: OpenFile,
    offset: number,
    bytes: number,
  ): Task<number> {
    const how = { isDirect: flags.directio, readsAhead: !flags.random && !flags.noreadahead };
    const got = yield* this.world.fileSystem.read(inode, offset, bytes, how);
    yield this.world.compute(flags.directio ? 0 : got);
    return got;
  }

  private *writeAt(
    { flags }: Flowop,
    { inode }: OpenFile,
    offset: number,
    bytes: number,
    asyncBatch?: Batch,
  ): Task<number> {
    const { fileSystem } = this.world;
    if (flags.directio) {
      const batch = asyncBatch ?? new Batch();
      yield* fileSystem.write(inode, offset, bytes, { batch, isForced: flags.dsync });
      if (asyncBatch === undefined) yield* batch.drain();
    } else {
      yield* fileSystem.write(inode, offset, bytes);
      if (flags.dsync) yield* fileSystem.fsync(inode);
    }
    yield this.world.compute(flags.directio ? 0 : bytes);
    return bytes;
  }

  private anywhere(op: Flowop, { fileset, name }: OpenFile, bytes: number): number {
    const rangeBytes = Math.min(op.workingSetBytes || Infinity, fileset.nominalBytes[name]);
    return bytes === 0
      ? 0
      : roundDown(this.random.below(Math.max(1, rangeBytes - bytes + 1)), bytes);
  }

  private fdOf({ fd, flags }: Flowop): number {
    return fd === 0 && flags.opennext ? -1 - (this.rotor++ % ROTATING_FDS) : fd;
  }

  /** A flowop whose fd is not open opens a file for itself, and keeps it. */
  private fileFor(op: Flowop): OpenFile {
    const fd = this.fdOf(op);
    return this.open.get(fd) ?? this.openAny(op, fd);
  }

  private openAny(op: Flowop, fd: number): OpenFile {
    const fileset = this.filesetOf(op);
    // A single file that is not there yet is made by opening it.
    if (fileset.spec.entries === 1 && fileset.files.existing === 0) fileset.create(0);
    return this.attach(
      fd,
      fileset,
      this.orDone(fileset.files.pick(true, this.random, op.fileIndex?.(this.random)), op),
    );
  }

  private attach(fd: number, fileset: Fileset, name: number): OpenFile {
    const file = { fileset, name, inode: fileset.inodeOf(name), position: 0 };
    fileset.openCounts.set(name, (fileset.openCounts.get(name) ?? 0) + 1);
    this.open.set(fd, file);
    return file;
  }

  private close(fd: number): void {
    const file = this.open.get(fd);
    if (file === undefined) return;
    const { openCounts } = file.fileset;
    const count = (openCounts.get(file.name) as number) - 1;
    if (count === 0) openCounts.delete(file.name);
    else openCounts.set(file.name, count);
    this.open.delete(fd);
    this.lastClosed.set(fd, file);
  }

  private filesetOf(op: Flowop): Fileset {
    const fileset = op.fileset === undefined ? undefined : this.world.filesets.get(op.fileset);
    if (fileset !== undefined) return fileset;
    throw new InputError(
      `${op.place}: this flowop has no open file and names no fileset. Add filesetname=, or open its fd first.`,
    );
  }

  private orDone(name: number | undefined, op: Flowop): number {
    if (name === undefined) throw new ThreadDone(`${op.name} found no file to use`);
    return name;
  }
}
