import { KiB } from "../../sim/units";
import type { SourceFile } from "../content/content-pool";
import { Batch } from "./tasks";

export const BLOCK_BYTES = 4 * KiB;

export interface Extent {
  readonly fileBlock: number;
  readonly diskBlock: number;
  blocks: number;
}

/** A run of a file's blocks that is contiguous on disk, or a hole. */
export interface Run {
  readonly diskBlock: number | undefined;
  readonly blocks: number;
}

export class Inode {
  sizeBytes = 0;
  /** In file order. */
  readonly extents: Extent[] = [];
  /** Its data on the way to the drive. */
  readonly writes = new Batch();
  /** The journal transaction that last changed it. */
  transaction = -1;
  /** An asynchronous write can outlive its file. */
  isDeleted = false;

  constructor(
    readonly number: number,
    /** The one file in the content pool that its data comes from. */
    readonly source: SourceFile | undefined,
  ) {}

  /** The longest run from `fileBlock`, up to `mostBlocks`. */
  runAt(fileBlock: number, mostBlocks: number): Run {
    const next = this.indexAfter(fileBlock);
    const before: Extent | undefined = this.extents[next - 1];
    const into = before === undefined ? Infinity : fileBlock - before.fileBlock;
    if (before !== undefined && into < before.blocks) {
      return {
        diskBlock: before.diskBlock + into,
        blocks: Math.min(mostBlocks, before.blocks - into),
      };
    }
    return {
      diskBlock: undefined,
      blocks: Math.min(mostBlocks, (this.extents[next]?.fileBlock ?? Infinity) - fileBlock),
    };
  }

  addExtent(extent: Extent): void {
    const next = this.indexAfter(extent.fileBlock);
    const before: Extent | undefined = this.extents[next - 1];
    const continues =
      before !== undefined &&
      before.fileBlock + before.blocks === extent.fileBlock &&
      before.diskBlock + before.blocks === extent.diskBlock;
    if (continues) before.blocks += extent.blocks;
    else this.extents.splice(next, 0, extent);
  }

  private indexAfter(fileBlock: number): number {
    let [low, high] = [0, this.extents.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.extents[middle].fileBlock <= fileBlock) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
