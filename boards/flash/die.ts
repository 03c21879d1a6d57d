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
import { ReadPort, type ReadPortParts, type ReadPortWatcher } from "./read-port";

const NOT_WRITING = 0;
const WRITING = 1;
const PAUSING = 2;

export interface DieParts extends ReadPortParts {
  readonly geometry: Geometry;
  readonly nand: Nand;
  readonly decodeLatencyNs: number;
  readonly hasIndependentReads: boolean;
  readonly hasCachePrograms: boolean;
  readonly probe: Probe | undefined;
}

/**
 * A die reads or writes, and never both at once. A command is an operation with its partners: on other
 * planes, or in the rest of a word line. Programs, copybacks and erases all count as writes.
 */
export class Die implements ReadPortWatcher {
  /** Called whenever the die may be able to take another command. */
  onReady: () => void = () => {};
  /** Called in place of `onDone` for a program or erase that failed. */
  onFailure: (op: FlashOp) => void = (op) => op.onDone();
  /** Called in place of `onDone` for a read that did not decode. */
  onUndecoded: (op: FlashOp) => void = (op) => op.onDone();
  /** A program or erase that is paused. Only reads may start until it resumes. */
  suspended: FlashOp | undefined = undefined;
  /** The latest command to start, while any is running. */
  active: FlashOp | undefined = undefined;
  /** Commands under way, not counting one that is paused. */
  running = 0;
  readonly probe: DieProbe | undefined;

  private readonly clock: Clock;
  private readonly ports: readonly ReadPort[];
  private readonly timer: Timer;
  private readonly decodeTimer: Timer;
  private readonly decoding = new Fifo<FlashOp>();
  private phase = NOT_WRITING;
  private isResumed = false;
  /** A program whose data is in the cache register, or on its way there. */
  private preloaded: FlashOp | undefined = undefined;
  private loadedNs = DOUBLE_ZERO;
  private busyNs = DOUBLE_ZERO;
  private busySinceNs = DOUBLE_ZERO;
  private dueNs = DOUBLE_ZERO;
  private arrayStartNs = DOUBLE_ZERO;
  private suspendedLeftNs = DOUBLE_ZERO;

  constructor(
    private readonly parts: DieParts,
    private readonly channel: Channel,
  ) {
    this.clock = parts.clock;
    this.probe = parts.probe && new DieProbe(parts.probe);
    this.ports = Array.from(
      { length: parts.hasIndependentReads ? parts.geometry.planesPerDie : 1 },
      () => new ReadPort(parts, channel, this),
    );
    this.timer = parts.createTimer(() => this.writeStopped());
    this.decodeTimer = parts.createTimer(() => this.decoded(this.decoding.shift() as FlashOp));
  }

  /** For any command. */
  get isReady(): boolean {
    return this.running === 0;
  }

  get isWriting(): boolean {
    return this.phase !== NOT_WRITING;
  }

  /** It can take the next program's data, while it is at work on one. */
  get canPreload(): boolean {
    return (
      this.parts.hasCachePrograms &&
      this.phase === WRITING &&
      this.preloaded === undefined &&
      this.active?.kind === OpKind.program
    );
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
    return this.busyNs + (this.running === 0 ? 0 : this.clock.nowNs - this.busySinceNs);
  }

  canRead(op: FlashOp): boolean {
    return this.phase === NOT_WRITING && this.portOf(op).isFree;
  }

  start(first: FlashOp): void {
    const isRead = first.kind === OpKind.read;
    const isPreload = first.kind === OpKind.program && this.canPreload;
    if (
      isRead ? !this.canRead(first) : !isPreload && (!this.isReady || this.suspended !== undefined)
    )
      throw new SimulationError(`die ${first.die} was given a command while busy`);
    if (first.partner !== undefined) this.checkPartners(first);
    if (isRead) {
      this.begin(first);
      return this.portOf(first).start(first);
    }
    this.load(first);
    if (isPreload) this.preloaded = first;
    else this.write(first);
  }

  /**
   * Pauses the running program or erase at its first safe point after it has run for `leastRunNs`.
   * Returns false if it would end sooner than it could pause.
   */
  suspend(leastRunNs = 0): boolean {
    // A copyback's data is in the page register, which a read would overwrite.
    if (this.phase !== WRITING || this.active?.kind === OpKind.copyback) return false;
    const { suspendNs, safePointNs } = this.parts.timing;
    let pauseStartNs = Math.max(this.clock.nowNs, this.arrayStartNs + leastRunNs);
    // The point at which it last paused does not count again, even with an error of rounding.
    if (safePointNs > 0)
      pauseStartNs =
        this.dueNs - safePointNs * Math.floor((this.dueNs - pauseStartNs - 0.5) / safePointNs);
    if (pauseStartNs + suspendNs >= this.dueNs) return false;
    this.suspended = this.active;
    this.suspendedLeftNs = this.dueNs - pauseStartNs;
    this.dueNs = pauseStartNs + suspendNs;
    this.enter(PAUSING);
    return true;
  }

  resume(): void {
    this.begin(this.suspended as FlashOp);
    this.isResumed = true;
    this.suspended = undefined;
    this.channel.command();
    this.arrayStartNs = this.channel.endNs + this.parts.timing.resumeNs;
    this.dueNs = this.arrayStartNs + this.suspendedLeftNs;
    this.enter(WRITING);
  }

  portFreed(): void {
    this.onReady();
  }

  readSent(first: FlashOp, port: ReadPort): void {
    this.probe?.stopped(first, port.sentArrayStartNs, port.sentArrayEndNs);
    this.end(first);
    this.onReady();
    this.report(first);
  }

  private portOf(op: FlashOp): ReadPort {
    const { ports } = this;
    return ports[
      ports.length === 1 ? 0 : this.parts.geometry.planeOfBlock(op.block) % ports.length
    ];
  }

  private begin(first: FlashOp): void {
    if (this.running++ === 0) this.busySinceNs = this.clock.nowNs;
    this.active = first;
    this.probe?.started(first);
  }

  private end(finished: FlashOp | undefined): void {
    for (let op = finished; op !== undefined; op = op.partner) this.parts.nand.applyFallibly(op);
    if (--this.running > 0) return;
    this.busyNs += this.clock.nowNs - this.busySinceNs;
    this.active = undefined;
  }

  private load(first: FlashOp): void {
    const { channel } = this;
    let loadedNs = this.clock.nowNs;
    for (let op: FlashOp | undefined = first; op !== undefined; op = op.partner) {
      channel.command();
      loadedNs = Math.max(loadedNs, channel.endNs);
      if (op.kind !== OpKind.program) continue;
      channel.transfer(op.transferBytes);
      loadedNs = Math.max(loadedNs, channel.endNs);
    }
    this.loadedNs = loadedNs;
  }

  private write(first: FlashOp): void {
    this.begin(first);
    this.isResumed = false;
    this.arrayStartNs = Math.max(this.clock.nowNs, this.loadedNs);
    this.dueNs = this.arrayStartNs + this.parts.timing.writeNs(first);
    this.enter(WRITING);
  }

  private enter(phase: number): void {
    this.phase = phase;
    this.clock.schedule(this.timer, this.dueNs);
  }

  private writeStopped(): void {
    // A suspended operation leaves its old event behind.
    if (this.phase === NOT_WRITING || this.clock.nowNs !== this.dueNs) return;
    this.probe?.stopped(this.active as FlashOp, this.arrayStartNs, this.dueNs);
    const finished = this.phase === PAUSING ? undefined : this.active;
    this.phase = NOT_WRITING;
    this.end(finished);
    const { preloaded } = this;
    if (finished !== undefined && preloaded !== undefined) {
      this.preloaded = undefined;
      this.write(preloaded);
    }
    this.onReady();
    this.report(finished);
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

  private checkPartners(first: FlashOp): void {
    const { planesPerDie, shotRows } = this.parts.geometry;
    const rows = first.kind === OpKind.program && !first.isSlc ? shotRows : 1;
    const endPage = first.page - (first.page % rows) + rows;
    let page = first.page;
    let planesSeen = 0;
    for (let op: FlashOp | undefined = first; op !== undefined; op = op.partner) {
      const planeBit = 1 << (this.parts.geometry.planeOfBlock(op.block) % planesPerDie);
      if (op.page > page && op.page < endPage) {
        page = op.page;
        planesSeen = 0;
      }
      const isAlike =
        op.kind === first.kind &&
        op.die === first.die &&
        op.page === page &&
        op.isSlc === first.isSlc;
      if (!isAlike || (planesSeen & planeBit) !== 0) {
        throw new SimulationError(
          `a multi-plane command on die ${first.die} needs one kind, one page number and distinct planes`,
        );
      }
      planesSeen |= planeBit;
    }
  }
}
