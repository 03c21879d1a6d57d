import { InputError, printable } from "../../sim/errors";
import type { Random } from "../../sim/random";
import type { Inode } from "../filesystem/inode";
import type { Fileset } from "./fileset";
import type { Rotor } from "./names";
import type { Flowop } from "./program";
import type { World } from "./world";

/** Filebench's limit. */
const ROTATING_FDS = 128;
const OPEN_FLAGS = ["directio", "dsync", "noreadahead"] as const;

/** The thread has run out of files, or has reached a `finishon` limit. */
export class ThreadDone extends Error {}

export interface OpenFile {
  readonly fileset: Fileset;
  readonly name: number;
  readonly inode: Inode;
  /** Its flags hold for all that is done through the descriptor, whatever later flowops say. */
  readonly opener: Flowop;
  position: number;
  isOpen: boolean;
}

/** One thread's file descriptors, and its picks of files for them. */
export class Descriptors {
  /** A closed descriptor still names its file, for `deletefile` and `srcfd`. */
  readonly files = new Map<number, OpenFile>();
  /** Files that flowops opened for themselves, which Filebench counts as operations. */
  ownOpens = 0;
  private fdRotor = 0;
  /** With `opennext`, each thread goes through a fileset by itself. */
  private readonly fileRotors = new Map<Fileset, Rotor>();

  constructor(
    private readonly world: World,
    private readonly random: Random,
  ) {}

  fdOf({ fd, flags }: Flowop): number {
    if (fd > 0 || !flags.opennext) return fd;
    return (this.fdRotor = (this.fdRotor || ROTATING_FDS) - 1);
  }

  opened(fd: number): OpenFile | undefined {
    const file = this.files.get(fd);
    return file?.isOpen === true ? file : undefined;
  }

  /** A flowop whose fd is not open opens a file for itself, and keeps it. */
  fileFor(op: Flowop, fd = this.fdOf(op)): OpenFile {
    const file = this.opened(fd);
    if (file === undefined) {
      this.ownOpens++;
      return this.open(op, fd);
    }
    if (file.opener !== op) this.noteUnheeded(op, fd, file);
    return file;
  }

  open(op: Flowop, fd: number): OpenFile {
    const fileset = this.filesetOf(op);
    if (fileset.spec.entries === 1 && fileset.isUnused && !fileset.files.exists(0)) {
      this.world.wouldFail(op, "its file has no prealloc and was never created", "makes it");
      fileset.create(0);
    }
    let rotor = op.flags.opennext ? this.fileRotors.get(fileset) : undefined;
    if (op.flags.opennext && rotor === undefined)
      this.fileRotors.set(fileset, (rotor = { next: 0 }));
    return this.attach(op, fd, this.pick(op, true, rotor));
  }

  attach(opener: Flowop, fd: number, name: number): OpenFile {
    if (this.close(fd)) this.world.wouldFail(opener, "its fd is still open", "closes it first");
    const fileset = this.filesetOf(opener);
    const file = { fileset, name, inode: fileset.inodeOf(name), opener, position: 0, isOpen: true };
    fileset.openCounts.set(name, (fileset.openCounts.get(name) ?? 0) + 1);
    this.files.set(fd, file);
    return file;
  }

  /** False if it was not open. */
  close(fd: number): boolean {
    const file = this.opened(fd);
    if (file === undefined) return false;
    const { openCounts } = file.fileset;
    const count = (openCounts.get(file.name) as number) - 1;
    if (count === 0) openCounts.delete(file.name);
    else openCounts.set(file.name, count);
    file.isOpen = false;
    return true;
  }

  pick(op: Flowop, exists: boolean, rotor?: Rotor): number {
    const { files } = this.filesetOf(op);
    const index = op.fileIndex?.(this.random);
    return this.orDone(
      index === undefined ? files.next(exists, rotor) : files.from(index, exists),
      op,
    );
  }

  /** Filebench takes a directory's index as a share of half of them. */
  pickDirectory(op: Flowop, exists: boolean): number {
    const { directories } = this.filesetOf(op);
    const index = op.fileIndex?.(this.random);
    return this.orDone(
      index === undefined
        ? directories.next(exists)
        : directories.from(index * (directories.count >> 1), exists),
      op,
    );
  }

  filesetOf(op: Flowop): Fileset {
    const fileset = op.fileset === undefined ? undefined : this.world.filesets.get(op.fileset);
    if (fileset !== undefined) return fileset;
    throw new InputError(
      `${op.place}: this flowop has no open file and names no fileset. Add filesetname=, or open its fd first.`,
    );
  }

  private noteUnheeded(op: Flowop, fd: number, { fileset, opener }: OpenFile): void {
    const { world } = this;
    for (const flag of OPEN_FLAGS) {
      if (!op.flags[flag] || opener.flags[flag] || world.hasNoted(op, flag)) continue;
      const cause = `${printable(opener.name)} opened the file without it`;
      world.note(op, flag, `its ${flag} has no effect, as in Filebench, because ${cause}.`);
    }
    if (op.fileset === undefined || op.fileset === fileset.spec.name) return;
    if (world.hasNoted(op, "fileset")) return;
    const held = printable(fileset.spec.name);
    const filebench = fd === 0 ? "as in Filebench" : "where Filebench would stop";
    world.note(
      op,
      "fileset",
      `it uses ${held}, which its fd has open, and not ${printable(op.fileset)}, ${filebench}. Give it an fd of its own.`,
    );
  }

  private orDone(name: number | undefined, op: Flowop): number {
    if (name === undefined) throw new ThreadDone(`${op.name} found no file to use`);
    return name;
  }
}
