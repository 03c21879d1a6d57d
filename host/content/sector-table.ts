/** A sector's value is its number in the content pool plus one, or one of these. */
export const ZEROS = 0;
/** It was written before the run, so anything goes. */
export const UNKNOWN = -1;

export const SEGMENT_SECTORS = 2048;
/** Shared by every segment that has been trimmed whole, and never written to. */
const ALL_ZEROS = new Int32Array(SEGMENT_SECTORS);

/** A value for each sector, at four bytes a sector and only where one has been set. */
export class SectorTable {
  private readonly segments = new Map<number, Int32Array>();

  constructor(private readonly initial: number) {}

  get segmentsInUse(): number[] {
    return [...this.segments].flatMap(([index, values]) => (values === ALL_ZEROS ? [] : [index]));
  }

  get(sector: number): number {
    const segment = this.segments.get(Math.floor(sector / SEGMENT_SECTORS));
    return segment === undefined ? this.initial : segment[sector % SEGMENT_SECTORS];
  }

  /** Without `valueOf`, the sectors become zeros. */
  set(firstSector: number, endSector: number, valueOf?: (sector: number) => number): void {
    for (let sector = firstSector; sector < endSector;) {
      const index = Math.floor(sector / SEGMENT_SECTORS);
      const start = index * SEGMENT_SECTORS;
      const end = Math.min(endSector, start + SEGMENT_SECTORS);
      if (valueOf === undefined && end - sector === SEGMENT_SECTORS) {
        if (this.initial === ZEROS) this.segments.delete(index);
        else this.segments.set(index, ALL_ZEROS);
      } else {
        const segment = this.writable(index);
        for (; sector < end; sector++) segment[sector - start] = valueOf?.(sector) ?? ZEROS;
      }
      sector = end;
    }
  }

  private writable(index: number): Int32Array {
    const known = this.segments.get(index);
    if (known !== undefined && known !== ALL_ZEROS) return known;
    const segment = new Int32Array(SEGMENT_SECTORS).fill(
      known === undefined ? this.initial : ZEROS,
    );
    this.segments.set(index, segment);
    return segment;
  }
}
