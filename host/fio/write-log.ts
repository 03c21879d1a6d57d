import { Fifo } from "../../sim/fifo";
import { DOUBLE_ZERO } from "../../sim/numbers";

/** The writes that are still to be read back. */
export interface WriteLog {
  readonly length: number;
  /** Of the write that was last taken. */
  readonly offsetBytes: number;
  readonly bytes: number;
  add(offsetBytes: number, bytes: number): void;
  /** Only while it has a length. */
  take(): void;
}

/** For a job with a random map: every write, in the order of writing. */
export class OrderedLog implements WriteLog {
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;
  private readonly numbers = new Fifo<number>();

  get length(): number {
    return this.numbers.length / 2;
  }

  add(offsetBytes: number, bytes: number): void {
    this.numbers.push(offsetBytes);
    this.numbers.push(bytes);
  }

  take(): void {
    this.offsetBytes = this.numbers.shift() as number;
    this.bytes = this.numbers.shift() as number;
  }
}

const PAGE_SLOTS = 256;

/** For any other job: the writes that no later one has touched, by offset. */
export class SortedLog implements WriteLog {
  length = 0;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;
  /** For each grain, the size of the write that starts there. */
  private readonly pages = new Map<number, Uint32Array>();
  /** From the last to the first; stale once a page has been added. */
  private order: number[] | undefined = undefined;
  private firstSlot = 0;
  private largestBytes = 0;

  /** Every offset is a multiple of `grainBytes`. */
  constructor(private readonly grainBytes: number) {}

  add(offsetBytes: number, bytes: number): void {
    const { grainBytes, pages } = this;
    this.largestBytes = Math.max(this.largestBytes, bytes);
    const from = Math.max(0, Math.floor((offsetBytes - this.largestBytes) / grainBytes) + 1);
    for (let grain = from; grain * grainBytes < offsetBytes + bytes; grain++) {
      const page = pages.get(Math.floor(grain / PAGE_SLOTS));
      const earlierBytes = page?.[grain % PAGE_SLOTS] ?? 0;
      if (
        page === undefined ||
        earlierBytes === 0 ||
        grain * grainBytes + earlierBytes <= offsetBytes
      )
        continue;
      page[grain % PAGE_SLOTS] = 0;
      this.length--;
    }
    const grain = Math.floor(offsetBytes / grainBytes);
    let page = pages.get(Math.floor(grain / PAGE_SLOTS));
    if (page === undefined) {
      pages.set(Math.floor(grain / PAGE_SLOTS), (page = new Uint32Array(PAGE_SLOTS)));
      this.order = undefined;
    }
    if (page[grain % PAGE_SLOTS] === 0) this.length++;
    page[grain % PAGE_SLOTS] = bytes;
    this.firstSlot = 0;
  }

  take(): void {
    const order = (this.order ??= [...this.pages.keys()].sort((a, b) => b - a));
    for (; ; this.firstSlot = 0) {
      const number = order[order.length - 1];
      const page = this.pages.get(number) as Uint32Array;
      for (; this.firstSlot < PAGE_SLOTS; this.firstSlot++) {
        if (page[this.firstSlot] === 0) continue;
        this.offsetBytes = (number * PAGE_SLOTS + this.firstSlot) * this.grainBytes;
        this.bytes = page[this.firstSlot];
        page[this.firstSlot] = 0;
        this.length--;
        return;
      }
      this.pages.delete(order.pop() as number);
    }
  }
}
