import { type FlashOp, OpKind } from "../../../boards/flash/operation";
import type { Errand } from "../../../sim/errand";
import { SimulationError } from "../../../sim/errors";
import { type Counters, PROGRAM_CAUSES } from "../../counters";
import { checksumOfPage } from "../checksums";
import { causeOf, isErased } from "../page-label";
import type { Reserve } from "./reserve";
import type { SystemFlash } from "./system-flash";

// A system page's label is a program order and a cause that no other page has, then these words.
const SYSTEM_ORIGIN = { stream: 0, cause: 7 };
const EPOCH_WORD = 2;
const PART_WORD = 3;
const CHECKSUM_WORD = 4;

/** The part number of every page of the journal. A checkpoint's pages are numbered from 0. */
export const JOURNAL_PART = -1;
const METADATA = PROGRAM_CAUSES.indexOf("metadata");

/** Each checkpoint begins an epoch. A block holds journal or checkpoint pages of one epoch. */
export interface SystemLabel {
  readonly epoch: number;
  readonly part: number;
}

/** Undefined for a page that is erased, torn, or of another kind. */
export function systemLabelOf(op: FlashOp): SystemLabel | undefined {
  if (op.hasFailed || isErased(op.spare) || causeOf(op.spare) !== SYSTEM_ORIGIN.cause)
    return undefined;
  if (op.data.length > 0 && checksumOfPage(op.data) !== op.spare[CHECKSUM_WORD]) {
    throw new SimulationError(`page ${op.page} of block ${op.block} has a wrong checksum`);
  }
  return { epoch: op.spare[EPOCH_WORD], part: op.spare[PART_WORD] };
}

export interface SystemParts {
  readonly flash: SystemFlash;
  readonly reserve: Reserve;
  readonly counters: Counters;
}

/** Programs system pages one at a time. A page that fails goes to another block. */
export class SystemWriter {
  /** Fill `op.data`, then `write`. */
  readonly op: FlashOp;
  private block = 0;
  private epoch = -1;
  private pagesLeft = 0;

  /** `blocks` gets each block that is taken, with its epoch. */
  constructor(
    private readonly parts: SystemParts,
    private readonly blocks: Map<number, number>,
  ) {
    this.op = parts.flash.createPageOp(OpKind.program);
  }

  *write({ epoch, part }: SystemLabel): Errand {
    const { flash, reserve, counters } = this.parts;
    const pagesPerBlock = flash.board.geometry.pagesPerBlockIn(flash.writesSlc);
    const { op } = this;
    op.spare[EPOCH_WORD] = epoch;
    op.spare[PART_WORD] = part;
    op.spare[CHECKSUM_WORD] = checksumOfPage(op.data);
    do {
      if (this.pagesLeft === 0 || epoch !== this.epoch) {
        this.block = yield* reserve.take();
        this.blocks.set(this.block, (this.epoch = epoch));
        this.pagesLeft = pagesPerBlock;
      }
      flash.labels.stamp(op.spare, SYSTEM_ORIGIN, 0);
      yield flash.perform([
        flash.aim(op, this.block, pagesPerBlock - this.pagesLeft--, flash.writesSlc),
      ]);
      if (op.hasFailed) {
        this.pagesLeft = 0;
        reserve.retire(this.block);
      }
    } while (op.hasFailed);
    counters.programsByCause[METADATA]++;
  }
}

/** Gives back the blocks of earlier epochs. */
export function releaseBefore(epoch: number, blocks: Map<number, number>, reserve: Reserve): void {
  for (const [block, ofEpoch] of blocks) {
    if (ofEpoch >= epoch) continue;
    blocks.delete(block);
    reserve.release(block);
  }
}
