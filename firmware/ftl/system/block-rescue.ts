import { GARBLED } from "../../../boards/flash/nand";
import { type FlashOp, OpKind } from "../../../boards/flash/operation";
import { type Errand, startErrand } from "../../../sim/errand";
import { PROGRAM_CAUSES } from "../../counters";
import type { FailureHandler } from "../../scheduler/flash-scheduler";
import type { Layout } from "../layout";
import { isErased } from "../page-label";
import type { Journal } from "./journal";
import { RecordKind } from "./records";
import type { SystemParts } from "./system-pages";

const REFRESH = PROGRAM_CAUSES.indexOf("refresh");

/** One of the FTL's blocks whose program has failed, from then until it is full or erased. */
interface Rescue {
  readonly home: number;
  readonly isSlc: boolean;
  /** Programs for it, by page. */
  readonly held: Map<number, FlashOp>;
  wake: (() => void) | undefined;
}

/**
 * Puts a block of the reserve in the place of one that fails, with the same pages at the same
 * numbers. The rest of the FTL sees only an operation that took long.
 */
export class BlockRescue implements FailureHandler {
  /** Told of pages that could not be read for the copy. */
  onPagesLost: (pages: ReadonlySet<number>) => void = () => {};
  /** By every block at which a program for the rescued one may be aimed. */
  private readonly rescues = new Map<number, Rescue>();

  constructor(
    private readonly parts: SystemParts,
    private readonly layout: Layout,
    private readonly journal: Journal,
  ) {}

  dieDied(die: number): void {
    this.parts.reserve.dieDied(die);
  }

  intercepts(op: FlashOp): boolean {
    if (op.kind === OpKind.erase) return this.interceptsErase(op);
    const rescue =
      this.rescues.size === 0 || op.kind === OpKind.read ? undefined : this.rescues.get(op.block);
    if (rescue === undefined) return false;
    const { wake } = rescue;
    rescue.held.set(op.page, op);
    rescue.wake = undefined;
    wake?.();
    return true;
  }

  failed(op: FlashOp): void {
    const home = this.layout.homeOf(op.block);
    if (op.kind === OpKind.erase) return startErrand(this.replace(home, 0), op.onDone);
    // Programs that were already queued for the block fail in their turn, and join the rescue.
    if (this.intercepts(op)) return;
    const rescue: Rescue = {
      home,
      isSlc: op.isSlc,
      held: new Map([[op.page, op]]),
      wake: undefined,
    };
    this.rescues.set(op.block, rescue);
    startErrand(this.carryOn(rescue, op.page));
  }

  /** For a new drive, whose bad blocks are those that do not read as erased. */
  *findFactoryDefects(): Errand {
    const { flash, reserve } = this.parts;
    const { blocks, blocksWithReserve } = flash.board.geometry;
    const marked: number[] = [];
    yield* flash.probe(
      blocksWithReserve,
      (op, block) => flash.aim(op, block, 0),
      (op, block) => void ((op.hasFailed || !isErased(op.spare)) && marked.push(block)),
    );
    for (const block of marked) if (block >= blocks) reserve.claim(block);
    for (const block of marked) if (block >= blocks) reserve.retire(block);
    for (const home of marked)
      if (home < blocks)
        this.record(home, yield* reserve.take(flash.board.geometry.planeOfBlock(home)));
    yield this.journal.durable;
  }

  private interceptsErase(op: FlashOp): boolean {
    const { reserve } = this.parts;
    const rescue = this.rescues.get(op.block);
    if (rescue !== undefined) this.end(rescue);
    // Old data reads badly everywhere, and that must not cost the drive its last spare blocks.
    const retires = reserve.condemned.delete(op.block) && reserve.spareShare > 0.5;
    if (retires) this.failed(op);
    return retires;
  }

  private *carryOn(rescue: Rescue, failedPage: number): Errand {
    const { flash } = this.parts;
    const program = this.createOp(OpKind.program);
    let block = yield* this.replace(rescue.home, failedPage, rescue);
    for (let page = failedPage; page < flash.board.geometry.pagesPerBlock; page++) {
      while (!rescue.held.has(page)) yield (resume): void => void (rescue.wake = resume);
      const op = rescue.held.get(page) as FlashOp;
      rescue.held.delete(page);
      if (op.kind === OpKind.copyback) yield* this.fetchSource(op);
      program.data = op.data;
      program.spare = op.spare;
      for (;;) {
        yield flash.perform([flash.aim(program, block, page, rescue.isSlc)]);
        if (!program.hasFailed) break;
        block = yield* this.replace(rescue.home, page, rescue);
      }
      op.onDone();
    }
    this.end(rescue);
  }

  /** The stand-in may be on another plane, so the page goes the long way. */
  private *fetchSource(op: FlashOp): Errand {
    const { flash } = this.parts;
    const read = this.createOp(OpKind.read);
    yield flash.perform([flash.aim(read, op.sourceBlock, op.sourcePage)]);
    op.data.set(read.data);
    op.spare.set(read.spare.subarray(op.patchedSpareWords), op.patchedSpareWords);
  }

  /** The stand-in is on record only once it has the pages, and gets new ones only once it is on record. */
  private *replace(home: number, pages: number, rescue?: Rescue): Errand<number> {
    const { flash, reserve } = this.parts;
    const failing = this.layout.replacements.get(home) ?? home;
    for (;;) {
      const standIn = yield* reserve.take(flash.board.geometry.planeOfBlock(home));
      if (yield* this.copy(failing, standIn, pages, rescue?.isSlc === true)) {
        if (rescue !== undefined) this.rescues.set(standIn, rescue);
        this.record(home, standIn);
        yield this.journal.durable;
        return standIn;
      }
      reserve.retire(standIn);
    }
  }

  private *copy(from: number, to: number, pages: number, isSlc: boolean): Errand<boolean> {
    const { flash, counters } = this.parts;
    const [read, program] = [this.createOp(OpKind.read), this.createOp(OpKind.program)];
    program.data = read.data;
    program.spare = read.spare;
    read.isInfallible = false;
    const lostPages: number[] = [];
    for (let page = 0; page < pages; page++) {
      yield flash.perform([flash.aim(read, from, page, isSlc)]);
      if (read.hasFailed) {
        program.spare.fill(GARBLED);
        lostPages.push(page);
      }
      yield flash.perform([flash.aim(program, to, page, isSlc)]);
      if (program.hasFailed) return false;
      counters.programsByCause[REFRESH]++;
    }
    if (lostPages.length > 0) this.reportLost(this.layout.homeOf(from), lostPages);
    return true;
  }

  private reportLost(home: number, rows: readonly number[]): void {
    const { members, pagesPerGroup, blocksPerGroup } = this.layout;
    const { group, member } = members.locate(home);
    if (member < blocksPerGroup)
      this.onPagesLost(
        new Set(
          rows.map((row) => group * pagesPerGroup + this.layout.pageInGroupAt(group, member, row)),
        ),
      );
  }

  private record(home: number, standIn: number): void {
    this.journal.append([RecordKind.replaced, home, standIn, 0]);
    this.parts.reserve.replace(home, standIn);
  }

  private createOp(kind: OpKind): FlashOp {
    const { hasContent, pageBytes } = this.layout;
    return this.parts.flash.createOp(kind, Buffer.alloc(hasContent ? pageBytes : 0));
  }

  private end(rescue: Rescue): void {
    for (const [block, ofBlock] of this.rescues) if (ofBlock === rescue) this.rescues.delete(block);
  }
}
