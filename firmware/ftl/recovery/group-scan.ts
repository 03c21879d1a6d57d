import { type FlashOp, OpKind } from "../../../boards/flash/operation";
import type { Errand } from "../../../sim/errand";
import { firstMember, LONE } from "../extents";
import { FragmentCursor, isErased, orderOf } from "../page-label";
import type { FtlParts } from "../parts";

const WINDOW_PAGES_PER_BLOCK = 8;

/** A version of a chunk, all of whose pages are sound. */
export interface FoundChunk {
  chunk: number;
  sequence: number;
  encoding: number;
  storedBytes: number;
  page: number;
  offset: number;
  /** Of its first page. Of two copies of one version, the moved one has the later. */
  programOrder: number;
}

/** Reads groups from end to end, past torn pages and holes, and finds the chunks that are whole. */
export class GroupScan {
  private readonly cursor: FragmentCursor;
  private readonly ops: readonly FlashOp[];
  private readonly found: FoundChunk = {
    chunk: -1,
    sequence: 0,
    encoding: 0,
    storedBytes: 0,
    page: 0,
    offset: 0,
    programOrder: 0,
  };
  private members = LONE;
  private foundBytes = 0;

  constructor(private readonly parts: FtlParts) {
    const { layout, labels, flash } = parts;
    this.cursor = new FragmentCursor(layout, labels);
    const length = Math.min(layout.pagesPerGroup, WINDOW_PAGES_PER_BLOCK * layout.blocksPerGroup);
    // Without a codec the label tells all, and the page's bytes stay off the channel.
    this.ops = Array.from({ length }, () =>
      layout.hasCodec ? flash.createPageOp(OpKind.read) : flash.createOp(OpKind.read),
    );
  }

  /** `visit` must not keep what it is given. */
  *run(group: number, visit: (found: FoundChunk) => void): Errand {
    const { layout, flash, board } = this.parts;
    const endPage = (group + 1) * layout.pagesPerGroup;
    for (let first = group * layout.pagesPerGroup; first < endPage; first += this.ops.length) {
      const batch = this.ops.slice(0, endPage - first);
      batch.forEach((op, index) => layout.aim(op, first + index));
      yield flash.perform(batch);
      batch.forEach((op, index) => this.takeApart(op, first + index, visit));
      board.cores
        .job("recovery")
        .run(board.clock.nowNs, batch.length * board.settings["cycles.gcPage"]);
      // A block is programmed in order, so a whole band of erased pages is the end.
      if (batch.slice(-layout.bandPages).every((op) => !op.hasFailed && isErased(op.spare))) break;
    }
    this.found.chunk = -1;
  }

  private takeApart(op: FlashOp, page: number, visit: (found: FoundChunk) => void): void {
    const { cursor, found } = this;
    const { labels, sequences } = this.parts;
    if (op.hasFailed || isErased(op.spare)) {
      found.chunk = -1;
      return;
    }
    labels.programOrder = Math.max(labels.programOrder, orderOf(op.spare));
    for (cursor.start(op); cursor.next(op);) {
      const { chunk, sequence, placeBytes } = cursor;
      sequences.last = Math.max(sequences.last, sequence);
      if (placeBytes === 0) {
        found.chunk = chunk;
        found.sequence = sequence;
        found.encoding = cursor.encoding;
        found.storedBytes = cursor.storedBytes;
        found.page = page;
        found.offset = cursor.offset;
        found.programOrder = orderOf(op.spare);
        this.members = cursor.members;
        this.foundBytes = 0;
      }
      if (found.chunk !== chunk || found.sequence !== sequence || this.foundBytes !== placeBytes)
        continue;
      this.foundBytes += cursor.bytes;
      if (this.foundBytes < found.storedBytes) continue;
      for (let left = this.members; left !== 0; left &= left - 1) {
        found.chunk = chunk + firstMember(left);
        visit(found);
      }
    }
  }
}
