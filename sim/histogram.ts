import { DOUBLE_ZERO } from "./numbers";

const STEP_BITS = 7;
const STEPS_PER_OCTAVE = 1 << STEP_BITS;
const OCTAVES = 64;
const BUCKET_OF_ONE = 1023 << STEP_BITS;

const bits = new DataView(new ArrayBuffer(8));

/** Counts values in 128 buckets per doubling, so any percentile of values over 1 is good to 0.4%. */
export class Histogram {
  private readonly buckets = new Float64Array(OCTAVES * STEPS_PER_OCTAVE);
  private sum = DOUBLE_ZERO;
  private smallest = Infinity;
  count = 0;
  max = 0;

  record(value: number): void {
    // A double's exponent and leading mantissa bits are already a logarithmic bucket number.
    bits.setFloat64(0, value);
    const bucket = (bits.getInt32(0) >> (20 - STEP_BITS)) - BUCKET_OF_ONE;
    this.buckets[Math.min(Math.max(bucket, 0), this.buckets.length - 1)]++;
    this.count++;
    this.sum += value;
    if (value > this.max) this.max = value;
    if (value < this.smallest) this.smallest = value;
  }

  add(other: Histogram): void {
    other.buckets.forEach((count, bucket) => (this.buckets[bucket] += count));
    this.count += other.count;
    this.sum += other.sum;
    this.max = Math.max(this.max, other.max);
    this.smallest = Math.min(this.smallest, other.smallest);
  }

  get mean(): number {
    return this.count === 0 ? 0 : this.sum / this.count;
  }

  /** The smallest value that at least `percent` of the values do not exceed; 0 when empty. */
  percentile(percent: number): number {
    if (this.count === 0) return 0;
    // The allowance keeps 99.9% of 1,000 at 999 when the product rounds up.
    const rank = Math.max(1, Math.ceil((percent / 100) * this.count - 1e-7));
    let bucket = 0;
    for (let seen = this.buckets[0]; seen < rank; seen += this.buckets[bucket]) bucket++;
    const step = bucket % STEPS_PER_OCTAVE;
    const middle = 2 ** (bucket >> STEP_BITS) * (1 + (step + 0.5) / STEPS_PER_OCTAVE);
    return Math.min(Math.max(middle, this.smallest), this.max);
  }
}
