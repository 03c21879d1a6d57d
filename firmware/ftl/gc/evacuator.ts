import type { CoreJob } from "../../../boards/cores";
import { type FlashOp, OpKind } from "../../../boards/flash/operation";
import type { Timer } from "../../../sim/clock";
import { Fifo } from "../../../sim/fifo";
import { DOUBLE_ZERO } from "../../../sim/numbers";
import { Pool } from "../../../sim/pool";
import { NS_PER_SECOND } from "../../../sim/units";
import { loseChunksIn } from "../losses";
import { createPageOp, type FtlParts } from "../parts";
import type { WritePoint } from "../write-point";
import { ChunkMover } from "./chunk-mover";
import { Copyback } from "./copyback";
import type { MoveSorter } from "./move-sorter";

/** Reads in flight per block of the victim, and as many programs: enough to keep its dies busy. */
export const WINDOW_PAGES_PER_BLOCK = 4;

interface VictimRead {
  readonly op: FlashOp;
  readonly submitTimer: Timer;
  page: number;
  isDone: boolean;
}

/** Works through one victim's pages, a bounded window at a time. */
export class Evacuator {
  private readonly reads = new Pool(() => this.createRead());
  private readonly window = new Fifo<VictimRead>();
  private readonly windowPages: number;
  private readonly mover: ChunkMover;
  private readonly copyback: Copyback | undefined;
  private readonly job: CoreJob;
  private readonly pageCycles: number;
  private target: WritePoint | undefined = undefined;
  private nextPage = 0;
  private endPage = 0;
  private owedCycles = 0;
  private lostPages = new Set<number>();
  /** Between two reads of a paced victim, and 0 for any other. */
  private pageGapNs = DOUBLE_ZERO;
  private nextTurnNs = DOUBLE_ZERO;
  private turnTimer: Timer | undefined = undefined;
  private isAwaitingTurn = false;

  /** `onRead` is called whenever reads have come back; it should call `advance`. */
  constructor(
    private readonly parts: FtlParts,
    private readonly onRead: () => void,
    private readonly sorter: MoveSorter | undefined,
  ) {
    const { blocksPerGroup, bandPages } = parts.layout;
    this.windowPages = Math.max(WINDOW_PAGES_PER_BLOCK * blocksPerGroup, 2 * bandPages);
    this.mover = new ChunkMover(parts, sorter, onRead);
    // A copyback passes neither the ECC engine nor the parity, and moves less than a word line.
    const mayCopyBack =
      parts.board.settings["flash.errors"] !== "on" &&
      parts.layout.members.parityCount === 0 &&
      parts.layout.shotPages === 1 &&
      sorter === undefined;
    this.copyback =
      mayCopyBack && parts.settings["gc.copyback"] ? new Copyback(parts, this.mover) : undefined;
    this.job = parts.board.cores.job("gc");
    this.pageCycles = parts.board.settings["cycles.gcPage"];
  }

  /** Pages that have been neither skipped nor taken apart. The last counts until its extents are repacked. */
  get pagesLeft(): number {
    const pages = this.endPage - (this.window.first?.page ?? this.nextPage);
    return pages === 0 && this.pendingExtents > 0 ? 1 : pages;
  }

  private get pendingExtents(): number {
    return this.mover.repacker?.pendingExtents ?? 0;
  }

  /** The first read waits for `choiceCycles`, the cost of choosing the victim. */
  start(victim: number, target: WritePoint, choiceCycles: number, bytesPerSecond: number): void {
    this.pageGapNs = (NS_PER_SECOND * this.parts.layout.pageBytes) / bytesPerSecond;
    this.sorter?.start(victim, target);
    this.target = target;
    this.nextPage = victim * this.parts.layout.pagesPerGroup;
    this.endPage = this.nextPage + this.parts.layout.pagesPerGroup;
    this.owedCycles += choiceCycles;
  }

  /** Issues what the window allows. */
  advance(): void {
    const { ledger, board } = this.parts;
    const target = this.target as WritePoint;
    while (this.nextPage < this.endPage) {
      const page = this.nextPage;
      if (ledger.liveFragmentsIn(page) > 0) {
        const programs = Math.max(target.programsInFlight, this.sorter?.programsInFlight ?? 0);
        if (Math.max(this.window.length + this.pendingExtents, programs) >= this.windowPages)
          return;
        if (this.pageGapNs > 0 && !this.takeTurn()) return;
        const readyNs = this.job.run(board.clock.nowNs, this.pageCycles + this.owedCycles);
        this.owedCycles = 0;
        if (this.copyback?.tryMove(page, target) !== true) this.read(page, readyNs);
      }
      this.nextPage++;
    }
    if (this.lostPages.size === 0 || this.pagesLeft > 0) return;
    const lostPages = this.lostPages;
    this.lostPages = new Set();
    loseChunksIn(this.parts, lostPages);
  }

  victimErased(group: number): void {
    this.mover.repacker?.victimErased(group);
  }

  /** Goes on at full speed. */
  hurry(): void {
    const { clock } = this.parts.board;
    if (this.pageGapNs === 0) return;
    this.pageGapNs = 0;
    if (!this.isAwaitingTurn) return;
    clock.cancel(this.turnTimer as Timer);
    clock.schedule(this.turnTimer as Timer, clock.nowNs);
  }

  private takeTurn(): boolean {
    const { board } = this.parts;
    const isDue = board.clock.nowNs >= this.nextTurnNs;
    if (isDue) this.nextTurnNs = board.clock.nowNs + this.pageGapNs;
    if (isDue || this.isAwaitingTurn) return isDue;
    this.isAwaitingTurn = true;
    board.clock.schedule((this.turnTimer ??= this.createTurnTimer()), this.nextTurnNs);
    return false;
  }

  private createTurnTimer(): Timer {
    return this.parts.board.createTimer(() => {
      this.isAwaitingTurn = false;
      if (this.nextPage < this.endPage) this.onRead();
    });
  }

  private read(page: number, readyNs: number): void {
    const { layout, scheduler, board } = this.parts;
    const read = this.reads.take();
    read.page = page;
    read.isDone = false;
    layout.aim(read.op, page);
    read.op.isForFolding = (this.target as WritePoint).isFolding;
    read.op.stream = (this.target as WritePoint).stream;
    this.window.push(read);
    if (readyNs > board.clock.nowNs) board.clock.schedule(read.submitTimer, readyNs);
    else scheduler.submitGc(read.op);
  }

  private createRead(): VictimRead {
    const { board, scheduler } = this.parts;
    const op = createPageOp(this.parts, OpKind.read, () => this.arrived(read));
    const submitTimer = board.createTimer(() => scheduler.submitGc(op));
    const read: VictimRead = { op, submitTimer, page: 0, isDone: false };
    return read;
  }

  private arrived(read: VictimRead): void {
    read.isDone = true;
    if (read !== this.window.first) return;
    for (let next: VictimRead | undefined = read; next?.isDone === true; next = this.window.first) {
      if (next.op.hasFailed) this.lostPages.add(next.page);
      else this.mover.moveFrom(next.op, next.page, this.target as WritePoint);
      this.window.shift();
      this.reads.release(next);
    }
    this.onRead();
  }
}
