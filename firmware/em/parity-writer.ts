import { type FlashOp, OpKind } from "../../boards/flash/operation";
import { Pool } from "../../sim/pool";
import { PROGRAM_CAUSES } from "../counters";
import { createPageOp, type FtlParts, type RowWatcher } from "../ftl/parts";
import { foldPage, type OpenStripe, stripeKey } from "./stripes";

const PARITY = PROGRAM_CAUSES.indexOf("parity");

interface Stripe extends OpenStripe {
  key: number;
  group: number;
  row: number;
  index: number;
  isParityDue: boolean;
}

/** Keeps the XOR of the row that one write point is filling, and programs it when the row ends. The XOR itself is hardware, and free. */
export class ParityWriter implements RowWatcher {
  private readonly pool = new Pool(() => this.createStripe());
  /** With one-shot programs, all the rows of a word line are open at once. */
  private readonly row: (Stripe | undefined)[] = [];

  constructor(
    private readonly parts: FtlParts,
    private readonly open: Map<number, OpenStripe>,
    private readonly submit: (ops: readonly FlashOp[]) => void,
  ) {}

  /** A page that is about to be programmed. */
  add(op: FlashOp, page: number): void {
    const { layout } = this.parts;
    const [group, member] = [layout.groupOfPage(page), layout.memberOfPage(page)];
    const index = layout.members.stripeOf(group, member);
    const place =
      (op.page % this.parts.board.geometry.shotRows) * layout.members.parityCount + index;
    const stripe = (this.row[place] ??= this.begin(group, op.page, index));
    foldPage(stripe.parity, op, 1);
    stripe.inFlight.set(member, op);
    const bandPages = layout.hasShots(group) ? layout.bandPages : layout.blocksPerGroup;
    if ((page + 1) % bandPages === 0) this.endRow();
  }

  landed(op: FlashOp, page: number): void {
    const { layout } = this.parts;
    const [group, member] = [layout.groupOfPage(page), layout.memberOfPage(page)];
    const stripe = this.open.get(
      stripeKey(layout, group, op.page, layout.members.stripeOf(group, member)),
    ) as Stripe;
    stripe.inFlight.delete(member);
    stripe.landed.push(member);
    this.retireIfDone(stripe);
  }

  /** Also when a group is left part-filled. */
  endRow(): void {
    const { layout, ledger } = this.parts;
    const stripes = this.row.splice(0).filter((stripe) => stripe !== undefined);
    for (const stripe of stripes) {
      let member = layout.blocksPerGroup;
      while (layout.members.stripeOf(stripe.group, member) !== stripe.index) member++;
      layout.aimAtMember(stripe.parity, stripe.group, member, stripe.row);
      ledger.pinForWrite(stripe.group);
    }
    this.submit(stripes.map(({ parity }) => parity));
  }

  private begin(group: number, row: number, index: number): Stripe {
    const key = stripeKey(this.parts.layout, group, row, index);
    const stripe = Object.assign(this.pool.take(), { key, group, row, index, isParityDue: true });
    stripe.parity.data.fill(0);
    stripe.parity.spare.fill(0);
    stripe.landed.length = 0;
    this.open.set(key, stripe);
    return stripe;
  }

  private retireIfDone(stripe: Stripe): void {
    if (stripe.isParityDue || stripe.inFlight.size > 0) return;
    this.open.delete(stripe.key);
    this.pool.release(stripe);
  }

  private createStripe(): Stripe {
    const { parts } = this;
    const parity = createPageOp(parts, OpKind.program, () => {
      const { group } = stripe;
      parts.counters.programsByCause[PARITY]++;
      stripe.isParityDue = false;
      this.retireIfDone(stripe);
      parts.ledger.unpinWrite(group);
    });
    const stripe: Stripe = {
      parity,
      inFlight: new Map(),
      landed: [],
      key: 0,
      group: 0,
      row: 0,
      index: 0,
      isParityDue: true,
    };
    return stripe;
  }
}
