import type { CoreJob } from "../../boards/cores";
import type { FlashOp } from "../../boards/flash/operation";
import { Part, type Trail } from "../../boards/probe/trail";
import type { Timer } from "../../sim/clock";
import { startErrand } from "../../sim/errand";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { Pool } from "../../sim/pool";
import type { FtlParts } from "../ftl/parts";
import type { ReadHandler } from "../scheduler/flash-scheduler";
import { BlockWatch } from "./block-watch";
import type { ErrorStep, FailedRead, ReadAttempt } from "./error-step";
import { rebuildPage, SiblingRead } from "./rebuild";
import { HARD_STEP_NAME } from "./steps";
import type { OpenStripe } from "./stripes";

const CALIBRATION_SENSES = 5;
const NEIGHBOUR_SENSES = 2;

/** A read on its way through the steps. */
class Retry implements FailedRead {
  startLevel = DOUBLE_ZERO;
  bestLevel = DOUBLE_ZERO;
  die = 0;
  page = 0;
  eraseCount = 0;
  nextStep = 0;
  /** The soft senses that the controller holds, at the last level tried. */
  softLevels = 0;
  op!: FlashOp;
  onDone!: () => void;
  trail: Trail | undefined = undefined;
  readonly effort = { senses: 1, softLevels: 0, calibrates: false, usesNeighbours: false };
  submitTimer: Timer = 0;
  onDecoded = (): void => {};
}

/** Takes a read that did not decode through the steps, until one works. Its owner sees only a slow read, or a failed one. */
export class ErrorPipeline implements ReadHandler {
  readonly stepNames: readonly string[];
  /** By die and then step: the reads that came as far as trying it. */
  readonly counts: Float64Array;
  readonly blocks: BlockWatch;
  private readonly retries = new Pool(() => this.createRetry());
  private readonly underWay = new Map<FlashOp, Retry>();
  private readonly steps: readonly ErrorStep[];
  private readonly job: CoreJob;

  constructor(
    private readonly parts: FtlParts,
    private readonly stripes: ReadonlyMap<number, OpenStripe> | undefined,
  ) {
    const steps = (this.steps = parts.policies.errorSteps);
    this.stepNames = [HARD_STEP_NAME, ...steps.map(({ name }) => name)];
    this.counts = new Float64Array(parts.board.geometry.dies * this.stepNames.length);
    this.blocks = new BlockWatch(parts);
    this.job = parts.board.cores.job("errors");
  }

  prepare(op: FlashOp): void {
    op.level = this.blocks.reading(op.block);
    this.counts[op.die * this.stepNames.length]++;
  }

  erasing(block: number): void {
    this.blocks.forget(block);
  }

  undecoded(op: FlashOp): void {
    const retry = this.underWay.get(op) ?? this.begin(op);
    if (op.isUnanswered) this.parts.reserve.dieDied(op.die);
    if (op.effort?.calibrates === true) retry.bestLevel = op.level;
    this.tryNext(retry);
  }

  private begin(op: FlashOp): Retry {
    const { layout, ledger, board } = this.parts;
    const retry = this.retries.take();
    retry.op = op;
    retry.onDone = op.onDone;
    retry.trail = op.trail;
    retry.startLevel = retry.bestLevel = op.level;
    retry.die = op.die;
    retry.page = op.page;
    retry.eraseCount = ledger.eraseCounts[layout.members.locate(layout.homeOf(op.block)).group];
    retry.nextStep = retry.softLevels = 0;
    op.trail?.extend(Part.channel, board.clock.nowNs);
    op.trail = undefined;
    op.onDone = retry.onDecoded;
    this.underWay.set(op, retry);
    return retry;
  }

  private tryNext(retry: Retry): void {
    const { steps, parts } = this;
    const { op } = retry;
    while (retry.nextStep < steps.length) {
      const step = steps[retry.nextStep++];
      const attempt = step.attempt(retry);
      const canRebuild = this.stripes !== undefined && !(op instanceof SiblingRead);
      if (attempt === undefined || (attempt === "parity" ? !canRebuild : op.isUnanswered)) continue;
      this.counts[op.die * this.stepNames.length + retry.nextStep]++;
      const readyNs = this.job.run(parts.board.clock.nowNs, step.cycles);
      if (attempt === "parity") return this.rebuild(retry);
      this.aim(retry, attempt);
      return parts.board.clock.schedule(retry.submitTimer, readyNs);
    }
    parts.counters.totals.pagesLost++;
    this.blocks.undecodable(op.block, false);
    this.finish(retry);
  }

  private aim(
    retry: Retry,
    {
      level = retry.bestLevel,
      softLevels = 0,
      calibrates = false,
      usesNeighbours = false,
    }: ReadAttempt,
  ): void {
    const { op, effort } = retry;
    const isSameLevel = level === op.level && !calibrates;
    const newSenses = isSameLevel ? Math.max(0, softLevels - retry.softLevels) : 1 + softLevels;
    const senses =
      newSenses + (calibrates ? CALIBRATION_SENSES : 0) + (usesNeighbours ? NEIGHBOUR_SENSES : 0);
    effort.senses = Math.max(1, senses);
    effort.softLevels = softLevels;
    effort.calibrates = calibrates;
    effort.usesNeighbours = usesNeighbours;
    retry.softLevels = isSameLevel ? Math.max(retry.softLevels, softLevels) : softLevels;
    op.level = level;
    op.effort = effort;
  }

  private rebuild(retry: Retry): void {
    const { op } = retry;
    startErrand(rebuildPage(this.parts, this.stripes, op), () => {
      if (op.hasFailed) return this.tryNext(retry);
      this.parts.counters.totals.pagesRebuilt++;
      this.blocks.undecodable(op.block, true);
      this.finish(retry);
    });
  }

  private decoded(retry: Retry): void {
    const { op, effort } = retry;
    if (effort.softLevels > 0) this.parts.counters.totals.softDecodes++;
    this.blocks.decoded(op.block, op.level, effort.softLevels > 0);
    this.finish(retry);
  }

  private finish(retry: Retry): void {
    const { op } = retry;
    op.onDone = retry.onDone;
    op.trail = retry.trail;
    op.effort = undefined;
    op.isUndecoded = false;
    op.trail?.extend(Part.retry, this.parts.board.clock.nowNs);
    this.underWay.delete(op);
    this.retries.release(retry);
    op.onDone();
  }

  private createRetry(): Retry {
    const retry = new Retry();
    retry.submitTimer = this.parts.board.createTimer(() => this.parts.scheduler.resubmit(retry.op));
    retry.onDecoded = (): void => this.decoded(retry);
    return retry;
  }
}
