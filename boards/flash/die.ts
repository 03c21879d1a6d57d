import type { Clock, Timer } from "../../sim/clock";
import { SimulationError } from "../../sim/errors";
import { Fifo } from "../../sim/fifo";
import { DOUBLE_ZERO } from "../../sim/numbers";
import type { Probe } from "../probe/probe";
import type { Channel } from "./channel";
import { DieProbe } from "./die-probe";
import type { Geometry } from "./geometry";
import type { Nand } from "./nand";
import { type FlashOp, OpKind } from "./operation";
import { decodeFactorOf, transfersOf } from "./read-effort";
import type { FlashTiming } from "./timing";

const IDLE = 0;
const SENSING = 1;
const SENDING = 2;
const WRITING = 3;
const PAUSING = 4;

export interface DieParts {
  readonly clock: Clock;
  readonly geometry: Geometry;
  readonly timing: FlashTiming;
  readonly nand: Nand;
  readonly decodeLatencyNs: number;
  readonly probe: Probe | undefined;
  createTimer(handler: () => void): Timer;
}

/** A die runs one command at a time: an operation, with its partners on other planes. */
export class Die {
  /** Called whenever the die can take another command. */
  onReady: () => void = () => {};
  /** Called in place of `onDone` for a program or erase that failed. */
  onFailure: (op: FlashOp) => void = (op) => op.onDone();
  /** Called in place of `onDone` for a read that did not decode. */
  onUndecoded: (op: FlashOp) => void = (op) => op.onDone();
  /** A program or erase that is paused. Only reads may start until it resumes. */
  suspended: FlashOp | undefined = undefined;
  active: FlashOp | undefined = undefined;
  readonly probe: DieProbe | undefined;

  private readonly clock: Clock;
  private readonly timer: Timer;
  private readonly decodeTimer: Timer;
  private readonly decoding = new Fifo<FlashOp>();
  private phase = IDLE;
  private isResumed = false;
  private busyNs = DOUBLE_ZERO;
  private startedNs = DOUBLE_ZERO;
  private dueNs = DOUBLE_ZERO;
  private arrayStartNs = DOUBLE_ZERO;
  private sensedNs = DOUBLE_ZERO;
  private suspendedLeftNs = DOUBLE_ZERO;

  constructor(
    private readonly parts: DieParts,
    private readonly channel: Channel,
  ) {
    this.clock = parts.clock;
    this.probe = parts.probe && new DieProbe(parts.probe);
    this.timer = parts.createTimer(() => this.advance());
    this.decodeTimer = parts.createTimer(() => this.decoded(this.decoding.shift() as FlashOp));
  }

  get isReady(): boolean {
    return this.phase === IDLE;
  }

  /** The programs and erases that the array has begun and not finished. */
  get unfinished(): FlashOp[] {
    const isWriting =
      this.phase === WRITING && (this.isResumed || this.clock.nowNs >= this.arrayStartNs);
    const ops: FlashOp[] = [];
    for (let op = isWriting ? this.active : this.suspended; op !== undefined; op = op.partner)
      ops.push(op);
    return ops;
  }

  get busyUntilNowNs(): number {
    return this.busyNs + (this.phase === IDLE ? 0 : this.clock.nowNs - this.startedNs);
  }

  start(first: FlashOp): void {
    if (this.phase !== IDLE || (this.suspended !== undefined && first.kind !== OpKind.read)) {
      throw new SimulationError(`die ${first.die} was given a command while busy`);
    }
    if (first.partner !== undefined) this.checkMultiPlane(first);
    const { channel } = this;
    let loadedNs = (this.startedNs = this.clock.nowNs);
    for (let op: FlashOp | undefined = first; op !== undefined; op = op.partner) {
      channel.command();
      loadedNs = Math.max(loadedNs, channel.endNs);
      if (op.kind !== OpKind.program) continue;
      channel.transfer(op.transferBytes);
      loadedNs = Math.max(loadedNs, channel.endNs);
    }
    this.active = first;
    this.isResumed = false;
    this.probe?.started(first);
    this.arrayStartNs = loadedNs;
    this.dueNs = loadedNs + this.arrayNs(first);
    this.enter(first.kind === OpKind.read ? SENSING : WRITING);
  }

  /** Pauses the running program or erase, unless it would end sooner than it could pause. */
  suspend(): boolean {
    const pauseStartNs = Math.max(this.clock.nowNs, this.arrayStartNs);
    const pausedNs = pauseStartNs + this.parts.timing.suspendNs;
    // A copyback's data is in the page register, which a read would overwrite.
    const canPause = this.phase === WRITING && this.active?.kind !== OpKind.copyback;
    if (!canPause || pausedNs >= this.dueNs) return false;
    this.suspended = this.active;
    this.suspendedLeftNs = this.dueNs - pauseStartNs;
    this.dueNs = pausedNs;
    this.enter(PAUSING);
    return true;
  }

  resume(): void {
    this.active = this.suspended;
    this.isResumed = true;
    this.startedNs = this.clock.nowNs;
    this.suspended = undefined;
    this.probe?.started(this.active as FlashOp);
    this.channel.command();
    this.arrayStartNs = this.channel.endNs;
    this.dueNs = this.arrayStartNs + this.suspendedLeftNs;
    this.enter(WRITING);
  }

  private arrayNs(op: FlashOp): number {
    const timing = this.parts.timing;
    if (op.kind === OpKind.read) return timing.readNs(op.page) * (op.effort?.senses ?? 1);
    if (op.kind === OpKind.program) return timing.programNs(op.page);
    if (op.kind === OpKind.erase) return timing.eraseNs(op.block);
    return timing.readNs(op.sourcePage) + timing.programNs(op.page);
  }

  private enter(phase: number): void {
    this.phase = phase;
    this.clock.schedule(this.timer, this.dueNs);
  }

  private advance(): void {
    // A suspended operation leaves its old event behind.
    if (this.phase === IDLE || this.clock.nowNs !== this.dueNs) return;
    if (this.phase === SENSING) return this.send();
    const arrayEndNs = this.phase === SENDING ? this.sensedNs : this.dueNs;
    this.probe?.stopped(this.active as FlashOp, this.arrayStartNs, arrayEndNs);
    const finished = this.phase === PAUSING ? undefined : this.active;
    for (let op = finished; op !== undefined; op = op.partner) this.parts.nand.applyFallibly(op);
    this.phase = IDLE;
    this.busyNs += this.dueNs - this.startedNs;
    this.active = undefined;
    this.onReady();
    this.report(finished);
  }

  private send(): void {
    const { channel } = this;
    let sentNs = (this.sensedNs = this.clock.nowNs);
    for (let op = this.active; op !== undefined; op = op.partner) {
      op.isTransferring = true;
      const { transferBytes: bytes, effort } = op;
      if (effort === undefined) channel.transfer(bytes);
      else channel.transfer(bytes * transfersOf(effort), bytes * decodeFactorOf(effort));
      sentNs = Math.max(sentNs, channel.endNs);
    }
    this.dueNs = sentNs;
    this.enter(SENDING);
  }

  private report(first: FlashOp | undefined): void {
    const latencyNs = this.parts.decodeLatencyNs;
    for (let op = first; op !== undefined;) {
      const partner = op.partner;
      op.partner = undefined;
      if (op.kind === OpKind.read && latencyNs > 0) {
        this.decoding.push(op);
        this.clock.schedule(this.decodeTimer, this.clock.nowNs + latencyNs);
      } else if (op.kind === OpKind.read) {
        this.decoded(op);
      } else if (op.hasFailed) {
        this.onFailure(op);
      } else {
        op.onDone();
      }
      op = partner;
    }
  }

  private decoded(op: FlashOp): void {
    if (op.isUndecoded) this.onUndecoded(op);
    else op.onDone();
  }

  private checkMultiPlane(first: FlashOp): void {
    const geometry = this.parts.geometry;
    let planesSeen = 0;
    for (let op: FlashOp | undefined = first; op !== undefined; op = op.partner) {
      const planeBit = 1 << (geometry.planeOfBlock(op.block) % geometry.planesPerDie);
      const isAlike = op.kind === first.kind && op.die === first.die && op.page === first.page;
      if (!isAlike || (planesSeen & planeBit) !== 0) {
        throw new SimulationError(
          `a multi-plane command on die ${first.die} needs one kind, one page number and distinct planes`,
        );
      }
      planesSeen |= planeBit;
    }
  }
}
