import type { FlashOp } from "../../../boards/flash/operation";
import { Pool } from "../../../sim/pool";
import { UNIT_BYTES } from "../checksums";
import { firstMember } from "../extents";
import { FragmentCursor } from "../page-label";
import type { FtlParts } from "../parts";
import { type ChunkOwner, RAW, StoredChunk } from "../stored-chunk";
import type { WritePoint } from "../write-point";
import { ExtentRepacker } from "./extent-repacker";
import type { MoveSorter } from "./move-sorter";

/** Puts valid chunks together from a victim's pages, in order, and packs them again as they are. */
export class ChunkMover implements ChunkOwner {
  /** Only with extents. */
  readonly repacker: ExtentRepacker | undefined;
  private readonly cursor: FragmentCursor;
  private readonly moves: Pool<StoredChunk>;
  private target: WritePoint | undefined = undefined;
  private gathering: StoredChunk | undefined = undefined;
  private gatheredBytes = 0;

  constructor(
    private readonly parts: FtlParts,
    private readonly sorter: MoveSorter | undefined,
    onRepacked: () => void,
  ) {
    const { layout, labels } = parts;
    this.cursor = new FragmentCursor(layout, labels);
    const moves = (this.moves = new Pool(() => new StoredChunk(this, layout.checksumsPerChunk)));
    const send = (move: StoredChunk): void => this.send(move);
    this.repacker = layout.hasExtents
      ? new ExtentRepacker(parts, { moves, send, onProgress: onRepacked })
      : undefined;
  }

  moveFrom(read: FlashOp, page: number, target: WritePoint): void {
    const { cursor } = this;
    const { map, layout } = this.parts;
    this.target = target;
    let valid = 0;
    for (cursor.start(read); cursor.next(read);) {
      if (cursor.placeBytes === 0) valid = this.begin(page);
      const move = this.gathering;
      // Pages are skipped only once the chunk in them is dead, so a gap ends a move.
      if (move?.chunk !== cursor.chunk || move.sequence !== cursor.sequence) continue;
      if (this.gatheredBytes !== cursor.placeBytes) continue;
      if (layout.hasContent) this.copyFragment(read, move);
      this.gatheredBytes += cursor.bytes;
      if (this.gatheredBytes < move.storedBytes) continue;
      if (page !== move.sourcePage) valid = map.membersAt(move, move.sourcePage, move.sourceOffset);
      if (valid === 0) continue;
      this.gathering = undefined;
      if (valid === move.members) this.send(move);
      else this.repacker?.add(move);
    }
  }

  packed(): void {}

  durable(move: StoredChunk): void {
    const { map, layout, ledger } = this.parts;
    const { sourcePage, sourceOffset } = move;
    for (let left = move.members; left !== 0; left &= left - 1) {
      const chunk = move.chunk + firstMember(left);
      if (map.isAt(chunk, sourcePage, sourceOffset)) map.commit(move, chunk);
    }
    this.moves.release(move);
    ledger.unpinRead(layout.groupOfPage(sourcePage));
  }

  private send(move: StoredChunk): void {
    const { layout, ledger } = this.parts;
    const target = this.target as WritePoint;
    // Were the victim reused before the move lands, a newer version could pass for this one.
    ledger.pinForRead(layout.groupOfPage(move.sourcePage));
    (this.sorter?.pointFor(move, target) ?? target).append(move);
  }

  /** Returns the members that are valid. */
  private begin(page: number): number {
    const { cursor } = this;
    const { map, layout } = this.parts;
    if (this.gathering !== undefined) this.moves.release(this.gathering);
    this.gathering = undefined;
    const valid = map.membersAt(cursor, page, cursor.offset);
    if (valid === 0) return 0;
    const move = (this.gathering = this.moves.take());
    move.chunk = cursor.chunk;
    move.members = cursor.members;
    move.sequence = cursor.sequence;
    move.encoding = cursor.encoding;
    move.storedBytes = cursor.storedBytes;
    move.sourcePage = page;
    move.sourceOffset = cursor.offset;
    if (layout.hasContent) move.useOwnBytes(layout, move.storedBytes);
    this.gatheredBytes = 0;
    return valid;
  }

  private copyFragment(read: FlashOp, move: StoredChunk): void {
    const { offset, bytes, placeBytes, unitChecksum } = this.cursor;
    read.data.copy(move.bytes, placeBytes, offset, offset + bytes);
    if (move.encoding === RAW) move.checksums[(placeBytes / UNIT_BYTES) | 0] = unitChecksum;
  }
}
