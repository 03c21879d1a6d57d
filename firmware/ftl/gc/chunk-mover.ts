import type { FlashOp } from "../../../boards/flash/operation";
import { Pool } from "../../../sim/pool";
import { UNIT_BYTES } from "../checksums";
import { FragmentCursor } from "../page-label";
import type { FtlParts } from "../parts";
import { type ChunkOwner, RAW, StoredChunk } from "../stored-chunk";
import type { WritePoint } from "../write-point";
import type { MoveSorter } from "./move-sorter";

/** Puts valid chunks together from a victim's pages, in order, and packs them again as they are. */
export class ChunkMover implements ChunkOwner {
  private readonly cursor: FragmentCursor;
  private readonly moves: Pool<StoredChunk>;
  private gathering: StoredChunk | undefined = undefined;
  private gatheredBytes = 0;

  constructor(
    private readonly parts: FtlParts,
    private readonly sorter: MoveSorter | undefined,
  ) {
    this.cursor = new FragmentCursor(parts.layout, parts.labels);
    this.moves = new Pool(() => new StoredChunk(this, parts.layout.checksumsPerChunk));
  }

  moveFrom(read: FlashOp, page: number, target: WritePoint): void {
    const { cursor } = this;
    const { map, layout, ledger } = this.parts;
    for (cursor.start(read); cursor.next(read);) {
      if (cursor.placeBytes === 0) this.begin(page);
      const move = this.gathering;
      // Pages are skipped only once the chunk in them is dead, so a gap ends a move.
      if (move?.chunk !== cursor.chunk || move.sequence !== cursor.sequence) continue;
      if (this.gatheredBytes !== cursor.placeBytes) continue;
      if (layout.hasContent) this.copyFragment(read, move);
      this.gatheredBytes += cursor.bytes;
      if (this.gatheredBytes < move.storedBytes) continue;
      if (page !== move.sourcePage && !map.isAt(move.chunk, move.sourcePage, move.sourceOffset))
        continue;
      this.gathering = undefined;
      // Were the victim reused before the move lands, a newer version could pass for this one.
      ledger.pinForRead(layout.groupOfPage(page));
      (this.sorter?.pointFor(move, target) ?? target).append(move);
    }
  }

  packed(): void {}

  durable(move: StoredChunk): void {
    const { map, layout, ledger } = this.parts;
    const victim = layout.groupOfPage(move.sourcePage);
    if (map.isAt(move.chunk, move.sourcePage, move.sourceOffset)) map.commit(move);
    this.moves.release(move);
    ledger.unpinRead(victim);
  }

  private begin(page: number): void {
    const { cursor } = this;
    const { map, layout } = this.parts;
    if (this.gathering !== undefined) this.moves.release(this.gathering);
    this.gathering = undefined;
    if (!map.isAt(cursor.chunk, page, cursor.offset)) return;
    const move = (this.gathering = this.moves.take());
    move.chunk = cursor.chunk;
    move.sequence = cursor.sequence;
    move.encoding = cursor.encoding;
    move.storedBytes = cursor.storedBytes;
    move.sourcePage = page;
    move.sourceOffset = cursor.offset;
    if (layout.hasContent) move.useOwnBytes(layout);
    this.gatheredBytes = 0;
  }

  private copyFragment(read: FlashOp, move: StoredChunk): void {
    const { offset, bytes, placeBytes, unitChecksum } = this.cursor;
    read.data.copy(move.bytes, placeBytes, offset, offset + bytes);
    if (move.encoding === RAW) move.checksums[(placeBytes / UNIT_BYTES) | 0] = unitChecksum;
  }
}
