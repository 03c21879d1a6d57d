import { LinkedList } from "../../sim/linked-list";
import type { Inode } from "./inode";
import type { Batch } from "./tasks";

/** Pages are tracked this many at a time, a bit each. */
const FOLIO_BLOCKS = 16;

class Folio {
  present = 0;
  dirty = 0;
  /** The latest read that fills it. */
  filling: Batch | undefined = undefined;
  previous: Folio | undefined = undefined;
  next: Folio | undefined = undefined;

  constructor(
    readonly inode: Inode,
    readonly index: number,
  ) {}
}

export type BlockRun = [firstBlock: number, blocks: number];

function countBits(mask: number): number {
  let count = 0;
  for (let rest = mask; rest !== 0; rest &= rest - 1) count++;
  return count;
}

/** Adds a folio's marked blocks to runs, joining neighbours. */
function addRuns(runs: BlockRun[], index: number, mask: number): void {
  for (let bit = 0; mask >> bit !== 0; bit++) {
    if (((mask >> bit) & 1) === 0) continue;
    const last = runs.at(-1);
    const block = index * FOLIO_BLOCKS + bit;
    if (last !== undefined && last[0] + last[1] === block) last[1]++;
    else runs.push([block, 1]);
  }
}

/** Which of the files' blocks are in the host's memory. Clean ones leave least recently used first. */
export class PageCache {
  dirtyBlocks = 0;
  /** By file, the longest dirty first. */
  readonly dirtyFolios = new Map<Inode, Set<Folio>>();
  private presentBlocks = 0;
  private readonly folios = new Map<Inode, Map<number, Folio>>();
  private readonly clean = new LinkedList<Folio>();

  constructor(readonly limitBlocks: number) {}

  /** Marks blocks present. Returns those that were not, which `batch` is to read, and reads under way. */
  fetch(
    inode: Inode,
    [first, blocks]: BlockRun,
    batch: Batch,
  ): { missing: BlockRun[]; underWay: Batch[] } {
    const [missing, underWay]: [BlockRun[], Batch[]] = [[], []];
    this.visit(inode, first, blocks, (folio, mask) => {
      if (folio.filling !== undefined && folio.filling.pending > 0) underWay.push(folio.filling);
      if ((mask & ~folio.present) === 0) return;
      addRuns(missing, folio.index, mask & ~folio.present);
      folio.filling = batch;
    });
    return { missing, underWay };
  }

  has(inode: Inode, block: number): boolean {
    const folio = this.folios.get(inode)?.get(Math.floor(block / FOLIO_BLOCKS));
    return folio !== undefined && ((folio.present >> (block % FOLIO_BLOCKS)) & 1) === 1;
  }

  markDirty(inode: Inode, [first, blocks]: BlockRun): void {
    const dirty = this.dirtyFolios.get(inode) ?? new Set();
    this.dirtyFolios.set(inode, dirty);
    this.visit(inode, first, blocks, (folio, mask) => {
      if (folio.dirty === 0) this.clean.remove(folio);
      this.dirtyBlocks += countBits(mask & ~folio.dirty);
      folio.dirty |= mask;
      dirty.add(folio);
    });
  }

  /** Takes a file's longest dirty blocks, about `mostBlocks` of them, and counts them as clean. */
  takeDirty(inode: Inode, mostBlocks: number): BlockRun[] {
    const dirty = this.dirtyFolios.get(inode) ?? new Set<Folio>();
    const taken: Folio[] = [];
    for (const folio of dirty) if (taken.push(folio) * FOLIO_BLOCKS >= mostBlocks) break;
    const runs: BlockRun[] = [];
    for (const folio of taken.sort((a, b) => a.index - b.index)) {
      addRuns(runs, folio.index, folio.dirty);
      this.dirtyBlocks -= countBits(folio.dirty);
      folio.dirty = 0;
      dirty.delete(folio);
      this.clean.append(folio);
    }
    // What is left of it goes to the back, so that one busy file cannot hold up the rest.
    this.dirtyFolios.delete(inode);
    if (dirty.size > 0) this.dirtyFolios.set(inode, dirty);
    return runs;
  }

  forget(inode: Inode): void {
    this.takeDirty(inode, Infinity);
    for (const folio of this.folios.get(inode)?.values() ?? []) this.evict(folio);
  }

  private visit(
    inode: Inode,
    first: number,
    blocks: number,
    action: (folio: Folio, mask: number) => void,
  ): void {
    const folios = this.folios.get(inode) ?? new Map<number, Folio>();
    this.folios.set(inode, folios);
    for (let block = first, end = first + blocks; block < end;) {
      const [index, bit] = [Math.floor(block / FOLIO_BLOCKS), block % FOLIO_BLOCKS];
      const count = Math.min(FOLIO_BLOCKS - bit, end - block);
      const mask = ((1 << count) - 1) << bit;
      let folio = folios.get(index);
      if (folio === undefined) folios.set(index, (folio = new Folio(inode, index)));
      else if (folio.dirty === 0) this.clean.remove(folio);
      if (folio.dirty === 0) this.clean.append(folio);
      action(folio, mask);
      this.presentBlocks += countBits(mask & ~folio.present);
      folio.present |= mask;
      block += count;
    }
    while (this.presentBlocks > this.limitBlocks && this.clean.first !== undefined)
      this.evict(this.clean.first);
  }

  private evict(folio: Folio): void {
    const folios = this.folios.get(folio.inode) as Map<number, Folio>;
    this.clean.remove(folio);
    this.presentBlocks -= countBits(folio.present);
    folios.delete(folio.index);
    if (folios.size === 0) this.folios.delete(folio.inode);
  }
}
