import { DOUBLE_ZERO } from "../../sim/numbers";
import type { Geometry } from "./geometry";

export const enum BlockFlag {
  /** No program or erase takes any more. What it holds can still be read. */
  bad = 1,
  /** An erase began and did not finish, so nothing in it can be read. */
  halfErased = 2,
  /** Its pages were programmed in SLC mode. */
  slc = 4,
}

/** Where the bytes of programmed pages are kept. */
export interface PageKeeper {
  /** Every page has a spare area of the same length. Returns false if there is no room left for it. */
  write(block: number, page: number, data: Buffer, spare: Int32Array): boolean;
  /** Either may be empty, and is then skipped. */
  read(block: number, page: number, data: Buffer, spare: Int32Array): void;
  /** The block's row in the tables has changed. */
  blockChanged?(block: number): void;
}

/** All that outlasts the power. */
export class Cells {
  readonly eraseCounts: Uint32Array;
  readonly programmedPages: Uint16Array;
  readonly flags: Uint8Array;
  /** When each block's first page was programmed, by the calendar. */
  readonly programmedAtNs: Float64Array;
  /** Since each block's erase. Kept only on flash that errs. */
  readonly readCounts: Uint32Array;
  /** By die, a factor on its bit errors. Infinity is a dead die. */
  readonly dieWeakness: Float64Array;
  /** Over the drive's life. Failed and torn operations are not among them. */
  readonly totals = { reads: 0, programs: 0, erases: 0 };
  /** How far the calendar is ahead of the clock. */
  calendarLeadNs = DOUBLE_ZERO;
  /** Above the air. It is here because it outlasts a power cut. */
  riseCelsius = DOUBLE_ZERO;

  /** `seed` decides which blocks are weak. */
  constructor(
    readonly geometry: Geometry,
    readonly seed: number,
    public pages: PageKeeper,
  ) {
    this.eraseCounts = new Uint32Array(geometry.blocksWithReserve);
    this.programmedPages = new Uint16Array(geometry.blocksWithReserve);
    this.flags = new Uint8Array(geometry.blocksWithReserve);
    this.programmedAtNs = new Float64Array(geometry.blocksWithReserve);
    this.readCounts = new Uint32Array(geometry.blocksWithReserve);
    this.dieWeakness = new Float64Array(geometry.dies).fill(1);
  }

  /** A copy whose new pages go to `own`. It is good for as long as this one does not change. */
  fork(own: PageKeeper): Cells {
    const shared = this.pages;
    const firstOwnPages = new Map<number, number>();
    const copy = new Cells(this.geometry, this.seed, {
      write: (block, page, data, spare) => {
        firstOwnPages.set(block, Math.min(page, firstOwnPages.get(block) ?? page));
        return own.write(block, page, data, spare);
      },
      read: (block, page, data, spare) =>
        (page >= (firstOwnPages.get(block) ?? Infinity) ? own : shared).read(
          block,
          page,
          data,
          spare,
        ),
    });
    copy.eraseCounts.set(this.eraseCounts);
    copy.programmedPages.set(this.programmedPages);
    copy.flags.set(this.flags);
    copy.programmedAtNs.set(this.programmedAtNs);
    copy.readCounts.set(this.readCounts);
    copy.dieWeakness.set(this.dieWeakness);
    Object.assign(copy.totals, this.totals);
    copy.calendarLeadNs = this.calendarLeadNs;
    return copy;
  }
}
