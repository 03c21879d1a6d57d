import type { Board } from "../../../boards/board";
import { CODEWORD_BYTES } from "../../../boards/ecc";
import { FlashOp, OpKind } from "../../../boards/flash/operation";
import type { Errand, Wait } from "../../../sim/errand";
import { NO_BYTES } from "../../../sim/memory";
import type { FlashScheduler } from "../../scheduler/flash-scheduler";
import type { PageLabels } from "../page-label";

/** Flash operations for errands: checkpoints, recovery and the replacing of blocks. */
export class SystemFlash {
  constructor(
    readonly board: Board,
    private readonly scheduler: FlashScheduler,
    readonly labels: PageLabels,
    /** The mode of new blocks of the journal and of checkpoints. */
    readonly writesSlc: boolean,
  ) {}

  /** With no `data`, a read moves only the label. */
  createOp(kind: OpKind, data: Buffer = NO_BYTES): FlashOp {
    const op = new FlashOp(kind, () => {});
    op.data = data;
    op.spare = new Int32Array(this.labels.spareWords);
    op.transferBytes =
      kind === OpKind.read && data === NO_BYTES ? CODEWORD_BYTES : this.board.geometry.pageBytes;
    op.handlesFailure = true;
    op.isInfallible = kind === OpKind.read;
    return op;
  }

  createPageOp(kind: OpKind): FlashOp {
    return this.createOp(kind, Buffer.alloc(this.board.geometry.pageBytes));
  }

  aim(op: FlashOp, block: number, page: number, isSlc = false): FlashOp {
    op.isSlc = isSlc;
    op.die = this.board.geometry.dieOfBlock(block);
    op.block = block;
    op.page = page;
    return op;
  }

  /** They go ahead of the host's programs. */
  perform(ops: readonly FlashOp[]): Wait {
    return (resume) => {
      let left = ops.length + 1;
      const finished = (): void => void (--left === 0 && resume());
      for (const op of ops) {
        op.onDone = finished;
        this.scheduler.submitMetadata(op);
      }
      finished();
    };
  }

  /** Reads the label of each block's first page, enough at a time to keep every plane busy. */
  *probe(
    count: number,
    aim: (op: FlashOp, index: number) => void,
    visit: (op: FlashOp, index: number) => void,
  ): Errand {
    const ops = Array.from({ length: Math.min(count, 4 * this.board.geometry.planes) }, () =>
      this.createOp(OpKind.read),
    );
    for (let first = 0; first < count; first += ops.length) {
      const batch = ops.slice(0, count - first);
      batch.forEach((op, offset) => aim(op, first + offset));
      yield this.perform(batch);
      batch.forEach((op, offset) => visit(op, first + offset));
    }
  }
}
