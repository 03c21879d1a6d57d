const LINE_SHIFT = 5;
const LINE_MASK = (1 << LINE_SHIFT) - 1;
/** As many entries as the system backs at a time. */
const REGION_SHIFT = 10;
const REGION_MASK = (1 << REGION_SHIFT) - 1;
const MOST_FLAT_ENTRIES = 1 << 24;

/**
 * 32-bit numbers that start as zero. In a flat array each scattered entry would cost a page fault and
 * 4 KiB, so a large table packs short lines of entries in the order in which they are first set.
 */
export class SparseTable {
  private readonly isFlat: boolean;
  private readonly values: Int32Array;
  /** The line at 0 stands for all that were never set. */
  private readonly lineStarts: Int32Array;
  private readonly usedRegions: Uint8Array;
  private lines = 1;

  constructor(
    readonly length: number,
    mostFlatEntries = MOST_FLAT_ENTRIES,
  ) {
    const lines = (length >> LINE_SHIFT) + 1;
    this.isFlat = length <= mostFlatEntries;
    this.values = new Int32Array((lines + 1) * (LINE_MASK + 1));
    this.lineStarts = new Int32Array(this.isFlat ? 0 : lines);
    this.usedRegions = new Uint8Array((length >> REGION_SHIFT) + 1);
  }

  get(index: number): number {
    if (this.isFlat) return this.values[index];
    return this.values[this.lineStarts[index >> LINE_SHIFT] + (index & LINE_MASK)];
  }

  set(index: number, value: number): void {
    this.usedRegions[index >> REGION_SHIFT] = 1;
    if (this.isFlat) return void (this.values[index] = value);
    const start = (this.lineStarts[index >> LINE_SHIFT] ||= this.lines++ << LINE_SHIFT);
    this.values[start + (index & LINE_MASK)] = value;
  }

  /** The first entry from `first` on that is not zero, or `end`. */
  nextSet(first: number, end: number): number {
    for (let index = first; index < end; index++) {
      if (this.usedRegions[index >> REGION_SHIFT] === 0) index |= REGION_MASK;
      else if (!this.isFlat && this.lineStarts[index >> LINE_SHIFT] === 0) index |= LINE_MASK;
      else if (this.get(index) !== 0) return index;
    }
    return end;
  }
}
