import { Fifo } from "../../sim/fifo";
import { Permutation } from "../../sim/permutation";
import type { Random } from "../../sim/random";
import type { JobSpec } from "./job-spec";

/**
 * fio's one-pass way to a steady drive. The flash is filled region by region, and while each is
 * written a share of the one before is overwritten, so that the oldest is left as stale as a GC victim.
 */
export class SprandomOrder {
  private readonly fresh: Permutation;
  private freshCount = 0;
  private written = 0;
  private readonly regionWrites: number;
  private readonly doomed = new Fifo<number>();
  /** How many of `doomed` are of the region before. */
  private owed = 0;

  constructor(
    private readonly blocks: number,
    private readonly spec: JobSpec["sprandom"],
    private readonly random: Random,
  ) {
    this.fresh = new Permutation(blocks, random);
    this.regionWrites = Math.ceil((blocks * (1 + spec.spareShare)) / spec.regions);
  }

  /** -1 at the end. */
  nextBlock(): number {
    const { regions, spareShare, cacheBytes } = this.spec;
    const place = this.written % this.regionWrites;
    if (place === 0) this.owed = this.doomed.length;
    // With a cache the overwrites come last, so that what they replace has reached flash.
    const isSpent = this.freshCount === this.blocks;
    const overwrites =
      this.owed > 0 && (cacheBytes === 0 || isSpent || place + this.owed >= this.regionWrites);
    if (!overwrites && isSpent) return -1;
    if (overwrites) this.owed--;
    const block = overwrites ? (this.doomed.shift() as number) : this.fresh.at(this.freshCount++);
    const age = 1 - Math.floor(this.written++ / this.regionWrites) / Math.max(1, regions - 1);
    const victimValidShare = (1 - spareShare) / (1 + spareShare);
    if (this.random.fraction() > victimValidShare ** age) this.doomed.push(block);
    return block;
  }
}
