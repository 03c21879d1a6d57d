import { KiB } from "../../sim/units";

/** Less than this says too little about how much the savings vary. */
const LEAST_TRIED_BYTES = 32 * KiB;

/** What a dictionary would save on some chunks, judged from those that it has been tried on. */
export class SavingEstimate {
  private tried = 0;
  private sum = 0;
  private sumOfSquares = 0;

  /** They are tried in order, so any first few must stand for them all. */
  constructor(private readonly chunks: readonly Buffer[]) {}

  get isExact(): boolean {
    return this.tried === this.chunks.length;
  }

  get bytes(): number {
    return (this.sum * this.chunks.length) / Math.max(1, this.tried);
  }

  /** Of `bytes`, as for a sample drawn without replacement. */
  get variance(): number {
    const { chunks, tried, sum, sumOfSquares } = this;
    if (this.isExact) return 0;
    if (tried < 2 || tried * chunks[0].length < LEAST_TRIED_BYTES) return Infinity;
    const ofOne = Math.max(0, sumOfSquares - (sum * sum) / tried) / (tried - 1);
    return (ofOne * chunks.length * (chunks.length - tried)) / tried;
  }

  tryNext(savingOf: (plain: Buffer) => number): void {
    const savedBytes = savingOf(this.chunks[this.tried++]);
    this.sum += savedBytes;
    this.sumOfSquares += savedBytes * savedBytes;
  }
}
