import type { PageKeeper } from "../../boards/flash/cells";
import { type FlashOp, OpKind } from "../../boards/flash/operation";
import { PROGRAM_CAUSES } from "../counters";
import { NOT_LAID } from "../ftl/laid-data";
import { foldLabel } from "../ftl/page-label";
import { createPageOp, type FtlParts } from "../ftl/parts";
import { StoredChunk } from "../ftl/stored-chunk";
import type { LaidChunks } from "./laid-chunks";

/** Sequences only order the versions of one chunk, so two will do for all. */
const STALE_SEQUENCE = 1;
export const VALID_SEQUENCE = 2;

/** Works out a laid page's label when it is read. A block that has been programmed since is the other keeper's. */
export class LaidPages implements PageKeeper {
  /** By block: its place among all groups' members, plus one. */
  private readonly members: Int32Array;
  /** By group, the program order before its first page's. */
  private readonly orders: Float64Array;
  private readonly op: FlashOp;
  private readonly stored = new StoredChunk({ packed: () => {}, durable: () => {} }, 0);
  private readonly origin = { stream: 0, cause: PROGRAM_CAUSES.indexOf("host") };

  constructor(
    private readonly parts: FtlParts,
    private readonly chunks: LaidChunks,
    private readonly own: PageKeeper,
  ) {
    this.members = new Int32Array(parts.board.geometry.blocksWithReserve);
    this.orders = new Float64Array(parts.layout.groups);
    this.op = createPageOp(parts, OpKind.read, () => {});
  }

  /** Programs every page of an erased group. */
  program(group: number, atNs: number, erases: number): void {
    const { layout, labels, counters, board } = this.parts;
    const { cells, geometry } = board;
    const { count, parityCount } = layout.members;
    for (let member = 0; member < count; member++) {
      layout.aimAtMember(this.op, group, member, 0);
      const { block } = this.op;
      this.members[block] = group * count + member + 1;
      cells.programmedPages[block] = geometry.pagesPerBlock;
      cells.programmedAtNs[block] = atNs;
      cells.eraseCounts[block] += erases;
    }
    this.orders[group] = labels.programOrder;
    labels.programOrder += layout.pagesPerGroup;
    cells.totals.programs += count * geometry.pagesPerBlock;
    cells.totals.erases += count * erases;
    counters.programsByCause[this.origin.cause] += layout.pagesPerGroup;
    counters.programsByCause[PROGRAM_CAUSES.indexOf("parity")] +=
      parityCount * geometry.pagesPerBlock;
  }

  write(block: number, page: number, data: Buffer, spare: Int32Array): boolean {
    if (page === 0) this.members[block] = 0;
    return this.own.write(block, page, data, spare);
  }

  read(block: number, page: number, data: Buffer, spare: Int32Array): void {
    if (data.length === 0 && spare.length === 0) return;
    const place = this.members[block] - 1;
    if (place < 0) return this.own.read(block, page, data, spare);
    if (spare.length === 0) return;
    const { layout } = this.parts;
    const { members, blocksPerGroup } = layout;
    const group = (place / members.count) | 0;
    const member = place - group * members.count;
    if (member < blocksPerGroup)
      return this.label(group, layout.pageInGroupAt(group, member, page), spare);
    const part = new Int32Array(spare.length);
    spare.fill(0);
    for (const other of members.membersOfStripe(group, members.stripeOf(group, member))) {
      if (other === member) continue;
      this.label(group, layout.pageInGroupAt(group, other, page), part);
      foldLabel(spare, part, 1);
    }
  }

  private label(group: number, pageInGroup: number, spare: Int32Array): void {
    const { op, stored, origin, chunks } = this;
    const { labels, layout } = this.parts;
    const { pageBytes, chunkBytes } = layout;
    const { firstChunk, stream } = chunks.rangeOf(group);
    const fragmentBytes = Math.min(pageBytes, chunkBytes);
    const startBytes = pageInGroup * pageBytes;
    let slot = (startBytes / chunkBytes) | 0;
    const placeBytes = (startBytes - slot * chunkBytes) | 0;
    op.spare = spare;
    labels.begin(op);
    for (let offset = 0; offset < pageBytes; offset += fragmentBytes) {
      const chunk = chunks.chunkAt(group, slot++);
      stored.chunk = chunk === NOT_LAID ? firstChunk : chunk;
      stored.sequence = chunk === NOT_LAID ? STALE_SEQUENCE : VALID_SEQUENCE;
      labels.addFragment(op, offset, stored, placeBytes, fragmentBytes);
    }
    origin.stream = stream;
    labels.stamp(spare, origin, pageBytes / fragmentBytes, this.orders[group] + pageInGroup + 1);
  }
}
