import { DOUBLE_ZERO } from "../../sim/numbers";
import { Permutation } from "../../sim/permutation";
import type { Random } from "../../sim/random";
import { roundDown } from "../../sim/units";
import { Op } from "../workloads/workload";
import { BlockMap } from "./block-map";
import { skewedBlocks } from "./distributions";
import type { FittedJob } from "./fit-job";
import type { Region } from "./layout";
import { SprandomOrder } from "./sprandom";

const NOWHERE = -1;
const MOST_SIZE_DRAWS = 64;

/** Chooses the offsets and sizes of one clone's requests in one file. */
export class FileCursor {
  /** On the drive. */
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;

  /** By Op, within the file: as in fio, reads and writes each go through it on their own. */
  private readonly lastStarts = new Float64Array(3);
  private readonly lastEnds = new Float64Array(3);
  /** By Op, how often a region that was folded may still be gone round. */
  private readonly lapsLeft = new Float64Array(3);
  private readonly sequenceDraws = new Float64Array(3);
  /** Offsets are chosen within a zone, which is the whole region unless the job is strided. */
  private zoneStartBytes = DOUBLE_ZERO;
  private zoneDoneBytes = DOUBLE_ZERO;
  private readonly spanBytes: number;
  private readonly isStrided: boolean;
  private readonly blocks: number;

  private skewed: ((op: number) => number) | undefined = undefined;
  private sprandom: SprandomOrder | undefined = undefined;
  /** Every block once before any twice: an order for one size, and a map for several. */
  private shuffled: Permutation | undefined = undefined;
  private shuffledIndex = 0;
  private readonly map: BlockMap | undefined = undefined;
  private readonly isShuffled: boolean;

  constructor(
    private readonly job: FittedJob,
    private readonly region: Region,
    private random: Random,
  ) {
    const { spec, ops, smallestBytes, leastBytes, mostBytes, stepBytes } = job;
    this.isStrided = spec.zoneBytes > 0 && spec.openFiles <= 1;
    this.spanBytes = this.isStrided
      ? Math.min(spec.zoneRangeBytes || spec.zoneBytes, region.fileBytes)
      : region.bytes;
    this.blocks = Math.floor(this.spanBytes / smallestBytes);
    const drawn = spec.op === "trimwrite" ? [Op.trim] : ops;
    const hasOneGrid = drawn.every(
      (op) => leastBytes[op] === smallestBytes && stepBytes[op] === stepBytes[drawn[0]],
    );
    const hasOneSize = drawn.every((op) => mostBytes[op] === smallestBytes);
    const visitsOnce =
      spec.isRandom && hasOneGrid && !spec.usesSprandom && spec.distribution.kind === "random";
    this.isShuffled = visitsOnce && (spec.usesLfsr || (job.hasMap && hasOneSize));
    if (visitsOnce && job.hasMap && !hasOneSize) this.map = new BlockMap(this.blocks);
    if (this.isShuffled) this.blocks = Math.min(this.blocks, this.stepsOf(drawn[0]));
  }

  /** In a trimwrite job, whether the last trim has been written over. */
  get owesTrim(): boolean {
    return this.lastStarts[Op.write] === this.lastStarts[Op.trim];
  }

  /** With the same `random` as before, a job that draws evenly or by zones repeats itself. */
  beginPass(random: Random): void {
    const { spec, smallestBytes, scale, mostBytes, ops } = this.job;
    const { distribution } = spec;
    const { blocks, region } = this;
    const isFirst = this.skewed === undefined && this.shuffled === undefined;
    this.random = random;
    this.zoneStartBytes = region.startBytes;
    this.zoneDoneBytes = 0;
    this.lastStarts.fill(NOWHERE);
    this.lastEnds.fill(region.startBytes);
    const lapBytes = roundDown(region.bytes, mostBytes[ops[0]]) || region.bytes;
    this.lapsLeft.fill(
      region.wantedBytes > region.bytes ? Math.ceil(region.wantedBytes / lapBytes) - 1 : 0,
    );
    this.shuffledIndex = 0;
    this.map?.clear();
    if (!spec.isRandom || blocks === 0) return;
    if (spec.usesSprandom) this.sprandom = new SprandomOrder(blocks, spec.sprandom, random);
    else if (this.isShuffled && (isFirst || !spec.usesLfsr))
      this.shuffled = new Permutation(blocks, random);
    else if (distribution.kind === "random" || distribution.kind === "sequence") return;
    else if (isFirst || distribution.kind === "zoned")
      this.skewed = skewedBlocks(
        distribution,
        { blocks, blockBytes: smallestBytes, scale },
        random,
      );
  }

  /** For a job whose amount starts to count part of the way through the file. */
  allowAnotherLap(): void {
    for (let op = 0; op < 3; op++) this.lapsLeft[op]++;
  }

  /** False if the file has no room for another. One that `isExtra` may go round as often as it likes. */
  place(op: Op, startsRun: boolean, isExtra: boolean): boolean {
    if (this.tryToPlace(op, startsRun)) return true;
    if (!isExtra && this.lapsLeft[op]-- <= 0) return false;
    this.zoneStartBytes = this.region.startBytes;
    this.lastEnds[op] = this.zoneStartBytes;
    this.forgetVisits();
    return this.tryToPlace(op, startsRun);
  }

  private tryToPlace(op: Op, startsRun: boolean): boolean {
    const { spec, leastBytes, mostBytes, stepBytes } = this.job;
    const { region, lastStarts, lastEnds } = this;
    if (this.isStrided) this.moveZone(op);
    if (spec.op === "trimwrite" && spec.isRandom && op === Op.write)
      return this.take(op, lastStarts[Op.trim], lastEnds[Op.trim] - lastStarts[Op.trim]);
    const percent = spec.randomPercent[op];
    let jumps =
      spec.isRandom && startsRun && (percent === 100 || this.random.fraction() * 100 < percent);
    const sizeOp = spec.sizesBySequence ? (jumps ? Op.write : Op.read) : op;
    let bytes = this.drawBytes(sizeOp);
    let place = NOWHERE;
    if (!jumps) {
      const repeats = !startsRun && spec.repeatsOffset;
      place = repeats ? Math.max(0, lastStarts[op] - this.zoneStartBytes) : this.followingPlace(op);
      jumps = spec.isRandom && (place === NOWHERE || place + leastBytes[sizeOp] > region.bytes);
    }
    if (jumps) place = this.randomPlace(op);
    if (place === NOWHERE || place >= region.bytes) return false;
    const startBytes = this.zoneStartBytes + place;
    if (leastBytes[sizeOp] < mostBytes[sizeOp]) {
      const roomBytes = region.startBytes + region.bytes - startBytes;
      if (roomBytes < leastBytes[sizeOp]) return false;
      for (let draws = 0; bytes > roomBytes; draws++)
        bytes = draws < MOST_SIZE_DRAWS ? this.drawBytes(sizeOp) : leastBytes[sizeOp];
    }
    if (startBytes + bytes > region.fileBytes) return false;
    if (jumps && this.map !== undefined) {
      const blocks = this.map.visit(place / stepBytes[op], Math.ceil(bytes / stepBytes[op]));
      bytes = Math.min(bytes, blocks * stepBytes[op]);
    }
    // A trim of the block that was just written is still owed its write.
    if (op === Op.trim && spec.isRandom && lastStarts[op] === startBytes)
      lastStarts[Op.write] = NOWHERE;
    return this.take(op, startBytes, bytes);
  }

  private take(op: Op, startBytes: number, bytes: number): true {
    this.lastStarts[op] = startBytes;
    this.lastEnds[op] = startBytes + bytes;
    this.zoneDoneBytes += bytes;
    this.offsetBytes = this.region.baseBytes + startBytes;
    this.bytes = bytes;
    return true;
  }

  private moveZone(op: Op): void {
    const { zoneBytes, zoneSkipBytes } = this.job.spec;
    const { lastEnds, spanBytes, region } = this;
    if (this.zoneDoneBytes >= zoneBytes) {
      this.zoneDoneBytes = 0;
      this.zoneStartBytes += spanBytes + zoneSkipBytes;
      if (this.zoneStartBytes >= region.fileBytes) this.zoneStartBytes = region.startBytes;
    }
    if (lastEnds[op] >= this.zoneStartBytes + spanBytes) lastEnds[op] = this.zoneStartBytes;
    if (this.zoneDoneBytes % spanBytes !== 0) return;
    lastEnds.fill(this.zoneStartBytes);
    this.lastStarts.fill(NOWHERE);
    this.forgetVisits();
  }

  private forgetVisits(): void {
    if (!this.job.spec.usesLfsr) this.shuffled?.reshuffle();
    this.shuffledIndex = 0;
    this.map?.clear();
  }

  private drawBytes(op: Op): number {
    const choices = this.job.sizes[op];
    let index = 0;
    if (choices.length > 1) {
      let draw = this.random.fraction() * 100;
      for (; index < choices.length - 1 && draw >= choices[index].percent; index++)
        draw -= choices[index].percent;
    }
    const { leastBytes, mostBytes } = choices[index];
    if (leastBytes === mostBytes) return leastBytes;
    return Math.min(
      mostBytes,
      leastBytes * (1 + Math.floor((this.random.fraction() * mostBytes) / leastBytes)),
    );
  }

  /** From the zone's start. */
  private followingPlace(op: Op): number {
    const { spec, runsOnTime, regions } = this.job;
    const { region, zoneStartBytes } = this;
    const skipBytes = spec.isRandom ? 0 : spec.modifier;
    let endBytes = this.lastEnds[op];
    if (runsOnTime && regions.length === 1 && endBytes >= region.startBytes + region.bytes)
      endBytes = zoneStartBytes;
    if (endBytes >= region.fileBytes) return NOWHERE;
    // A negative skip goes backwards from the end; without an offset, fio first takes the first block.
    if (skipBytes < 0 && endBytes === zoneStartBytes && zoneStartBytes > 0) endBytes = region.bytes;
    if (endBytes === zoneStartBytes) return 0;
    const place = endBytes - zoneStartBytes + skipBytes;
    if (place >= 0 && place < region.fileBytes) return place;
    return skipBytes > 0 ? zoneStartBytes : Math.max(NOWHERE, region.bytes + skipBytes);
  }

  private stepsOf(op: Op): number {
    const { leastBytes, stepBytes } = this.job;
    return Math.max(
      1,
      Math.floor((this.spanBytes - Math.max(0, leastBytes[op] - stepBytes[op])) / stepBytes[op]),
    );
  }

  /** From the zone's start. */
  private randomPlace(op: Op): number {
    let step = this.randomStep(op);
    if (step === NOWHERE && this.job.runsOnTime) {
      this.lastEnds.fill(this.zoneStartBytes);
      this.forgetVisits();
      step = this.randomStep(op);
    }
    return step === NOWHERE ? NOWHERE : step * this.job.stepBytes[op];
  }

  private randomStep(op: Op): number {
    const { spec, smallestBytes, stepBytes } = this.job;
    if (this.blocks === 0) return NOWHERE;
    if (this.shuffled !== undefined)
      return this.shuffledIndex < this.blocks ? this.shuffled.at(this.shuffledIndex++) : NOWHERE;
    const steps = this.stepsOf(op);
    if (this.skewed !== undefined)
      return Math.min(Math.floor((this.skewed(op) * smallestBytes) / stepBytes[op]), steps - 1);
    if (this.sprandom !== undefined) return this.sprandom.nextBlock();
    if (spec.distribution.kind === "sequence") {
      const { blocks } = spec.distribution;
      const draw = this.sequenceDraws[op]++;
      const step =
        blocks[draw % blocks.length] + (spec.stridesSequence ? roundDown(draw, blocks.length) : 0);
      return step < steps ? step : NOWHERE;
    }
    const step = this.random.below(steps);
    return this.map === undefined ? step : this.map.nextFree(step);
  }
}
