import { DOUBLE_ZERO } from "../../sim/numbers";
import { Permutation } from "../../sim/permutation";
import type { Random } from "../../sim/random";
import type { RequestSource } from "../workloads/closed-loop";
import { type IoPort, Op } from "../workloads/workload";
import type { FittedJob } from "./fit-job";

/** Draws the requests of one clone of a job. */
export class JobGenerator implements RequestSource {
  op: Op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = 0;

  private doneBytes = DOUBLE_ZERO;
  private doneRequests = 0;
  private readonly maxRequests: number;
  /** By Op: as in fio, reads and writes each go through the region on their own. */
  private readonly sequentialBlocks = new Float64Array(3);
  /** fio's random map: every block once before any block twice. */
  private readonly shuffled: Permutation | undefined;
  private shuffledIndex = 0;

  constructor(
    private readonly job: FittedJob,
    private readonly random: Random,
  ) {
    const { spec, ops, regionBytes } = job;
    this.maxRequests = spec.maxRequests * spec.loops;
    const sizes = new Set(ops.map((op) => spec.blockBytes[op]));
    const blocks = Math.floor(regionBytes / spec.blockBytes[ops[0]]);
    const hasMap = spec.isRandom && spec.hasRandomMap && sizes.size === 1;
    this.shuffled = hasMap ? new Permutation(blocks, random) : undefined;
  }

  /** Moves to the next request; false when the job has done its amount. */
  next(): boolean {
    const { spec, startBytes, regionBytes, totalBytes } = this.job;
    if (spec.op !== "mixed") this.op = spec.op;
    else this.op = this.random.fraction() * 100 < spec.readPercent ? Op.read : Op.write;
    const bytes = (this.bytes = spec.blockBytes[this.op]);
    const isSpent = this.doneRequests > 0 && this.doneBytes + bytes > totalBytes;
    if (isSpent || this.doneRequests >= this.maxRequests) return false;
    this.offsetBytes = startBytes + this.nextBlock(Math.floor(regionBytes / bytes)) * bytes;
    this.doneBytes += bytes;
    this.doneRequests++;
    return true;
  }

  issue(port: IoPort, onDone: () => void, elapsedNs: number): boolean {
    if (elapsedNs >= this.job.spec.runtimeNs || !this.next()) return false;
    port.submit(this.op, this.offsetBytes, this.bytes, port.clock.nowNs, onDone);
    return true;
  }

  shareDone(elapsedNs: number): number {
    return Math.max(
      this.doneBytes / this.job.totalBytes,
      this.doneRequests / this.maxRequests,
      elapsedNs / this.job.spec.runtimeNs,
    );
  }

  private nextBlock(blocks: number): number {
    if (!this.job.spec.isRandom) {
      const block = this.sequentialBlocks[this.op];
      this.sequentialBlocks[this.op] = block + 1 === blocks ? 0 : block + 1;
      return block;
    }
    if (this.shuffled === undefined) return this.random.below(blocks);
    if (this.shuffledIndex === blocks) {
      this.shuffledIndex = 0;
      this.shuffled.reshuffle();
    }
    return this.shuffled.at(this.shuffledIndex++);
  }
}
