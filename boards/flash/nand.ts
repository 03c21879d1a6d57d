import { SimulationError } from "../../sim/errors";
import type { Geometry } from "./geometry";
import { type FlashOp, OpKind } from "./operation";
import type { PageStore } from "./page-store";

/** What the cells do and refuse to do, apart from how long it takes. */
export class Nand {
  readonly eraseCounts: Uint32Array;
  private readonly programmedPages: Uint16Array;
  reads = 0;
  programs = 0;
  erases = 0;

  constructor(
    private readonly geometry: Geometry,
    private readonly store: PageStore,
  ) {
    this.eraseCounts = new Uint32Array(geometry.blocks);
    this.programmedPages = new Uint16Array(geometry.blocks);
  }

  apply(op: FlashOp): void {
    if (op.kind === OpKind.read) this.read(op, op.block, op.page);
    else if (op.kind === OpKind.program) this.program(op);
    else if (op.kind === OpKind.copyback) this.copyback(op);
    else this.erase(op.block);
  }

  private read(op: FlashOp, block: number, page: number): void {
    this.reads++;
    if (page < this.programmedPages[block]) {
      this.store.read(block, page, op.data, op.spare);
    } else {
      op.data.fill(0xff);
      op.spare.fill(-1);
    }
  }

  private program(op: FlashOp): void {
    const { block, page } = op;
    const { pagesPerBlock, spareBytes } = this.geometry;
    const isNext = page === this.programmedPages[block] && page < pagesPerBlock;
    if (!isNext || op.spare.length * 4 > spareBytes) this.refuse(op);
    this.store.write(block, page, op.data, op.spare);
    this.programmedPages[block] = page + 1;
    this.programs++;
  }

  private refuse({ block, page }: FlashOp): never {
    const nextPage = this.programmedPages[block];
    let fault = "with more than its spare area holds";
    if (page < nextPage) fault = "twice without an erase";
    else if (page !== nextPage) fault = `out of order: page ${nextPage} comes next`;
    else if (page >= this.geometry.pagesPerBlock) fault = "past the block's end";
    throw new SimulationError(`page ${page} of block ${block} was programmed ${fault}`);
  }

  private copyback(op: FlashOp): void {
    if (this.geometry.planeOfBlock(op.sourceBlock) !== this.geometry.planeOfBlock(op.block)) {
      throw new SimulationError(`copyback from block ${op.sourceBlock} left its plane`);
    }
    const patch = op.spare.slice(0, op.patchedSpareWords);
    this.read(op, op.sourceBlock, op.sourcePage);
    op.spare.set(patch);
    this.program(op);
  }

  private erase(block: number): void {
    this.programmedPages[block] = 0;
    this.eraseCounts[block]++;
    this.erases++;
  }
}
