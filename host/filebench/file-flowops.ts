import type { Random } from "../../sim/random";
import { roundDown, roundUp, SECTOR_BYTES } from "../../sim/units";
import { Batch, type Task } from "../filesystem/tasks";
import type { AsyncWrites } from "./async-writes";
import type { Descriptors, OpenFile } from "./descriptors";
import type { Flowop } from "./program";
import type { World } from "./world";

/** On Linux, Filebench's `aiowait` only collects what is done, until more than this are not. */
const MOST_UNAWAITED_WRITES = 4096;
const MOST_ASYNC_WRITES = 4 * MOST_UNAWAITED_WRITES;

/** One thread's flowops on files. Each returns the bytes that it moved, or undefined if it does not count as an operation. */
export class FileFlowops {
  private readonly unfinished = new Batch();
  /** A random working set is drawn once for each thread. */
  private readonly workingSets = new Map<Flowop, number>();

  constructor(
    private readonly world: World,
    private readonly random: Random,
    private readonly fds: Descriptors,
    private readonly thread: { readonly asyncWrites: AsyncWrites; readonly memoryBytes: number },
  ) {}

  *read(op: Flowop): Task<number> {
    const file = this.fds.fileFor(op);
    const bytes = this.ioBytes(op);
    const offset = op.flags.random ? this.anywhere(op, file, bytes) : file.position;
    const got = yield* this.readAt(op, file, offset, bytes);
    if (got === 0) file.position = 0;
    else if (!op.flags.random) file.position += got;
    return got;
  }

  *readwholefile(op: Flowop): Task<number> {
    const file = this.fds.fileFor(op);
    const stepBytes = op.ioBytes(this.random) || this.rangeBytes(op, file);
    file.position = 0;
    do file.position += yield* this.readAt(op, file, file.position, stepBytes);
    while (stepBytes > 0 && file.position < file.inode.sizeBytes && !this.world.isOver);
    return file.position;
  }

  *write(op: Flowop): Task<number> {
    const file = this.fds.fileFor(op);
    const bytes = this.ioBytes(op);
    return yield* this.writeAt(op, file, this.placeToWrite(op, file, bytes), bytes);
  }

  *aiowrite(op: Flowop): Task<number> {
    const { world, unfinished } = this;
    const file = this.fds.fileFor(op);
    const bytes = this.ioBytes(op);
    if (!op.flags.random) world.wouldFail(op, "it is not random", "writes in order");
    if (unfinished.pending > MOST_ASYNC_WRITES) {
      world.note(
        op,
        "backlog",
        "it is held to the drive's pace, where Filebench queues without end.",
      );
      yield* unfinished.drain(MOST_ASYNC_WRITES);
    }
    unfinished.pending++;
    this.thread.asyncWrites.add(
      file,
      this.writeLater(op, file, this.placeToWrite(op, file, bytes), bytes),
    );
    yield* this.call();
    return bytes;
  }

  *aiowait(): Task<number> {
    yield* this.unfinished.drain(MOST_UNAWAITED_WRITES);
    return 0;
  }

  /** Filebench's loop makes its last write a whole one too, unless that is the only one. */
  *writewholefile(op: Flowop): Task<number> {
    const file = this.fds.fileFor(op);
    // With no srcfd it looks at fd 0 all the same.
    const source = this.fds.files.get(op.sourceFd);
    if (source === undefined && op.sourceFd > 0)
      this.world.wouldFail(op, "its srcfd has no file", "takes the size of its own");
    const ownBytes = this.rangeBytes(op, file);
    const totalBytes = source === undefined ? ownBytes : source.fileset.nominalBytes[source.name];
    const stepBytes = Math.min(totalBytes, op.ioBytes(this.random) || ownBytes || totalBytes);
    const endBytes = totalBytes === 0 ? 0 : roundUp(totalBytes, stepBytes);
    let doneBytes = 0;
    while (doneBytes < endBytes && !this.world.isOver)
      doneBytes += yield* this.writeAt(op, file, file.position + doneBytes, stepBytes);
    file.position += doneBytes;
    return doneBytes;
  }

  *appendfile(op: Flowop, bytes = this.ioBytes(op)): Task<number> {
    const file = this.fds.fileFor(op);
    const offset = file.inode.sizeBytes;
    file.position = offset + bytes;
    return yield* this.writeAt(op, file, offset, bytes);
  }

  *appendfilerand(op: Flowop): Task<number> {
    const bytes = this.random.below(Math.max(0, this.ioBytes(op) - 1));
    return bytes === 0 ? 0 : yield* this.appendfile(op, bytes);
  }

  *openfile(op: Flowop): Task<number> {
    this.fds.open(op, this.fds.fdOf(op));
    return yield* this.call();
  }

  *createfile(op: Flowop): Task<number> {
    const { fds } = this;
    const fileset = fds.filesetOf(op);
    const name = fds.pick(op, false);
    const inode = fileset.create(name);
    fds.attach(op, fds.fdOf(op), name);
    yield* this.world.fileSystem.link(inode, fileset.directoryBlockOf(name));
    return yield* this.call();
  }

  *closefile(op: Flowop): Task<number> {
    if (!this.fds.close(this.fds.fdOf(op)))
      this.world.wouldFail(op, "its fd is not open", "goes on");
    return yield* this.call();
  }

  /** The file that its fd last had, or else the next. One that is open elsewhere is spared. */
  *deletefile(op: Flowop): Task<number | undefined> {
    const { fds } = this;
    const fd = fds.fdOf(op);
    const own = fd > 0 ? fds.files.get(fd) : undefined;
    const fileset = own?.fileset ?? fds.filesetOf(op);
    const name = own?.name ?? fds.pick(op, true);
    if (own !== undefined) {
      if (fds.close(fd))
        this.world.note(
          op,
          "open",
          "it closes the file that it deletes, which Filebench leaves open.",
        );
      fds.files.delete(fd);
    }
    const isSpared = fileset.openCounts.has(name);
    if (!isSpared && fileset.files.exists(name))
      yield* this.world.fileSystem.unlink(fileset.remove(name), fileset.directoryBlockOf(name));
    yield* this.call();
    return isSpared ? undefined : 0;
  }

  /** It moves the rotation on, so it changes which files the other flowops get. */
  *statfile(op: Flowop): Task<number> {
    const fd = this.fds.fdOf(op);
    if (fd > 0 && this.fds.opened(fd) !== undefined) return yield* this.call();
    if (op.fileset === undefined) this.world.wouldFail(op, "it names no fileset", "goes on");
    else this.fds.pick(op, true);
    return yield* this.call();
  }

  *fsync(op: Flowop): Task<number> {
    const { fds } = this;
    const fd = fds.fdOf(op);
    if (fds.opened(fd) === undefined)
      this.world.wouldFail(op, "its fd is not open", "opens a file");
    yield* this.world.fileSystem.fsync((fds.opened(fd) ?? fds.open(op, fd)).inode);
    return yield* this.call();
  }

  *fsyncset(op: Flowop): Task<number> {
    const fileset = this.fds.filesetOf(op);
    for (const file of this.fds.files.values())
      if (file.isOpen && file.fileset === fileset) yield* this.world.fileSystem.fsync(file.inode);
    return yield* this.call();
  }

  *makedir(op: Flowop, exists = true): Task<number> {
    const fileset = this.fds.filesetOf(op);
    const name = this.fds.pickDirectory(op, !exists);
    fileset.directories.set(name, exists);
    yield* this.world.fileSystem.link(fileset.directoryInode(name), fileset.directoryBlockOf(name));
    return yield* this.call();
  }

  *removedir(op: Flowop): Task<number> {
    return yield* this.makedir(op, false);
  }

  *listdir(op: Flowop): Task<number> {
    const { width, entries } = this.fds.filesetOf(op).spec;
    const listBytes = 32 * Math.min(width, entries);
    yield this.world.compute(listBytes);
    return 0;
  }

  private *call(): Task<number> {
    yield this.world.compute(0);
    return 0;
  }

  private *readAt(op: Flowop, file: OpenFile, offset: number, bytes: number): Task<number> {
    const { directio, noreadahead } = file.opener.flags;
    this.checkAccess(op, file, "writeonly", offset, bytes);
    const how = { isDirect: directio, readsAhead: !op.flags.random && !noreadahead };
    const got = yield* this.world.fileSystem.read(file.inode, offset, bytes, how);
    yield this.world.compute(directio ? 0 : got);
    return got;
  }

  /** `dsync` opens a file with O_SYNC, under which even a direct write is followed by an fsync. */
  private *writeAt(op: Flowop, file: OpenFile, offset: number, bytes: number): Task<number> {
    const { fileSystem } = this.world;
    const { directio, dsync } = file.opener.flags;
    this.checkAccess(op, file, "readonly", offset, bytes);
    yield* fileSystem.write(file.inode, offset, bytes, directio);
    if (dsync && bytes > 0) yield* fileSystem.fsync(file.inode);
    yield this.world.compute(directio ? 0 : bytes);
    return bytes;
  }

  private *writeLater(op: Flowop, file: OpenFile, offset: number, bytes: number): Task {
    yield* this.writeAt(op, file, offset, bytes);
    this.unfinished.onDone();
  }

  private checkAccess(
    op: Flowop,
    file: OpenFile,
    barred: string,
    offset: number,
    bytes: number,
  ): void {
    if (bytes > (this.thread.memoryBytes || Infinity))
      this.world.wouldFail(op, "its iosize is larger than its thread's memsize", "goes on");
    if (file.fileset.spec.access === barred)
      this.world.wouldFail(op, `its fileset is ${barred}`, "goes on");
    if (file.opener.flags.directio && (offset | bytes) % SECTOR_BYTES !== 0)
      this.world.wouldFail(op, "its direct I/O is not in whole sectors", "takes whole blocks");
  }

  private ioBytes(op: Flowop): number {
    const bytes = op.ioBytes(this.random);
    if (bytes === 0) this.world.wouldFail(op, "its iosize came to 0", "moves nothing that time");
    return bytes;
  }

  /** A working set may be larger than the file, and is scaled down with it. */
  private rangeBytes(op: Flowop, { fileset, name }: OpenFile): number {
    let bytes = this.workingSets.get(op);
    if (bytes === undefined) this.workingSets.set(op, (bytes = op.workingSetBytes(this.random)));
    return Math.floor(bytes * fileset.spec.sizeShare) || fileset.nominalBytes[name];
  }

  private placeToWrite(op: Flowop, file: OpenFile, bytes: number): number {
    return op.flags.random ? this.anywhere(op, file, bytes) : (file.position += bytes) - bytes;
  }

  private anywhere(op: Flowop, file: OpenFile, bytes: number): number {
    const roomBytes = this.rangeBytes(op, file) - bytes;
    if (roomBytes < 0 && file.fileset.spec.sizeShare === 1)
      this.world.wouldFail(
        op,
        "its iosize is larger than its file or working set",
        "uses offset 0",
      );
    return bytes === 0 || roomBytes < 0 ? 0 : roundDown(this.random.below(roomBytes), bytes);
  }
}
