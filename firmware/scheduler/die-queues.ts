import type { Board } from "../../boards/board";
import type { CoreJob } from "../../boards/cores";
import type { Die } from "../../boards/flash/die";
import { type FlashOp, OpKind } from "../../boards/flash/operation";
import { LinkedList } from "../../sim/linked-list";
import type { Counters } from "../counters";
import type { FirmwareSettings } from "../settings";
import type { DieView, SchedulerPolicy } from "./scheduler-policies";

/** How far down a queue to look for multi-plane partners, per plane. */
const PARTNER_SEARCH_DEPTH = 4;

export interface SchedulerSpec {
  readonly board: Board;
  readonly settings: FirmwareSettings;
  readonly policy: SchedulerPolicy;
  readonly counters: Counters;
}

/** The work that waits for one die, and the choice of what it does next. */
export class DieQueues implements DieView {
  readonly reads = new LinkedList<FlashOp>();
  readonly programs = new LinkedList<FlashOp>();
  /** Reads, programs and erases on behalf of GC and wear levelling. */
  readonly gc = new LinkedList<FlashOp>();
  urgentLanes = 0;

  private readsInRow = 0;
  private readonly board: Board;
  private readonly counters: Counters;
  private readonly policy: SchedulerPolicy;
  private readonly policyJob: CoreJob;
  private readonly maxReadsInRow: number;
  private readonly planesAtOnce: number;
  private readonly suspendsPrograms: boolean;
  private readonly suspendsErases: boolean;
  /** Before each pause. 0 is no limit. */
  private readonly leastRunNs: number;
  private readonly hasIndependentReads: boolean;
  private readonly overlapsReads: boolean;

  constructor(
    readonly die: Die,
    { board, settings, policy, counters }: SchedulerSpec,
  ) {
    this.board = board;
    this.counters = counters;
    this.policy = policy;
    this.policyJob = board.cores.job("policy");
    this.maxReadsInRow = settings["scheduler.maxReadsInRow"];
    this.planesAtOnce = settings["scheduler.multiPlane"] ? board.geometry.planesPerDie : 1;
    this.suspendsPrograms = settings["scheduler.suspendPrograms"];
    this.suspendsErases = settings["scheduler.suspendErases"];
    const interval = settings["scheduler.suspendInterval"];
    this.leastRunNs = interval === "off" ? 0 : interval;
    this.hasIndependentReads = board.settings["flash.independentReads"];
    this.overlapsReads = this.hasIndependentReads || board.settings["flash.cacheReads"];
    die.onReady = (): void => this.dispatch();
  }

  get readTicket(): number {
    return this.reads.first?.ticket ?? Infinity;
  }

  get programTicket(): number {
    return this.programs.first?.ticket ?? Infinity;
  }

  get gcTicket(): number {
    return this.gc.first?.ticket ?? Infinity;
  }

  get isGcUrgent(): boolean {
    return this.urgentLanes > 0;
  }

  get areWritesOverdue(): boolean {
    return this.readsInRow >= this.maxReadsInRow;
  }

  /** Commands running or waiting. */
  get load(): number {
    return this.reads.length + this.programs.length + this.gc.length + this.die.running;
  }

  addRead(op: FlashOp): void {
    const die = this.die;
    // A ready die has empty queues, so there is no choice to make.
    if (die.isReady) return die.start(op);
    this.reads.append(op);
    if (die.isWriting) this.pauseForReads();
    else if (this.overlapsReads) this.startOverlappingReads();
  }

  dispatch(): void {
    const { die } = this;
    if (die.isReady) this.startNext();
    if (!die.isWriting) return void (this.overlapsReads && this.startOverlappingReads());
    if (die.canPreload) this.preload();
    if (this.leastRunNs > 0 && this.reads.length > 0) this.pauseForReads();
  }

  private startNext(): void {
    const { die, reads, programs, gc } = this;
    if (die.suspended !== undefined) {
      if (reads.length > 0 && !this.areWritesOverdue) return this.startFrom(reads);
      if (this.leastRunNs > 0) this.readsInRow = 0;
      return die.resume();
    }
    const otherCount = programs.length + gc.length;
    if (otherCount > 0) return this.startFrom(this.chooseQueue(otherCount + reads.length));
    if (reads.length > 0) this.startFrom(reads);
    this.readsInRow = 0;
  }

  private pauseForReads(): void {
    const running = this.die.active?.kind;
    const mayPause =
      running === OpKind.erase
        ? this.suspendsErases
        : running === OpKind.program && this.suspendsPrograms;
    if (mayPause && !this.areWritesOverdue && this.die.suspend(this.leastRunNs))
      this.counters.totals.suspensions++;
  }

  /** Beside those under way. Once it is a write's turn, none starts, so that the die can drain. */
  private startOverlappingReads(): void {
    const { die, reads, programs, gc } = this;
    for (;;) {
      const otherCount = programs.length + gc.length;
      const isPaused = die.suspended !== undefined;
      if (isPaused && this.areWritesOverdue) return;
      const queue =
        isPaused || otherCount === 0 ? reads : this.chooseQueue(otherCount + reads.length);
      let op = queue.first;
      while (op?.kind === OpKind.read && !die.canRead(op))
        op = this.hasIndependentReads ? op.next : undefined;
      if (op?.kind !== OpKind.read) return;
      this.startFrom(queue, op);
      if (!isPaused && otherCount === 0) this.readsInRow = 0;
    }
  }

  /** Only a full command, as one that goes early cannot wait for its partners. */
  private preload(): void {
    const { reads, programs, gc } = this;
    const otherCount = programs.length + gc.length;
    if (otherCount === 0 || reads.length > 0) return;
    const queue = this.chooseQueue(otherCount);
    const first = queue.first as FlashOp;
    const isFull = first.partner !== undefined || queue.length >= this.planesAtOnce;
    if (first.kind === OpKind.program && isFull) this.startFrom(queue);
  }

  private chooseQueue(waiting: number): LinkedList<FlashOp> {
    if (this.programs.length === waiting) return this.programs;
    if (this.gc.length === waiting) return this.gc;
    this.policyJob.run(this.board.clock.nowNs, this.policy.cycles);
    const name = this.policy.pick(this);
    return name === "read" ? this.reads : name === "program" ? this.programs : this.gc;
  }

  private startFrom(queue: LinkedList<FlashOp>, first = queue.first as FlashOp): void {
    this.readsInRow = queue === this.reads ? this.readsInRow + 1 : 0;
    queue.remove(first);
    const goesAlone =
      first.kind === OpKind.read ? this.hasIndependentReads : first.kind === OpKind.copyback;
    if (queue.length > 0 && this.planesAtOnce > 1 && !goesAlone && first.partner === undefined)
      this.addPartners(first, queue);
    this.die.start(first);
  }

  private addPartners(first: FlashOp, queue: LinkedList<FlashOp>): void {
    let last = first;
    let closedPlanes = this.planeBit(first);
    let op = queue.first;
    for (
      let left = PARTNER_SEARCH_DEPTH * this.planesAtOnce;
      op !== undefined && left > 0;
      left--
    ) {
      // Partners are rare, and finding the plane is the dearest part of looking.
      const mayMatter =
        first.kind === OpKind.program ? op.kind !== OpKind.read : op.page === first.page;
      const planeBit = mayMatter ? this.planeBit(op) : 0;
      const isAlike =
        op.kind === first.kind &&
        op.page === first.page &&
        op.isSlc === first.isSlc &&
        op.effort === first.effort &&
        op.partner === undefined;
      if (isAlike && (closedPlanes & planeBit) === 0) {
        queue.remove(op);
        last = last.partner = op;
        closedPlanes |= planeBit;
      } else if (first.kind === OpKind.program && op.kind !== OpKind.read) {
        // A later program must not pass this one, which may be for the same block.
        closedPlanes |= op.partner === undefined ? planeBit : -1;
      }
      op = op.next;
    }
    if (last !== first) this.counters.totals.multiPlaneCommands++;
  }

  private planeBit(op: FlashOp): number {
    return 1 << (this.board.geometry.planeOfBlock(op.block) % this.planesAtOnce);
  }
}
