import { SECTOR_BYTES } from "../../sim/units";

const NO_SECTORS = new Uint8Array(0);

/** Which sectors of a chunk the host has written. */
export class SectorSet {
  private present = NO_SECTORS;
  private missingCount = 0;
  private readonly sectorCount: number;

  constructor(chunkBytes: number) {
    this.sectorCount = (chunkBytes / SECTOR_BYTES) | 0;
  }

  get isComplete(): boolean {
    return this.missingCount === 0;
  }

  clear(): void {
    this.missingCount = this.sectorCount;
  }

  complete(): void {
    this.missingCount = 0;
  }

  add(fromByte: number, toByte: number): void {
    if (this.isComplete) return;
    if (toByte - fromByte === this.sectorCount * SECTOR_BYTES) return this.complete();
    // Most chunks are written whole, and never pay for the table.
    if (this.present.length === 0) this.present = new Uint8Array(this.sectorCount);
    else if (this.missingCount === this.sectorCount) this.present.fill(0);
    for (let sector = fromByte >> 9; sector < toByte >> 9; sector++) {
      this.missingCount -= 1 - this.present[sector];
      this.present[sector] = 1;
    }
  }

  covers(fromByte: number, toByte: number): boolean {
    for (let sector = fromByte >> 9; sector < toByte >> 9 && !this.isComplete; sector++) {
      if (this.present[sector] === 0) return false;
    }
    return true;
  }

  /** Takes from `older` whatever has not been written. */
  fillGaps(plain: Buffer, older: Buffer): void {
    for (let sector = 0; sector < this.sectorCount && !this.isComplete && plain.length > 0;) {
      const nextPresent = this.present.indexOf(1, sector);
      const end = nextPresent < 0 ? this.sectorCount : nextPresent;
      older.copy(plain, sector * SECTOR_BYTES, sector * SECTOR_BYTES, end * SECTOR_BYTES);
      const nextMissing = this.present.indexOf(0, end);
      sector = nextMissing < 0 ? this.sectorCount : nextMissing;
    }
    this.complete();
  }
}
