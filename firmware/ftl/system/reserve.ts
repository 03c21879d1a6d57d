import { OpKind } from "../../../boards/flash/operation";
import { type Errand, FOR_EVER } from "../../../sim/errand";
import { InputError } from "../../../sim/errors";
import type { Layout } from "../layout";
import type { Health } from "./health";
import type { SystemFlash } from "./system-flash";

const enum State {
  erased,
  /** Free, but it must be erased first. */
  used,
  taken,
}

/** This share of the spare blocks is held back, to put the buffer away in after turning read-only. */
const HELD_BACK_SHARE = 0.25;
const ANY_PLANE = -1;

/** The blocks beyond the FTL's own. They hold the journal and checkpoints, and stand in for bad blocks. */
export class Reserve {
  /** Blocks of the reserve that have failed. */
  readonly retired = new Set<number>();
  /** Blocks that read so badly that they should be replaced, and not erased. */
  readonly condemned = new Set<number>();
  /** Told of each block that is retired. */
  onRetired: (block: number) => void = () => {};
  private readonly states: Uint8Array;
  private readonly firstBlock: number;
  /** None of their blocks is handed out. */
  private readonly deadDies = new Set<number>();
  private deadBlocks = 0;
  private cursor = 0;

  constructor(
    private readonly flash: SystemFlash,
    private readonly layout: Layout,
    private readonly health: Health,
    private readonly systemBlocks: number,
  ) {
    const { blocks, reserveBlocks } = flash.board.geometry;
    this.firstBlock = blocks;
    this.states = new Uint8Array(reserveBlocks);
    if (this.spareBlocks < 1) {
      throw new InputError(
        `flash.reserveBlocks is ${reserveBlocks}, and checkpoints need ${systemBlocks}. Make it ${systemBlocks + 2} or more.`,
      );
    }
  }

  get badBlocks(): number {
    return this.retired.size + this.layout.replacements.size;
  }

  /** SMART's available spare, from 0 to 1. */
  get spareShare(): number {
    const { badBlocks, spareBlocks } = this;
    return this.health.isStuck || badBlocks >= spareBlocks ? 0 : 1 - badBlocks / spareBlocks;
  }

  /** The die takes its part of the reserve with it. */
  dieDied(die: number): void {
    if (this.deadDies.has(die)) return;
    this.deadDies.add(die);
    const { geometry } = this.flash.board;
    for (let block = this.firstBlock; block < geometry.blocksWithReserve; block++)
      if (geometry.dieOfBlock(block) === die && !this.retired.has(block)) this.deadBlocks++;
    this.checkSpare();
  }

  /** An erased block, on the plane if it has one. The blocks take turns, which levels their wear. */
  *take(plane = ANY_PLANE): Errand<number> {
    const { flash, states } = this;
    for (;;) {
      const index = this.findFree(plane);
      if (index < 0 || flash.board.nand.isWriteProtected) this.health.giveUp();
      if (this.health.isStuck) yield FOR_EVER;
      const isErased = states[index] === State.erased;
      const block = this.firstBlock + index;
      states[index] = State.taken;
      if (isErased) return block;
      const erase = flash.aim(flash.createOp(OpKind.erase), block, 0);
      yield flash.perform([erase]);
      if (!erase.hasFailed) return block;
      this.retire(block);
    }
  }

  release(block: number): void {
    if (!this.retired.has(block)) this.states[block - this.firstBlock] = State.used;
  }

  /** For recovery, which finds out what is in use. */
  claim(block: number): void {
    this.states[block - this.firstBlock] = State.taken;
  }

  retire(block: number): void {
    // With nowhere to keep its pages, every block seems bad and none is.
    if (this.flash.board.nand.isWriteProtected) return this.health.giveUp();
    if (this.retired.has(block)) return;
    this.claim(block);
    this.retired.add(block);
    this.checkSpare();
    this.onRetired(block);
  }

  /** From now on `standIn` answers for one of the FTL's blocks. */
  replace(home: number, standIn: number): void {
    const earlier = this.layout.replacements.get(home);
    this.claim(standIn);
    this.layout.replace(home, standIn);
    if (earlier !== undefined && earlier !== standIn) this.retire(earlier);
    this.checkSpare();
  }

  private get spareBlocks(): number {
    const usableBlocks = this.states.length - this.deadBlocks;
    return Math.floor((usableBlocks - this.systemBlocks) * (1 - HELD_BACK_SHARE));
  }

  private checkSpare(): void {
    if (this.spareShare === 0) this.health.isReadOnly = true;
  }

  private findFree(plane: number): number {
    const { states } = this;
    const { geometry } = this.flash.board;
    let fallback = -1;
    for (let step = 0; step < states.length; step++) {
      const index = (this.cursor + step) % states.length;
      if (
        states[index] === State.taken ||
        this.deadDies.has(geometry.dieOfBlock(this.firstBlock + index))
      )
        continue;
      if (plane === ANY_PLANE) this.cursor = index + 1;
      if (plane === ANY_PLANE || geometry.planeOfBlock(this.firstBlock + index) === plane)
        return index;
      if (fallback < 0) fallback = index;
    }
    return fallback;
  }
}
