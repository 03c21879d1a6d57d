import { DOUBLE_ZERO } from "../../sim/numbers";
import { Op } from "../workloads/workload";
import { counted, type RequestReader, stepsBack } from "./request-reader";

/** A request can move ahead of this many. */
const WINDOW_REQUESTS = 1 << 17;
const [TIME, ROW, OP, OFFSET, BYTES, FIELDS] = [0, 1, 2, 3, 4, 5];

/** Sorts requests that are logged a little out of order, as when they complete. Times then start from 0. */
export class IssueOrder implements RequestReader {
  timeNs = DOUBLE_ZERO;
  op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;
  device: string | number = 0;

  private readonly slots = new Float64Array(WINDOW_REQUESTS * FIELDS);
  private readonly devices: (string | number)[] = [];
  /** Of slots, with the earliest first. Past `count` lie the free ones. */
  private readonly heap = new Int32Array(WINDOW_REQUESTS);
  private count = 0;
  private rows = 0;
  private hasEnded = false;
  private firstNs = NaN;
  private lateRequests = 0;

  constructor(private readonly source: RequestReader) {}

  get shareRead(): number {
    return this.source.shareRead;
  }

  next(): boolean {
    while (this.count < WINDOW_REQUESTS && !this.hasEnded) {
      if (this.source.next()) this.add();
      else this.hasEnded = true;
    }
    if (this.count === 0) return false;
    const { slots } = this;
    const slot = this.takeEarliest();
    const at = slot * FIELDS;
    if (Number.isNaN(this.firstNs)) this.firstNs = slots[at + TIME];
    const timeNs = slots[at + TIME] - this.firstNs;
    if (timeNs < this.timeNs) this.lateRequests++;
    else this.timeNs = timeNs;
    this.op = slots[at + OP] | 0;
    this.offsetBytes = slots[at + OFFSET];
    this.bytes = slots[at + BYTES];
    this.device = this.devices[slot];
    return true;
  }

  describe(): string[] {
    return [...this.source.describe(), ...counted([stepsBack(this.lateRequests)])];
  }

  private isBefore(one: number, other: number): boolean {
    const { slots } = this;
    const lead = slots[other * FIELDS + TIME] - slots[one * FIELDS + TIME];
    return lead > 0 || (lead === 0 && slots[one * FIELDS + ROW] < slots[other * FIELDS + ROW]);
  }

  private add(): void {
    const { slots, heap, source } = this;
    const slot = this.rows < WINDOW_REQUESTS ? this.rows : heap[this.count];
    const at = slot * FIELDS;
    slots[at + TIME] = source.timeNs;
    slots[at + ROW] = this.rows++;
    slots[at + OP] = source.op;
    slots[at + OFFSET] = source.offsetBytes;
    slots[at + BYTES] = source.bytes;
    const { device } = source;
    // An equal string that is kept already lets the new one die young.
    if (this.devices[slot] !== device) this.devices[slot] = device;
    let place = this.count++;
    for (; place > 0 && this.isBefore(slot, heap[(place - 1) >> 1]); place = (place - 1) >> 1)
      heap[place] = heap[(place - 1) >> 1];
    heap[place] = slot;
  }

  private takeEarliest(): number {
    const { heap } = this;
    const earliest = heap[0];
    const count = --this.count;
    const last = heap[count];
    let place = 0;
    for (let child = 1; child < count; child = 2 * place + 1) {
      if (child + 1 < count && this.isBefore(heap[child + 1], heap[child])) child++;
      if (!this.isBefore(heap[child], last)) break;
      heap[place] = heap[child];
      place = child;
    }
    heap[place] = last;
    heap[count] = earliest;
    return earliest;
  }
}
