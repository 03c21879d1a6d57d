import { MiB } from "../../sim/units";
import { BLOCK_BYTES } from "./inode";

const INODES_PER_BLOCK = 16;
const BLOCKS_PER_BITMAP = 8 * BLOCK_BYTES;
const MOST_JOURNAL_BLOCKS = (128 * MiB) / BLOCK_BYTES;
/** Metadata beyond this share of the volume shares blocks, so that a small drive can hold many files. */
const MOST_METADATA_SHARE = 1 / 32;

/** Where things lie: the journal, then bitmaps, inodes and directories, then data. */
export class Volume {
  readonly journalBlocks: number;
  readonly firstDataBlock: number;
  readonly blocks: number;
  freeBlocks: number;
  private readonly tableBlocks: number;
  private readonly used: Int32Array;
  private cursor: number;

  constructor(capacityBytes: number) {
    this.blocks = Math.floor(capacityBytes / BLOCK_BYTES);
    this.journalBlocks = Math.min(
      MOST_JOURNAL_BLOCKS,
      Math.floor(this.blocks * MOST_METADATA_SHARE),
    );
    this.tableBlocks = Math.max(1, Math.floor((this.blocks * MOST_METADATA_SHARE) / 3));
    this.cursor = this.firstDataBlock = this.journalBlocks + 3 * this.tableBlocks;
    this.freeBlocks = this.blocks - this.firstDataBlock;
    this.used = new Int32Array(Math.ceil(this.blocks / 32));
  }

  bitmapBlockOf(diskBlock: number): number {
    return this.tableBlock(0, diskBlock / BLOCKS_PER_BITMAP);
  }

  inodeBlockOf(inode: number): number {
    return this.tableBlock(1, inode / INODES_PER_BLOCK);
  }

  directoryBlock(index: number): number {
    return this.tableBlock(2, index);
  }

  /** Next fit: the first free run from where the last one ended. There must be a free block. */
  allocate(mostBlocks: number): { diskBlock: number; blocks: number } {
    while (this.cursor === this.blocks || this.isUsed(this.cursor)) {
      this.cursor = this.cursor === this.blocks ? this.firstDataBlock : this.cursor + 1;
    }
    const diskBlock = this.cursor;
    const end = Math.min(this.blocks, diskBlock + mostBlocks);
    for (; this.cursor < end && !this.isUsed(this.cursor); this.cursor++)
      this.used[this.cursor >> 5] |= 1 << (this.cursor & 31);
    this.freeBlocks -= this.cursor - diskBlock;
    return { diskBlock, blocks: this.cursor - diskBlock };
  }

  free(diskBlock: number, blocks: number): void {
    for (let block = diskBlock; block < diskBlock + blocks; block++)
      this.used[block >> 5] &= ~(1 << (block & 31));
    this.freeBlocks += blocks;
  }

  private isUsed(block: number): boolean {
    return (this.used[block >> 5] & (1 << (block & 31))) !== 0;
  }

  private tableBlock(table: number, index: number): number {
    return this.journalBlocks + table * this.tableBlocks + (Math.floor(index) % this.tableBlocks);
  }
}
