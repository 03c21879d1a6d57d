import { InputError } from "../sim/errors";
import { formatBytes } from "../sim/units";
import { Resource } from "./resource";
import { type BoardSettings, nsPerUnit } from "./settings";

export class Dram {
  private readonly sizeBytes: number;
  private readonly byteNs: number;
  private readonly bus = new Resource();
  reservedBytes = 0;

  constructor(settings: BoardSettings) {
    this.sizeBytes = settings["dram.size"];
    this.byteNs = nsPerUnit(settings["dram.bandwidth"]);
  }

  /** Sets memory aside for good, by purpose. Firmware has no other way to get any. */
  reserve(bytesByPurpose: Readonly<Record<string, number>>): void {
    const needs = Object.entries(bytesByPurpose).filter(([, bytes]) => bytes > 0);
    const totalBytes = needs.reduce((sum, [, bytes]) => sum + Math.ceil(bytes), this.reservedBytes);
    if (totalBytes > this.sizeBytes) {
      const parts = needs.map(([purpose, bytes]) => `${purpose} ${formatBytes(bytes)}`).join(", ");
      throw new InputError(
        `the firmware needs ${formatBytes(totalBytes)} of DRAM (${parts}) and the board has ` +
          `${formatBytes(this.sizeBytes)}. Raise dram.size, or lower buffer.size, cache.size or ` +
          `map.cacheSize.`,
      );
    }
    this.reservedBytes = totalBytes;
  }

  /** Returns when the bytes have passed. */
  move(nowNs: number, bytes: number): number {
    return this.byteNs === 0 ? nowNs : this.bus.occupy(nowNs, bytes * this.byteNs);
  }
}
