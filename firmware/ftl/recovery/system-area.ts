import { type FlashOp, OpKind } from "../../../boards/flash/operation";
import { allOf, type Errand } from "../../../sim/errand";
import { isErased, orderOf } from "../page-label";
import type { FtlParts } from "../parts";
import { decodeRecords, type JournalRecord } from "../system/records";
import { JOURNAL_PART, type SystemLabel, systemLabelOf } from "../system/system-pages";

export interface SystemBlock {
  readonly block: number;
  readonly epoch: number;
  readonly isJournal: boolean;
  readonly isSlc: boolean;
}

/** Finds the journal's and checkpoints' blocks by their first pages, and tells the reserve which are not erased. */
export function* findSystemBlocks({ flash, board, reserve }: FtlParts): Errand<SystemBlock[]> {
  const { blocks, reserveBlocks } = board.geometry;
  const found: SystemBlock[] = [];
  yield* flash.probe(
    reserveBlocks,
    (op, index) => flash.aim(op, blocks + index, 0),
    (op) => {
      const label = systemLabelOf(op);
      if (op.hasFailed || !isErased(op.spare)) reserve.release(op.block);
      if (label !== undefined)
        found.push({
          block: op.block,
          epoch: label.epoch,
          isJournal: label.part === JOURNAL_PART,
          isSlc: op.foundSlc,
        });
    },
  );
  return found;
}

/** Reads the blocks side by side, each as far as its first page that is erased or torn. */
export function* readSystemBlocks(
  { flash, board, labels }: FtlParts,
  blocks: readonly SystemBlock[],
  visit: (op: FlashOp, label: SystemLabel) => void,
): Errand {
  const queue = [...blocks];
  function* read(): Errand {
    const op = flash.createPageOp(OpKind.read);
    for (let next = queue.shift(); next !== undefined; next = queue.shift()) {
      for (let page = 0; page < board.geometry.pagesPerBlock; page++) {
        yield flash.perform([flash.aim(op, next.block, page, next.isSlc)]);
        const label = systemLabelOf(op);
        if (label === undefined) break;
        labels.programOrder = Math.max(labels.programOrder, orderOf(op.spare));
        visit(op, label);
      }
    }
  }
  yield allOf(Array.from({ length: Math.min(blocks.length, board.geometry.dies) }, read));
}

/** Every record in the blocks, in the order written, with its page's epoch. */
export function* readJournal(
  parts: FtlParts,
  blocks: readonly SystemBlock[],
): Errand<{ epoch: number; record: JournalRecord }[]> {
  const pages: { order: number; epoch: number; records: JournalRecord[] }[] = [];
  yield* readSystemBlocks(parts, blocks, ({ spare, data }, { epoch }) =>
    pages.push({ order: orderOf(spare), epoch, records: decodeRecords(data) }),
  );
  return pages
    .sort((a, b) => a.order - b.order)
    .flatMap(({ epoch, records }) => records.map((record) => ({ epoch, record })));
}
