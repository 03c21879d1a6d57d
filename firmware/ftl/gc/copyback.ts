import { type FlashOp, OpKind } from "../../../boards/flash/operation";
import { Pool } from "../../../sim/pool";
import { FragmentCursor, LABEL_IDENTITY_WORDS } from "../page-label";
import { createPageOp, type FtlParts } from "../parts";
import { type ChunkOwner, StoredChunk } from "../stored-chunk";
import type { WritePoint } from "../write-point";

interface PageCopy {
  readonly op: FlashOp;
  sourcePage: number;
  targetPage: number;
  cause: number;
  target: WritePoint | undefined;
}

/** Moves whole pages without the channel. Nothing can be repacked, so they must be fully valid. */
export class Copyback {
  private readonly copies = new Pool(() => this.createCopy());
  private readonly cursor: FragmentCursor;
  private readonly moved: StoredChunk;
  private readonly chunksPerPage: number;

  constructor(
    private readonly parts: FtlParts,
    owner: ChunkOwner,
  ) {
    const { layout, labels } = parts;
    this.cursor = new FragmentCursor(layout, labels);
    this.moved = new StoredChunk(owner, 0);
    this.moved.storedBytes = layout.chunkBytes;
    this.chunksPerPage = layout.pageBytes / layout.chunkBytes;
  }

  /** Returns false, doing nothing, if the page has to go the long way. */
  tryMove(page: number, target: WritePoint): boolean {
    const { layout, ledger, labels, scheduler } = this.parts;
    if (
      layout.hasCodec ||
      !layout.keepsPlanes ||
      ledger.liveFragmentsIn(page) !== this.chunksPerPage
    )
      return false;
    if (layout.isSlc[layout.groupOfPage(page)] === 1) return false;
    if (target.isMidPage || layout.memberOfPage(target.page) !== layout.memberOfPage(page)) {
      return false;
    }
    const copy = this.copies.take();
    const op = copy.op;
    copy.sourcePage = page;
    copy.targetPage = target.takeWholePage();
    copy.target = target;
    copy.cause = target.cause;
    layout.aim(op, page);
    op.sourceBlock = op.block;
    op.sourcePage = op.page;
    layout.aim(op, copy.targetPage);
    labels.stamp(op.spare, target, layout.pageBytes / labels.rawStepBytes);
    ledger.pinForRead(layout.groupOfPage(page));
    scheduler.submitGc(op);
    return true;
  }

  private createCopy(): PageCopy {
    const op = createPageOp(this.parts, OpKind.copyback, () => this.finish(copy));
    op.patchedSpareWords = LABEL_IDENTITY_WORDS;
    const copy: PageCopy = { op, sourcePage: 0, targetPage: 0, cause: 0, target: undefined };
    return copy;
  }

  private finish(copy: PageCopy): void {
    const { layout, ledger, map, counters } = this.parts;
    const { cursor, moved } = this;
    const { op, sourcePage, targetPage, cause, target } = copy;
    for (cursor.start(op); cursor.next(op);) {
      if (cursor.placeBytes > 0 || !map.isAt(cursor.chunk, sourcePage, cursor.offset)) continue;
      moved.chunk = cursor.chunk;
      moved.page = targetPage;
      moved.offset = cursor.offset;
      map.commit(moved);
    }
    counters.totals.copybacks++;
    this.copies.release(copy);
    ledger.unpinRead(layout.groupOfPage(sourcePage));
    target?.pageDone(layout.groupOfPage(targetPage), cause);
  }
}
