import { FlashOp, OpKind } from "../../boards/flash/operation";
import type { Errand } from "../../sim/errand";
import { foldedCount, isErased, unfoldLabel } from "../ftl/page-label";
import type { FtlParts } from "../ftl/parts";
import { foldPage, type OpenStripe, type PageBytes, stripeKey } from "./stripes";

/** It goes through the pipeline too, but is never itself rebuilt. */
export class SiblingRead extends FlashOp {}

function blankPage({ layout, labels }: FtlParts): PageBytes {
  return {
    data: Buffer.allocUnsafeSlow(layout.hasContent ? layout.pageBytes : 0).fill(0),
    spare: new Int32Array(labels.spareWords),
  };
}

/** Works a page out from the rest of its stripe. It clears `op.hasFailed` if that works. */
export function* rebuildPage(
  parts: FtlParts,
  stripes: ReadonlyMap<number, OpenStripe> | undefined,
  op: FlashOp,
): Errand {
  const { layout, labels, scheduler } = parts;
  const { members } = layout;
  const { group, member } = members.locate(layout.homeOf(op.block));
  const stripe = members.stripeOf(group, member);
  const open = stripes?.get(stripeKey(layout, group, op.page, stripe));
  const isParity = (one: number): boolean => one >= layout.blocksPerGroup;
  const sum = blankPage(parts);
  // A parity page counts the pages in it, and each that is taken out again counts down.
  const perPage = isParity(member) ? 1 : -1;
  let wanted = members.membersOfStripe(group, stripe).filter((other) => other !== member);
  if (open !== undefined) {
    foldPage(sum, open.parity, foldedCount(open.parity.spare));
    wanted = isParity(member) ? [] : wanted.filter((other) => open.landed.includes(other));
    for (const [other, page] of open.inFlight)
      if (other !== member && !isParity(member)) foldPage(sum, page, -1);
  }
  const reads = wanted.map((other) => {
    const read = Object.assign(new SiblingRead(OpKind.read, () => {}), blankPage(parts), {
      transferBytes: layout.pageBytes,
    });
    layout.aimAtMember(read, group, other, op.page);
    return read;
  });
  yield (resume): void => {
    let left = reads.length;
    if (left === 0) resume();
    for (const read of reads) {
      read.onDone = (): void => void (--left === 0 && resume());
      if (op.isForGc) scheduler.submitGc(read);
      else scheduler.submitRead(read);
    }
  };
  if (reads.some(({ hasFailed }) => hasFailed)) return;
  for (const [index, read] of reads.entries()) {
    if (!isErased(read.spare))
      foldPage(sum, read, isParity(wanted[index]) ? foldedCount(read.spare) : perPage);
  }
  // After a cut, the parity may be missing, or may count a page that never landed.
  if (!isParity(member) && foldedCount(sum.spare) !== 1) return;
  if (!isParity(member)) unfoldLabel(sum.spare, labels.programOrder);
  op.data.set(sum.data.subarray(0, op.data.length));
  op.spare.set(sum.spare.subarray(0, op.spare.length));
  op.hasFailed = false;
}
