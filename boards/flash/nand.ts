import { SimulationError } from "../../sim/errors";
import { Random, scramble } from "../../sim/random";
import type { BoardSettings } from "../settings";
import { BitErrors } from "./bit-errors";
import { BlockFlag, type Cells } from "./cells";
import { type FlashOp, OpKind } from "./operation";

/** Fills the spare area of a page whose program did not finish. No label starts with two of them. */
export const GARBLED = -2;
/** Past its rating, a block lasts this share of the rating more, on average. */
const MEAN_EXTRA_LIFE = 0.5;

/** Marks the blocks that leave the factory bad. */
export function markFactoryDefects(cells: Cells, share: number): void {
  const random = new Random(cells.seed, "factory defects");
  for (let block = 0; share > 0 && block < cells.flags.length; block++) {
    if (random.fraction() >= share) continue;
    cells.flags[block] = BlockFlag.bad | BlockFlag.halfErased;
    cells.pages.blockChanged?.(block);
  }
}

/** What the cells do and refuse to do, apart from how long it takes. */
export class Nand {
  /** Whatever keeps the pages has run out of room, so every program and erase fails. */
  isWriteProtected = false;
  private readonly programFailShare: number;
  private readonly eraseFailShare: number;
  private readonly ratedErases: number;
  private readonly random: Random;
  private readonly bitErrors: BitErrors | undefined;

  constructor(
    readonly cells: Cells,
    settings: BoardSettings,
    private readonly calendar: { readonly calendarNs: number },
  ) {
    this.bitErrors = settings["flash.errors"] === "on" ? new BitErrors(cells, settings) : undefined;
    this.programFailShare = settings["flash.programFailShare"];
    this.eraseFailShare = settings["flash.eraseFailShare"];
    this.ratedErases = settings["flash.endurance"];
    this.random = new Random(cells.seed, `failures after ${cells.totals.programs} programs`);
  }

  apply(op: FlashOp): void {
    if (op.kind === OpKind.read) op.hasFailed = !this.read(op, op.block, op.page);
    else if (op.kind === OpKind.program) op.hasFailed = !this.program(op);
    else if (op.kind === OpKind.copyback) op.hasFailed = !this.copyback(op);
    else op.hasFailed = !this.erase(op.block);
  }

  /** As `apply`, on a die that may be dead and with reads that may not decode. */
  applyFallibly(op: FlashOp): void {
    const { cells, bitErrors } = this;
    const isRead = op.kind === OpKind.read;
    if (bitErrors === undefined || (isRead && op.isInfallible)) return this.apply(op);
    const { block } = op;
    op.isUnanswered = cells.dieWeakness[op.die] === Infinity;
    if (!isRead) {
      if (op.isUnanswered) this.flag(block, BlockFlag.bad);
      return this.apply(op);
    }
    const senses = op.effort?.senses ?? 1;
    const holdsData =
      op.page < cells.programmedPages[block] && (cells.flags[block] & BlockFlag.halfErased) === 0;
    op.isUndecoded =
      op.isUnanswered || (holdsData && !bitErrors.canDecode(op, this.calendar.calendarNs));
    cells.readCounts[block] += senses;
    cells.totals.reads += op.isUndecoded ? senses : senses - 1;
    if (op.isUndecoded) op.hasFailed = true;
    else this.apply(op);
  }

  /** The power fails while the array is at work on the operation. */
  tear(op: FlashOp): void {
    const { cells } = this;
    if (op.kind === OpKind.read || (cells.flags[op.block] & BlockFlag.bad) !== 0) return;
    if (op.kind === OpKind.erase) this.flag(op.block, BlockFlag.halfErased);
    else this.garble(op);
  }

  private read(op: FlashOp, block: number, page: number): boolean {
    const { cells } = this;
    const { data, spare } = op;
    cells.totals.reads++;
    op.foundSlc = this.isSlc(block);
    if ((cells.flags[block] & BlockFlag.halfErased) !== 0) return false;
    if (page >= cells.programmedPages[block]) {
      data.fill(0xff);
      spare.fill(-1);
      return true;
    }
    if (op.isSlc && !op.foundSlc)
      throw new SimulationError(`block ${block} was read in SLC mode, which it is not in`);
    cells.pages.read(block, page, data, spare);
    return spare.length === 0 || spare[0] !== GARBLED || spare[1] !== GARBLED;
  }

  private program(op: FlashOp): boolean {
    const { cells } = this;
    const { block, page } = op;
    const { geometry } = cells;
    const flags = cells.flags[block];
    if ((flags & BlockFlag.bad) !== 0 || this.isWriteProtected) return false;
    const isNext =
      page === cells.programmedPages[block] && page < geometry.pagesPerBlockIn(op.isSlc);
    const isFit =
      (flags & BlockFlag.halfErased) === 0 && (page === 0 || op.isSlc === this.isSlc(block));
    if (!isNext || !isFit || op.spare.length * 4 > geometry.spareBytes) this.refuse(op);
    if (this.programFailShare > 0 && this.random.fraction() < this.programFailShare) {
      this.garble(op);
      this.flag(block, BlockFlag.bad);
      return false;
    }
    if (!this.store(op, op.spare)) return false;
    cells.totals.programs++;
    return true;
  }

  private isSlc(block: number): boolean {
    return (this.cells.flags[block] & BlockFlag.slc) !== 0 && this.cells.programmedPages[block] > 0;
  }

  private garble(op: FlashOp): void {
    this.store(op, new Int32Array(op.spare.length).fill(GARBLED));
  }

  private store({ block, page, data, isSlc }: FlashOp, spare: Int32Array): boolean {
    const { cells } = this;
    if (page === 0) {
      cells.programmedAtNs[block] = this.calendar.calendarNs;
      cells.flags[block] = (cells.flags[block] & ~BlockFlag.slc) | (isSlc ? BlockFlag.slc : 0);
    }
    this.isWriteProtected ||= !cells.pages.write(block, page, data, spare);
    if (this.isWriteProtected) return false;
    cells.programmedPages[block] = page + 1;
    cells.pages.blockChanged?.(block);
    return true;
  }

  private refuse({ block, page, isSlc }: FlashOp): never {
    const { programmedPages, flags, geometry } = this.cells;
    const nextPage = programmedPages[block];
    let fault = "with more than its spare area holds";
    if ((flags[block] & BlockFlag.halfErased) !== 0) fault = "after an erase that did not finish";
    else if (page < nextPage) fault = "twice without an erase";
    else if (page !== nextPage) fault = `out of order: page ${nextPage} comes next`;
    else if (page > 0 && isSlc !== this.isSlc(block)) fault = "in another mode than the first";
    else if (page >= geometry.pagesPerBlockIn(isSlc)) fault = "past the block's end";
    throw new SimulationError(`page ${page} of block ${block} was programmed ${fault}`);
  }

  private copyback(op: FlashOp): boolean {
    const { geometry } = this.cells;
    if (geometry.planeOfBlock(op.sourceBlock) !== geometry.planeOfBlock(op.block)) {
      throw new SimulationError(`copyback from block ${op.sourceBlock} left its plane`);
    }
    const patch = op.spare.slice(0, op.patchedSpareWords);
    this.read(op, op.sourceBlock, op.sourcePage);
    op.spare.set(patch);
    return this.program(op);
  }

  private erase(block: number): boolean {
    const { cells } = this;
    if (this.isWriteProtected) return false;
    const fails =
      (cells.flags[block] & BlockFlag.bad) !== 0 ||
      this.isWornOut(block) ||
      (this.eraseFailShare > 0 && this.random.fraction() < this.eraseFailShare);
    if (fails) {
      this.flag(block, BlockFlag.bad | BlockFlag.halfErased);
      return false;
    }
    cells.programmedPages[block] = cells.flags[block] = 0;
    if (this.bitErrors !== undefined) cells.readCounts[block] = 0;
    cells.eraseCounts[block]++;
    cells.totals.erases++;
    cells.pages.blockChanged?.(block);
    return true;
  }

  private isWornOut(block: number): boolean {
    const pastRating = this.cells.eraseCounts[block] / this.ratedErases - 1;
    if (pastRating < 0) return false;
    const lot = ((scramble(scramble(this.cells.seed | 0) + block) >>> 0) + 0.5) / 2 ** 32;
    return pastRating >= -MEAN_EXTRA_LIFE * Math.log(lot);
  }

  private flag(block: number, flags: number): void {
    this.cells.flags[block] |= flags;
    this.cells.pages.blockChanged?.(block);
  }
}
