import { scramble } from "../../sim/random";
import { PAGE_BYTES } from "./history";

const SLOTS = 4096;

/** The pages last sent to a drive, which its buffer or cache may still hold. Newer ones push them out at random. */
export class RecentPages {
  private readonly slots = new Float64Array(SLOTS).fill(-1);

  add(addressBytes: number, bytes: number): void {
    const [first, end] = spanOf(addressBytes, bytes);
    for (let page = first; page < end; page++) this.slots[scramble(page) & (SLOTS - 1)] = page;
  }

  shareOf(addressBytes: number, bytes: number): number {
    const [first, end] = spanOf(addressBytes, bytes);
    let seen = 0;
    for (let page = first; page < end; page++)
      seen += Number(this.slots[scramble(page) & (SLOTS - 1)] === page);
    return seen / Math.max(1, end - first);
  }
}

function spanOf(addressBytes: number, bytes: number): [first: number, end: number] {
  return [Math.floor(addressBytes / PAGE_BYTES), Math.ceil((addressBytes + bytes) / PAGE_BYTES)];
}
