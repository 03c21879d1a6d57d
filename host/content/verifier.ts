import { SECTOR_BYTES } from "../../sim/units";
import type { ContentPool } from "./content-pool";
import { SectorTable, UNKNOWN, ZEROS } from "./sector-table";

const ZERO_SECTOR = Buffer.alloc(SECTOR_BYTES);

export interface Change {
  readonly firstSector: number;
  readonly endSector: number;
  /** The pool sector that the first sector gets; undefined for a trim. */
  readonly poolSector: number | undefined;
}

/** A command in flight. */
export interface Watch extends Change {
  /** For a read, what its sectors could hold when it was submitted. */
  readonly before:
    { readonly values: Int32Array; readonly doubts: Map<number, number[]> } | undefined;
  /** Changes that were in flight at the same time; for a change, those that completed first. */
  readonly rivals: Change[];
  /** A power cut caught it in flight, so it may have landed even if it is refused when sent again. */
  wasCut?: boolean;
}

/**
 * Knows what each sector should hold, at four bytes a sector. NVMe does not order commands that
 * are in flight together, so where they overlap, any order is accepted, and nothing else.
 */
export class Verifier {
  readonly table: SectorTable;
  /** Told of each change that succeeds, before it is in the table. */
  onChange: ((change: Change, isForced: boolean) => void) | undefined = undefined;
  /** Further values that a sector may hold, after writes that raced. */
  private readonly doubts = new Map<number, number[]>();
  private readonly inFlight = new Set<Watch>();
  private readonly poolSectors: number;

  constructor(
    private readonly pool: ContentPool,
    isDriveBlank = true,
  ) {
    this.table = new SectorTable(isDriveBlank ? ZEROS : UNKNOWN);
    this.poolSectors = pool.bytes.length / SECTOR_BYTES;
  }

  /** For data that reached the drive without a command. */
  assume(offsetBytes: number, bytes: number, poolOffset: number): void {
    this.apply(changeOf(offsetBytes, bytes, poolOffset));
  }

  /** Without a pool offset, the change is a trim. */
  beginChange(offsetBytes: number, bytes: number, poolOffset: number | undefined): Watch {
    const change = changeOf(offsetBytes, bytes, poolOffset);
    for (const other of this.inFlight) {
      if (other.before !== undefined && overlap(other, change)) other.rivals.push(change);
    }
    const watch = { ...change, before: undefined, rivals: [] };
    this.inFlight.add(watch);
    return watch;
  }

  endChange(watch: Watch, isForced = false): void {
    this.inFlight.delete(watch);
    this.onChange?.(watch, isForced);
    const { firstSector, endSector } = watch;
    this.tellRacingChanges(watch);
    this.apply(watch);
    for (const rival of watch.rivals) {
      const end = Math.min(endSector, rival.endSector);
      for (let sector = Math.max(firstSector, rival.firstSector); sector < end; sector++) {
        this.allow(sector, this.valueOf(rival, sector));
      }
    }
  }

  beginRead(offsetBytes: number, bytes: number): Watch {
    const range = changeOf(offsetBytes, bytes, undefined);
    const values = new Int32Array(range.endSector - range.firstSector);
    const doubts = new Map<number, number[]>();
    for (let index = 0; index < values.length; index++) {
      const sector = range.firstSector + index;
      values[index] = this.table.get(sector);
      const others = this.doubts.size > 0 ? this.doubts.get(sector) : undefined;
      if (others !== undefined) doubts.set(sector, others);
    }
    const rivals: Change[] = [];
    for (const other of this.inFlight)
      if (other.before === undefined && overlap(other, range)) rivals.push(other);
    const watch = { ...range, before: { values, doubts }, rivals };
    this.inFlight.add(watch);
    return watch;
  }

  /** Whether every sector that came back holds something that it may. `onWrong` hears each that does not. */
  endRead(watch: Watch, data: Buffer, onWrong?: (sector: number) => void): boolean {
    let isRight = true;
    this.inFlight.delete(watch);
    const { values, doubts } = watch.before as NonNullable<Watch["before"]>;
    for (let index = 0; index < values.length;) {
      let run = 1;
      while (values[index] > ZEROS && values[index + run] === values[index] + run) run++;
      if (this.holds(data, index, run, values[index])) {
        index += run;
        continue;
      }
      for (const end = index + run; index < end; index++) {
        const sector = watch.firstSector + index;
        const racing = watch.rivals.filter(
          (rival) => sector >= rival.firstSector && sector < rival.endSector,
        );
        const allowed = [
          values[index],
          ...(doubts.get(sector) ?? []),
          ...racing.map((rival) => this.valueOf(rival, sector)),
        ];
        if (allowed.some((value) => this.holds(data, index, 1, value))) continue;
        if (onWrong === undefined) return false;
        onWrong(sector);
        isRight = false;
      }
    }
    return isRight;
  }

  /** For a command that failed, and so says nothing about the data. */
  forget(watch: Watch): void {
    this.inFlight.delete(watch);
  }

  /** For a change that the drive began and could not finish: each sector may hold the old or the new. */
  abandonChange(watch: Watch): void {
    this.inFlight.delete(watch);
    this.tellRacingChanges(watch);
    for (let sector = watch.firstSector; sector < watch.endSector; sector++)
      this.allow(sector, this.valueOf(watch, sector));
  }

  powerWasCut(): void {
    for (const watch of this.inFlight) watch.wasCut = watch.before === undefined;
  }

  /** A power cut has taken the sector back to what a read began with. */
  rollBack(sector: number, { firstSector, before }: Watch): void {
    const { values, doubts } = before as NonNullable<Watch["before"]>;
    this.table.set(sector, sector + 1, () => values[sector - firstSector]);
    this.doubts.delete(sector);
    for (const value of doubts.get(sector) ?? []) this.allow(sector, value);
  }

  /** After a recovery. A read that was in flight is sent again, and may find whatever the cut left. */
  renewReads(): void {
    for (const { firstSector, endSector, before } of this.inFlight) {
      for (let sector = firstSector; before !== undefined && sector < endSector; sector++) {
        const known = [before.doubts.get(sector), this.doubts.get(sector)].flatMap(
          (one) => one ?? [],
        );
        before.doubts.set(sector, [...new Set([this.table.get(sector), ...known])]);
      }
    }
  }

  private tellRacingChanges({ firstSector, endSector, poolSector }: Change): void {
    const change = { firstSector, endSector, poolSector };
    for (const other of this.inFlight)
      if (other.before === undefined && overlap(other, change)) other.rivals.push(change);
  }

  private allow(sector: number, value: number): void {
    this.doubts.set(sector, [...(this.doubts.get(sector) ?? []), value]);
  }

  private holds(data: Buffer, index: number, sectors: number, value: number): boolean {
    if (value === UNKNOWN) return true;
    const source = value === ZEROS ? ZERO_SECTOR : this.pool.bytes;
    const sourceStart = value === ZEROS ? 0 : (value - 1) * SECTOR_BYTES;
    const [start, bytes] = [index * SECTOR_BYTES, sectors * SECTOR_BYTES];
    return data.compare(source, sourceStart, sourceStart + bytes, start, start + bytes) === 0;
  }

  private valueOf({ firstSector, poolSector }: Change, sector: number): number {
    return poolSector === undefined
      ? ZEROS
      : ((poolSector + sector - firstSector) % this.poolSectors) + 1;
  }

  private apply(change: Change): void {
    const { firstSector, endSector, poolSector } = change;
    this.table.set(
      firstSector,
      endSector,
      poolSector === undefined ? undefined : (sector): number => this.valueOf(change, sector),
    );
    for (let sector = firstSector; sector < endSector && this.doubts.size > 0; sector++)
      this.doubts.delete(sector);
  }
}

function changeOf(offsetBytes: number, bytes: number, poolOffset: number | undefined): Change {
  return {
    firstSector: offsetBytes / SECTOR_BYTES,
    endSector: (offsetBytes + bytes) / SECTOR_BYTES,
    poolSector: poolOffset === undefined ? undefined : poolOffset / SECTOR_BYTES,
  };
}

function overlap(a: Change, b: Change): boolean {
  return a.firstSector < b.endSector && b.firstSector < a.endSector;
}
