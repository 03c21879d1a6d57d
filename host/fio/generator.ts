import { DOUBLE_ZERO } from "../../sim/numbers";
import { Permutation } from "../../sim/permutation";
import type { Random } from "../../sim/random";
import { roundDown } from "../../sim/units";
import { Op } from "../workloads/workload";
import { skewedBlocks } from "./distributions";
import type { FittedJob } from "./fit-job";

/** Draws what one clone of a job reads, writes and trims, with no thought of time. */
export class JobGenerator {
  op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;
  doneRequests = 0;

  private doneBytes = DOUBLE_ZERO;
  private countedRequests = 0;
  private readonly maxRequests: number;
  /** By Op, within the region: as in fio, reads and writes each go through it on their own. */
  private readonly nextOffsets = new Float64Array(3);
  private readonly skewed: ((op: number) => number) | undefined = undefined;
  /** fio's random map: every block once before any block twice. */
  private readonly shuffled: Permutation | undefined = undefined;
  private shuffledIndex = 0;
  private owesWrite = false;

  constructor(
    private readonly job: FittedJob,
    private readonly random: Random,
  ) {
    const { spec, ops, regionBytes, smallestBytes } = job;
    this.maxRequests = spec.maxRequests * spec.loops;
    if (!spec.isRandom) return;
    const blocks = Math.floor(regionBytes / smallestBytes);
    const isPlain = (op: Op): boolean =>
      spec.sizes[op].every(({ mostBytes }) => mostBytes === smallestBytes) &&
      spec.randomPercent[op] === 100 &&
      [0, smallestBytes].includes(spec.alignBytes[op]);
    if (spec.distribution.kind !== "random") {
      this.skewed = skewedBlocks(
        spec.distribution,
        { blocks, blockBytes: smallestBytes, scale: job.scale },
        random,
      );
    } else if (spec.hasRandomMap && spec.modifier <= 1 && ops.every(isPlain)) {
      this.shuffled = new Permutation(blocks, random);
    }
  }

  get shareDone(): number {
    return Math.max(this.doneBytes / this.job.totalBytes, this.countedRequests / this.maxRequests);
  }

  /** Moves to the next request; false when the job has done its amount. One that `isExtra` is not part of that. */
  next(isExtra = false): boolean {
    const { spec, startBytes, totalBytes } = this.job;
    if (this.owesWrite) {
      this.owesWrite = false;
      this.op = Op.write;
      return true;
    }
    let op = spec.op === "trimwrite" ? Op.write : spec.op;
    if (op === "mixed") op = this.random.fraction() * 100 < spec.readPercent ? Op.read : Op.write;
    const bytes = this.drawBytes(op);
    const isSpent =
      this.countedRequests > 0 && this.doneBytes + this.job.smallestBytes > totalBytes;
    if (isSpent || this.countedRequests >= this.maxRequests) return false;
    this.bytes = bytes;
    this.offsetBytes = startBytes + this.drawOffset(op, bytes);
    this.owesWrite = spec.op === "trimwrite";
    this.op = this.owesWrite ? Op.trim : op;
    this.doneRequests++;
    if (isExtra) return true;
    this.doneBytes += bytes;
    this.countedRequests++;
    return true;
  }

  private drawBytes(op: Op): number {
    const choices = this.job.spec.sizes[op];
    let index = 0;
    if (choices.length > 1) {
      let draw = this.random.fraction() * choices.reduce((sum, choice) => sum + choice.percent, 0);
      for (; index < choices.length - 1 && draw >= choices[index].percent; index++)
        draw -= choices[index].percent;
    }
    const { leastBytes, mostBytes } = choices[index];
    return leastBytes === mostBytes
      ? leastBytes
      : leastBytes * (1 + this.random.below(Math.floor(mostBytes / leastBytes)));
  }

  private drawOffset(op: Op, bytes: number): number {
    const { spec, regionBytes } = this.job;
    const startsRun =
      spec.isRandom && (spec.modifier <= 1 || this.doneRequests % spec.modifier === 0);
    const jumps =
      startsRun &&
      (spec.randomPercent[op] === 100 || this.random.fraction() * 100 < spec.randomPercent[op]);
    let offset = jumps ? this.randomOffset(op, bytes) : this.nextOffsets[op];
    // A negative skip reads backwards, from the end.
    if (spec.modifier < 0 && (offset < 0 || this.doneRequests === 0))
      offset = roundDown(regionBytes - bytes, bytes);
    if (offset + bytes > regionBytes) offset = 0;
    this.nextOffsets[op] = offset + bytes + (spec.isRandom ? 0 : spec.modifier);
    return offset;
  }

  private randomOffset(op: Op, bytes: number): number {
    const { spec, regionBytes, smallestBytes } = this.job;
    const stepBytes =
      spec.alignBytes[op] || Math.min(...spec.sizes[op].map(({ leastBytes }) => leastBytes));
    const steps = Math.floor((regionBytes - bytes) / stepBytes) + 1;
    if (this.skewed !== undefined) {
      return (
        Math.min(Math.floor((this.skewed(op) * smallestBytes) / stepBytes), steps - 1) * stepBytes
      );
    }
    if (this.shuffled === undefined) return this.random.below(steps) * stepBytes;
    if (this.shuffledIndex === steps) {
      this.shuffledIndex = 0;
      this.shuffled.reshuffle();
    }
    return this.shuffled.at(this.shuffledIndex++) * stepBytes;
  }
}
