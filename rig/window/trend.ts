import { KiB } from "../../sim/units";

const MOST_SAMPLES = 64;
const FIRST_STEP_BYTES = 64 * KiB;

/** Pages programmed at even steps of the host's writes, to see whether amplification has levelled off. */
export class Trend {
  private samples: [writtenBytes: number, programs: number][];
  private stepBytes = FIRST_STEP_BYTES;
  private writtenBytes = 0;

  constructor(private readonly totals: { readonly programs: number }) {
    this.samples = [[0, totals.programs]];
  }

  wrote(bytes: number): void {
    this.writtenBytes += bytes;
    if (this.writtenBytes < this.samples.length * this.stepBytes) return;
    if (this.samples.push([this.writtenBytes, this.totals.programs]) <= MOST_SAMPLES) return;
    this.samples = this.samples.filter((_, index) => index % 2 === 0);
    this.stepBytes *= 2;
  }

  /** Pages for each byte, over the first half of the writes and over the second. Undefined if they were few. */
  get halves(): [number, number] | undefined {
    const { samples } = this;
    if (samples.length < MOST_SAMPLES / 4) return undefined;
    const [first, middle, last] = [
      samples[0],
      samples[samples.length >> 1],
      samples[samples.length - 1],
    ];
    const between = (from: typeof first, to: typeof first): number =>
      (to[1] - from[1]) / (to[0] - from[0]);
    return [between(first, middle), between(middle, last)];
  }
}
