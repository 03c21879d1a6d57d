import { DOUBLE_ZERO } from "../../sim/numbers";
import type { Random } from "../../sim/random";
import { SECTOR_BYTES } from "../../sim/units";
import { Op } from "../workloads/workload";
import { FileRota } from "./file-rota";
import type { FittedJob } from "./fit-job";
import type { LogReplay } from "./log-replay";
import { OrderedLog, SortedLog, type WriteLog } from "./write-log";

const enum Step {
  working,
  flushing,
  readingBack,
  done,
}

export interface GeneratorParts {
  /** Each call starts the same numbers afresh. */
  newRandom(): Random;
  readonly replay: LogReplay | undefined;
  /** Only the numbers of requests matter, and not their order. */
  readonly isCounting?: boolean;
}

function greatestDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestDivisor(b, a % b);
}

function logFor(job: FittedJob, { replay, isCounting }: GeneratorParts): WriteLog | undefined {
  const { spec, regions, leastBytes, mostBytes, stepBytes } = job;
  if (!spec.hasVerify || !spec.doesVerify || !(spec.mayWrite || replay)) return undefined;
  const neverOverlaps =
    job.ops.length === 1 &&
    spec.modifier <= 1 &&
    spec.randomPercent[Op.write] === 100 &&
    spec.zoneBytes === 0 &&
    regions.every(({ bytes, wantedBytes }) => bytes === wantedBytes);
  // The sorted log is the smaller by far, which matters when a whole large drive is counted.
  if (job.hasMap && !(isCounting && neverOverlaps)) return new OrderedLog();
  const strides = [
    ...(spec.sizesBySequence ? leastBytes : []),
    ...[leastBytes, mostBytes, stepBytes].flatMap((bytes) => job.ops.map((op) => bytes[op])),
    ...(spec.isRandom ? [] : [Math.abs(spec.modifier)]),
    ...regions.flatMap(({ baseBytes, startBytes, bytes }) => [
      baseBytes,
      startBytes,
      spec.modifier < 0 ? bytes : 0,
    ]),
    spec.zoneRangeBytes || spec.zoneBytes,
    spec.zoneSkipBytes,
  ];
  return new SortedLog(
    replay ? SECTOR_BYTES : Math.max(SECTOR_BYTES, strides.reduce(greatestDivisor)),
  );
}

/**
 * Draws all that one clone of a job asks for, with no thought of time. Like fio it works in passes:
 * through its files, then the closing flushes, then the read-back, and again while any amount is left.
 */
export class JobGenerator {
  op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;
  /** It reads back a write, and is not the job's own work. */
  isReadBack = false;
  /** It must not go while an earlier request is in flight. */
  waitsForDrain = false;
  /** Lets a mixed job's rates overrule the direction that was drawn. */
  steer: ((op: Op) => Op) | undefined = undefined;
  readonly replay: LogReplay | undefined;

  private step = Step.working;
  private random: Random;
  private readonly files: FileRota;
  private readonly log: WriteLog | undefined;
  private isStopped = false;
  private wasExtra = false;
  private lastOp: Op | undefined = undefined;
  /** The last that was not a flush. */
  private lastMovedOp: Op | undefined = undefined;
  private runLeft = 1;
  private flushesLeft = 0;
  private batchLeft = 0;

  private loopsLeft: number;
  private maxRequests: number;
  private readonly maxWorkBytes: number;
  private readonly maxQueuedBytes: number;
  private writes = 0;
  private requests = 0;
  /** Without read-backs, and without the trims of a trimwrite job. */
  private workBytes = DOUBLE_ZERO;
  private allBytes = DOUBLE_ZERO;
  private passBytes = DOUBLE_ZERO;

  constructor(
    private readonly job: FittedJob,
    private readonly parts: GeneratorParts,
  ) {
    const { spec, sizeBytes, loopBytes, runsOnTime, isQueued } = job;
    this.replay = parts.replay;
    this.random = parts.newRandom();
    this.files = new FileRota(job, this.random);
    this.log = logFor(job, parts);
    this.loopsLeft = spec.loops - 1;
    this.maxRequests = runsOnTime ? Infinity : spec.maxRequests * spec.loops;
    this.maxWorkBytes = runsOnTime ? Infinity : loopBytes * spec.loops;
    let queuedBytes =
      spec.mayWrite && spec.isRandom && !job.hasMap && !(spec.usesLfsr && spec.hasRandomMap)
        ? Math.max(sizeBytes, loopBytes)
        : sizeBytes;
    if (spec.hasVerify && spec.mayWrite && spec.backlogWrites > 0) queuedBytes += sizeBytes;
    if (spec.op === "trimwrite") queuedBytes += loopBytes * spec.loops;
    this.maxQueuedBytes = isQueued && (!runsOnTime || spec.hasVerify) ? queuedBytes : Infinity;
    this.beginPass();
  }

  get shareDone(): number {
    if (this.replay !== undefined) return this.replay.shareRead;
    if (this.wasExtra) return 0;
    return Math.min(
      1,
      Math.max(this.workBytes / this.maxWorkBytes, this.requests / this.maxRequests),
    );
  }

  /** It is neither closing a pass nor reading one back. */
  get isWorking(): boolean {
    return this.step === Step.working;
  }

  get uncheckedWrites(): number {
    return this.log?.length ?? 0;
  }

  /** Ends the work, so that only the closing flushes are left. */
  stop(): void {
    this.isStopped = true;
  }

  /** Moves to the next request; false when the job is over. One in a warm-up is no part of its amount. */
  next(isWarmingUp = false): boolean {
    const { spec } = this.job;
    const isImagined = spec.verifiesOnly && spec.mayWrite;
    const isExtra = isWarmingUp && !isImagined;
    if (this.wasExtra && !isExtra) this.beginCounting();
    this.wasExtra = isExtra;
    this.waitsForDrain = false;
    for (;;) {
      if (this.step === Step.working) {
        if (this.isStopped || !this.work(isExtra)) this.endWork();
        else if (!isImagined || this.isReadBack) return true;
      } else if (this.step === Step.flushing) {
        if (this.flushesLeft-- > 0) return this.flush();
        this.step = this.isStopped || this.passBytes === 0 ? Step.done : Step.readingBack;
      } else if (this.step === Step.readingBack) {
        if (!this.isStopped && this.uncheckedWrites > 0) return this.readBack();
        if (this.isStopped || !this.hasAnotherPass()) this.step = Step.done;
        else this.beginNextPass();
      } else return false;
    }
  }

  private beginCounting(): void {
    this.writes = this.requests = this.workBytes = this.allBytes = this.passBytes = 0;
    for (const file of this.files.all) file.allowAnotherLap();
  }

  private beginPass(): void {
    this.step = Step.working;
    this.passBytes = 0;
    if (this.lastOp === Op.flush) this.lastOp = Op.write;
    // fio makes room for the trims at the start of every pass, and not only of the first.
    if (this.job.spec.op === "trimwrite") this.maxRequests *= 2;
    this.files.beginPass(this.random);
  }

  private beginNextPass(): void {
    const { repeatsDraws, seed } = this.job.spec;
    if (repeatsDraws && seed === undefined) this.random = this.parts.newRandom();
    this.waitsForDrain = true;
    this.beginPass();
  }

  private hasAnotherPass(): boolean {
    const { spec, runsOnTime, loopBytes, hasOwnAmount, mostBytes } = this.job;
    if (this.replay !== undefined) return false;
    if (runsOnTime || this.loopsLeft-- > 0) return true;
    const isThrough = this.files.isFinished && !(spec.hasVerify && spec.doesVerify);
    return (
      this.requests < this.maxRequests &&
      loopBytes - this.allBytes >= Math.max(...mostBytes) &&
      (hasOwnAmount || !isThrough) &&
      !spec.usesSprandom
    );
  }

  private endWork(): void {
    const { spec, regions } = this.job;
    this.step = Step.flushing;
    this.waitsForDrain = true;
    this.flushesLeft = 0;
    if (!spec.mayWrite || spec.verifiesOnly || this.lastOp === Op.flush) return;
    if (spec.syncsFileSystem) this.flushesLeft = 1;
    else if (spec.syncsAtEnd || spec.syncsOnClose) this.flushesLeft = regions.length;
  }

  /** False at the end of the pass. */
  private work(isExtra: boolean): boolean {
    const { files, replay } = this;
    const { spec, ops } = this.job;
    const isSpent =
      this.workBytes >= this.maxWorkBytes ||
      this.requests >= this.maxRequests ||
      this.passBytes >= this.maxQueuedBytes;
    if (isSpent && !isExtra && replay === undefined) return false;
    if (spec.backlogWrites > 0 && this.isBacklogDue()) return this.readBack();
    if (replay !== undefined)
      return replay.next() && this.request(replay.op, replay.offsetBytes, replay.bytes);
    while (!files.isFinished) {
      const file = files.next();
      if (this.isFlushDue()) return this.flush();
      let op = ops[0];
      if (spec.op === "trimwrite") op = file.owesTrim ? Op.trim : Op.write;
      else if (spec.op === "mixed") {
        op = this.random.fraction() * 100 < spec.readPercent ? Op.read : Op.write;
        if (this.steer !== undefined) op = this.steer(op);
      }
      const startsRun = --this.runLeft === 0;
      if (startsRun) this.runLeft = spec.isRandom ? Math.max(1, spec.modifier) : 1;
      if (file.place(op, startsRun, isExtra)) {
        // A write must not race the trim that goes before it.
        this.waitsForDrain ||= op === Op.write && this.lastOp === Op.trim;
        return this.request(op, file.offsetBytes, file.bytes);
      }
      files.finishFile();
    }
    return false;
  }

  /** As in fio 3.33, a flush stays due after every read until the next write. */
  private isFlushDue(): boolean {
    const { syncAfterWrites, dataSyncAfterWrites } = this.job.spec;
    const { writes } = this;
    if (writes === 0 || this.lastOp === Op.flush) return false;
    return (
      (syncAfterWrites > 0 && writes % syncAfterWrites === 0) ||
      (dataSyncAfterWrites > 0 && writes % dataSyncAfterWrites === 0)
    );
  }

  private isBacklogDue(): boolean {
    const { backlogWrites, backlogBatch } = this.job.spec;
    const waiting = this.uncheckedWrites;
    if (waiting === 0) return false;
    if (this.batchLeft === 0) {
      if (waiting % backlogWrites !== 0 || this.lastMovedOp === Op.read) return false;
      this.batchLeft = backlogBatch || backlogWrites;
    }
    this.batchLeft--;
    // A write must have completed before it is read back.
    this.waitsForDrain ||= this.lastMovedOp === Op.write;
    return true;
  }

  private flush(): true {
    this.op = this.lastOp = Op.flush;
    this.offsetBytes = this.bytes = 0;
    this.isReadBack = false;
    this.waitsForDrain = true;
    return true;
  }

  private readBack(): true {
    const log = this.log as WriteLog;
    log.take();
    this.move(Op.read, log.offsetBytes, log.bytes);
    this.isReadBack = true;
    return true;
  }

  private request(op: Op, offsetBytes: number, bytes: number): true {
    if (op === Op.flush) return this.flush();
    this.move(op, offsetBytes, bytes);
    this.isReadBack = false;
    if (op !== Op.trim || this.job.spec.op !== "trimwrite") this.workBytes += bytes;
    if (op !== Op.write) return true;
    this.writes++;
    if (!this.wasExtra || this.job.spec.backlogWrites > 0) this.log?.add(offsetBytes, bytes);
    return true;
  }

  private move(op: Op, offsetBytes: number, bytes: number): void {
    this.op = this.lastOp = this.lastMovedOp = op;
    this.offsetBytes = offsetBytes;
    this.bytes = bytes;
    this.requests++;
    this.allBytes += bytes;
    this.passBytes += bytes;
  }
}
