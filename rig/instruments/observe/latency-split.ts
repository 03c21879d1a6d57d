import { PART_NAMES } from "../../../boards/probe/trail";
import type { LatencyPart, LatencyParts, LatencySplit } from "../../../report/breakdown";
import { NS_PER_US } from "../../../sim/units";

const PARTS = PART_NAMES.length;
const STEPS_PER_OCTAVE = 64;
const BUCKETS = 56 * STEPS_PER_OCTAVE;
const SLOWEST_SHARE = 0.01;

/** Sums the parts of requests by their whole latency, so the slowest can be told apart without keeping any. */
export class SplitHistogram {
  private readonly counts = new Float64Array(BUCKETS);
  private readonly sumsNs = new Float64Array(BUCKETS * PARTS);
  private count = 0;

  record(latencyNs: number, partsNs: Float64Array): void {
    const bucket = Math.min(BUCKETS - 1, (Math.log2(latencyNs + 1) * STEPS_PER_OCTAVE) | 0);
    this.count++;
    this.counts[bucket]++;
    for (let part = 0; part < PARTS; part++) this.sumsNs[bucket * PARTS + part] += partsNs[part];
  }

  summarize(): LatencySplit {
    return {
      mean: this.meanOfSlowest(this.count),
      slowest: this.meanOfSlowest(Math.ceil(this.count * SLOWEST_SHARE)),
    };
  }

  private meanOfSlowest(count: number): LatencyParts {
    const sumsNs = new Float64Array(PARTS);
    for (let bucket = BUCKETS - 1, left = count; left > 0; bucket--) {
      const taken = Math.min(left, this.counts[bucket]);
      for (let part = 0; part < PARTS && taken > 0; part++) {
        sumsNs[part] += (this.sumsNs[bucket * PARTS + part] * taken) / this.counts[bucket];
      }
      left -= taken;
    }
    const entries = PART_NAMES.map((name, part): [LatencyPart, number] => [
      name,
      Math.round(sumsNs[part] / Math.max(1, count)) / NS_PER_US,
    ]);
    return Object.fromEntries(entries) as LatencyParts;
  }
}
