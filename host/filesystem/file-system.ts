import { KiB, MiB } from "../../sim/units";
import type { HostSettings } from "../settings";
import { type IoPort, Op } from "../workloads/workload";
import { BLOCK_BYTES, type Inode } from "./inode";
import { COMMIT_INTERVAL_NS, Journal } from "./journal";
import { type BlockRun, PageCache } from "./page-cache";
import { Batch, Signal, spawn, type Task } from "./tasks";
import type { Volume } from "./volume";

/** Linux's defaults: write-back starts at a tenth of the cache, and writers wait at a fifth. */
const BACKGROUND_DIRTY_SHARE = 0.1;
const MOST_DIRTY_SHARE = 0.2;
const WRITE_BACK_BLOCKS = (4 * MiB) / BLOCK_BYTES;
const WRITE_BACK_DEPTH = 64;
const MOST_REQUEST_BLOCKS = (512 * KiB) / BLOCK_BYTES;

export class DiskFull extends Error {}

function blocksOf(offsetBytes: number, bytes: number): BlockRun {
  const first = Math.floor(offsetBytes / BLOCK_BYTES);
  return [first, Math.ceil((offsetBytes + bytes) / BLOCK_BYTES) - first];
}

/** Where in the content pool a block of a file comes from, and how many follow it there. */
export function contentOf(
  { source }: Inode,
  fileBlock: number,
): { offset: number; blocks: number } | undefined {
  if (source === undefined) return undefined;
  const intoBytes = (fileBlock * BLOCK_BYTES) % source.paddedBytes;
  return {
    offset: source.offsetBytes + intoBytes,
    blocks: (source.paddedBytes - intoBytes) / BLOCK_BYTES,
  };
}

/** A file system after ext4: extents, delayed allocation, a page cache and a metadata journal. */
export class FileSystem {
  private readonly cache: PageCache;
  private readonly journal: Journal;
  private readonly readAheadBlocks: number;
  /** All file data on its way to the drive. */
  private readonly writes = new Batch();
  private readonly wantsWriteBack = new Signal();
  private readonly cleaned = new Signal();
  private isSweeping = false;
  private isMounted = true;

  constructor(
    private readonly port: IoPort,
    private readonly volume: Volume,
    settings: HostSettings,
  ) {
    this.cache = new PageCache(Math.floor(settings["fs.cacheSize"] / BLOCK_BYTES));
    this.journal = new Journal(port, volume, settings["fs.discard"]);
    this.readAheadBlocks = Math.floor(settings["fs.readAhead"] / BLOCK_BYTES);
    spawn(port.clock, this.writeBackForever());
    spawn(port.clock, this.commitForever());
  }

  /** Returns the bytes read, which are fewer at the file's end. */
  *read(
    inode: Inode,
    offsetBytes: number,
    wantedBytes: number,
    how: { isDirect: boolean; readsAhead: boolean },
  ): Task<number> {
    const bytes = Math.min(wantedBytes, inode.sizeBytes - offsetBytes);
    if (bytes <= 0) return 0;
    const run = blocksOf(offsetBytes, bytes);
    if (how.isDirect) {
      if (this.cache.dirtyFolios.has(inode)) yield* this.writeOut(inode);
      const batch = new Batch();
      this.transfer(inode, Op.read, run, [batch]);
      yield* batch.drain();
      return bytes;
    }
    const batches = this.fetch(inode, run);
    const end = run[0] + run[1];
    const aheadBlocks = Math.min(
      this.readAheadBlocks,
      Math.ceil(inode.sizeBytes / BLOCK_BYTES) - end,
    );
    if (how.readsAhead && aheadBlocks > 0 && !this.cache.has(inode, end + (aheadBlocks >> 1))) {
      this.fetch(inode, [end, aheadBlocks]);
    }
    for (const batch of batches) yield* batch.drain();
    return bytes;
  }

  *write(inode: Inode, offsetBytes: number, bytes: number, isDirect: boolean): Task {
    if (bytes === 0) return;
    const run = blocksOf(offsetBytes, bytes);
    if (!isDirect) {
      yield* this.fetchEdges(inode, offsetBytes, bytes);
      while (this.cache.dirtyBlocks > MOST_DIRTY_SHARE * this.cache.limitBlocks) yield this.cleaned;
    }
    // Another descriptor's buffered writes must not land on top of this one later.
    if (isDirect && this.cache.dirtyFolios.has(inode)) yield* this.writeOut(inode);
    yield* this.findRoom(inode, run);
    if (inode.isDeleted) return;
    if (offsetBytes + bytes > inode.sizeBytes) {
      inode.sizeBytes = offsetBytes + bytes;
      this.touch(inode);
    }
    if (isDirect) {
      const batch = new Batch();
      this.transfer(inode, Op.write, run, [batch, inode.writes]);
      return yield* batch.drain();
    }
    this.cache.markDirty(inode, run);
    if (this.needsWriteBack) this.wantsWriteBack.notify();
  }

  *fsync(inode: Inode): Task {
    yield* this.writeOut(inode);
    if (!this.journal.isCommitted(inode.transaction))
      return yield* this.journal.commit(inode.transaction);
    yield* this.flush();
  }

  /** Creating or removing a name changes the inode, its bitmap and its directory. */
  *link(inode: Inode, directoryBlock: number): Task {
    this.touch(inode);
    this.journal.change(this.volume.directoryBlock(directoryBlock));
    this.journal.change(this.volume.bitmapBlockOf(inode.number));
    if (this.journal.isLarge) yield* this.journal.commit();
  }

  *unlink(inode: Inode, directoryBlock: number): Task {
    inode.isDeleted = true;
    this.cache.forget(inode);
    this.cleaned.notify();
    yield* inode.writes.drain();
    for (const extent of inode.extents.splice(0)) this.journal.free(extent);
    yield* this.link(inode, directoryBlock);
  }

  *unmount(): Task {
    this.isMounted = false;
    for (const inode of [...this.cache.dirtyFolios.keys()]) {
      while (this.cache.dirtyFolios.has(inode)) yield* this.writeBackSome(inode);
    }
    yield* this.writes.drain();
    yield* this.journal.commit();
    yield* this.journal.checkpoint();
    yield* this.flush();
  }

  private get needsWriteBack(): boolean {
    const { dirtyBlocks, limitBlocks } = this.cache;
    return dirtyBlocks > (this.isSweeping ? 0 : BACKGROUND_DIRTY_SHARE * limitBlocks);
  }

  private touch(inode: Inode): void {
    inode.transaction = this.journal.running;
    this.journal.change(this.volume.inodeBlockOf(inode.number));
  }

  private fetch(inode: Inode, run: BlockRun): Batch[] {
    const batch = new Batch();
    const { missing, underWay } = this.cache.fetch(inode, run, batch);
    for (const part of missing) this.transfer(inode, Op.read, part, [batch]);
    return [batch, ...underWay];
  }

  /** A write to part of a block needs the rest of it. */
  private *fetchEdges(inode: Inode, offsetBytes: number, bytes: number): Task {
    for (const edge of [offsetBytes, offsetBytes + bytes]) {
      const block = Math.floor(edge / BLOCK_BYTES);
      if (
        edge % BLOCK_BYTES === 0 ||
        block * BLOCK_BYTES >= inode.sizeBytes ||
        this.cache.has(inode, block)
      )
        continue;
      for (const batch of this.fetch(inode, [block, 1])) yield* batch.drain();
    }
  }

  /** Any dirty block may yet need a place, so room is kept for them all. */
  private *findRoom(inode: Inode, [first, blocks]: BlockRun): Task {
    const run = inode.runAt(first, blocks);
    if (
      run.diskBlock !== undefined &&
      run.blocks === blocks &&
      this.volume.freeBlocks >= this.cache.dirtyBlocks
    )
      return;
    while (this.volume.freeBlocks < this.cache.dirtyBlocks + blocks) {
      const [oldest] = this.cache.dirtyFolios.keys();
      if (oldest !== undefined) yield* this.writeBackSome(oldest);
      else if (this.journal.freeingBlocks > 0) yield* this.journal.commit();
      else throw new DiskFull();
    }
  }

  /** Holes are read as nothing, and are given blocks when written. */
  private transfer(
    inode: Inode,
    op: Op,
    [first, blocks]: BlockRun,
    batches: readonly Batch[],
  ): void {
    const onDone = (): void => batches.forEach((batch) => batch.onDone());
    for (let block = first, end = first + blocks; block < end;) {
      const content = op === Op.read ? undefined : contentOf(inode, block);
      let run = inode.runAt(
        block,
        Math.min(end - block, MOST_REQUEST_BLOCKS, content?.blocks ?? Infinity),
      );
      if (run.diskBlock === undefined && op !== Op.read) {
        const given = (run = this.volume.allocate(run.blocks));
        inode.addExtent({ fileBlock: block, ...given });
        this.journal.change(this.volume.bitmapBlockOf(given.diskBlock));
        this.touch(inode);
      }
      block += run.blocks;
      if (run.diskBlock === undefined) continue;
      for (const batch of batches) batch.pending++;
      this.port.submit(
        op,
        run.diskBlock * BLOCK_BYTES,
        run.blocks * BLOCK_BYTES,
        this.port.clock.nowNs,
        onDone,
        content?.offset,
      );
    }
  }

  private *writeBackSome(inode: Inode): Task {
    for (const run of this.cache.takeDirty(inode, WRITE_BACK_BLOCKS))
      this.transfer(inode, Op.write, run, [inode.writes, this.writes]);
    yield* this.writes.drain(WRITE_BACK_DEPTH);
    this.cleaned.notify();
  }

  private *writeOut(inode: Inode): Task {
    for (const run of this.cache.takeDirty(inode, Infinity))
      this.transfer(inode, Op.write, run, [inode.writes, this.writes]);
    this.cleaned.notify();
    yield* inode.writes.drain();
  }

  private *flush(): Task {
    const batch = new Batch();
    batch.pending++;
    this.port.submit(Op.flush, 0, 0, this.port.clock.nowNs, batch.onDone);
    yield* batch.drain();
  }

  private *writeBackForever(): Task {
    while (this.isMounted) {
      const [oldest] = this.cache.dirtyFolios.keys();
      if (this.needsWriteBack) {
        yield* this.writeBackSome(oldest);
      } else {
        this.isSweeping = false;
        yield this.wantsWriteBack;
      }
    }
  }

  private *commitForever(): Task {
    for (;;) {
      yield this.port.clock.nowNs + COMMIT_INTERVAL_NS;
      if (!this.isMounted) return;
      this.isSweeping = true;
      this.wantsWriteBack.notify();
      yield* this.journal.commit();
    }
  }
}
