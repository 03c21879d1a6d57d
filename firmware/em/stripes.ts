import type { FlashOp } from "../../boards/flash/operation";
import { dwordsOf } from "../../nvme/host-memory";
import type { Layout } from "../ftl/layout";
import { foldLabel } from "../ftl/page-label";

export type PageBytes = Pick<FlashOp, "data" | "spare">;

/** XORs a page and its label into `sum`. `count` is how many pages that adds to those that it counts. */
export function foldPage(sum: PageBytes, page: PageBytes, count: number): void {
  foldLabel(sum.spare, page.spare, count);
  if (sum.data.length === 0) return;
  const [target, source] = [dwordsOf(sum.data), dwordsOf(page.data)];
  for (let word = 0; word < target.length; word++) target[word] ^= source[word];
}

/** A stripe from its first page until all of it is on flash. */
export interface OpenStripe {
  /** Holds the XOR of the pages so far. */
  readonly parity: FlashOp;
  /** By member, the programs that have not landed. */
  readonly inFlight: Map<number, FlashOp>;
  /** Members that have. */
  readonly landed: number[];
}

export function stripeKey(
  { pagesPerGroup, blocksPerGroup }: Layout,
  group: number,
  row: number,
  stripe: number,
): number {
  return group * pagesPerGroup + row * blocksPerGroup + stripe;
}
