import { FlashOp, OpKind } from "../../../boards/flash/operation";
import { SimulationError } from "../../../sim/errors";
import { Pool } from "../../../sim/pool";
import type { FtlParts } from "../parts";

interface GroupErase {
  readonly ops: readonly FlashOp[];
  group: number;
  blocksLeft: number;
}

/** Erases every block of a group. */
export class Eraser {
  private readonly erases = new Pool(() => this.createErase());

  constructor(
    private readonly parts: FtlParts,
    private readonly onErased: (group: number) => void,
  ) {}

  /** A trim may be why the group is empty. Were that lost in a cut, older versions would come back. */
  erase(group: number): void {
    const { journal } = this.parts;
    if (journal.isDurable) this.submit(group);
    else journal.durable(() => this.submit(group));
  }

  private submit(group: number): void {
    const { layout, ledger, scheduler } = this.parts;
    if (ledger.validBytes[group] !== 0) {
      throw new SimulationError(
        `block group ${group} was about to be erased with valid data in it`,
      );
    }
    const erase = this.erases.take();
    erase.group = group;
    erase.blocksLeft = erase.ops.length;
    for (let member = 0; member < erase.ops.length; member++) {
      layout.aimAtMember(erase.ops[member], group, member, 0);
      erase.ops[member].stream = ledger.streams[group];
    }
    scheduler.submitGcTogether(erase.ops);
  }

  private createErase(): GroupErase {
    const blockErased = (): void => {
      if (--erase.blocksLeft > 0) return;
      const group = erase.group;
      this.erases.release(erase);
      this.parts.ledger.erased(group);
      this.onErased(group);
    };
    const length = this.parts.layout.members.count;
    const ops = Array.from({ length }, () => new FlashOp(OpKind.erase, blockErased));
    const erase: GroupErase = { ops, group: 0, blocksLeft: 0 };
    return erase;
  }
}
