import { UNIT_BYTES } from "../ftl/checksums";

/** The latest 4 KiB pieces of one class, as many as its share of the learner's DRAM holds. */
export class SampleHistory {
  private readonly units: Buffer[] = [];
  private added = 0;

  constructor(readonly limit: number) {}

  get newestFirst(): Buffer[] {
    const oldest = this.added % Math.max(1, this.limit);
    return [...this.units.slice(oldest), ...this.units.slice(0, oldest)].reverse();
  }

  /** Of a large chunk it takes an even spread, so that it holds pieces of several. */
  add(plain: Buffer): void {
    const stepBytes =
      UNIT_BYTES * Math.ceil((4 * plain.length) / UNIT_BYTES / Math.max(4, this.limit));
    for (let start = 0; start < plain.length && this.limit > 0; start += stepBytes) {
      const unit = (this.units[this.added++ % this.limit] ??= Buffer.allocUnsafeSlow(UNIT_BYTES));
      plain.copy(unit, 0, start, start + UNIT_BYTES);
    }
  }
}
