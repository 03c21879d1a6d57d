import type { MemoryBudget } from "../../sim/memory";
import type { PageKeeper } from "./cells";
import type { Geometry } from "./geometry";

/** Spare areas lie in segments, small enough that opening a block on every plane costs little. */
const SEGMENT_PAGES = 4096;

export const CONTENT_ON_FLASH = "the content on flash";
export const CONTENT_REMEDY =
  "Shrink the drive with --capacity, or run without content (no codec, --content or --verify).";

/** The bytes in the cells. Memory is taken only where something has been programmed. */
export class PageStore implements PageKeeper {
  private readonly payloads = new Map<number, Buffer>();
  private readonly spares: (Int32Array | undefined)[];
  private readonly pagesPaidFor: Uint16Array;

  constructor(
    private readonly geometry: Geometry,
    private readonly budget: MemoryBudget,
  ) {
    const segments = Math.ceil(
      (geometry.blocksWithReserve * geometry.pagesPerBlock) / SEGMENT_PAGES,
    );
    this.spares = new Array<Int32Array | undefined>(segments).fill(undefined);
    this.pagesPaidFor = new Uint16Array(geometry.blocksWithReserve);
  }

  write(block: number, page: number, data: Buffer, spare: Int32Array): boolean {
    const address = block * this.geometry.pagesPerBlock + page;
    const words = spare.length;
    const segment = (this.spares[(address / SEGMENT_PAGES) | 0] ??= new Int32Array(
      SEGMENT_PAGES * words,
    ));
    const start = (address & (SEGMENT_PAGES - 1)) * words;
    for (let word = 0; word < words; word++) segment[start + word] = spare[word];
    if (data.length > 0) this.writePayload(block, page, data);
    return true;
  }

  read(block: number, page: number, data: Buffer, spare: Int32Array): void {
    const words = spare.length;
    if (words > 0) {
      const address = block * this.geometry.pagesPerBlock + page;
      const segment = this.spares[(address / SEGMENT_PAGES) | 0] as Int32Array;
      const start = (address & (SEGMENT_PAGES - 1)) * words;
      for (let word = 0; word < words; word++) spare[word] = segment[start + word];
    }
    if (data.length > 0) {
      const startByte = page * this.geometry.pageBytes;
      this.payloads.get(block)?.copy(data, 0, startByte, startByte + data.length);
    }
  }

  private writePayload(block: number, page: number, data: Buffer): void {
    if (page >= this.pagesPaidFor[block]) {
      this.budget.spend(data.length, CONTENT_ON_FLASH, CONTENT_REMEDY);
      this.pagesPaidFor[block] = page + 1;
    }
    let payload = this.payloads.get(block);
    if (payload === undefined) {
      payload = Buffer.allocUnsafeSlow(this.geometry.blockBytes);
      this.payloads.set(block, payload);
    }
    payload.set(data, page * this.geometry.pageBytes);
  }
}
