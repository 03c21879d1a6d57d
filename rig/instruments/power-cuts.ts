import type { CustomParts } from "../../firmware/policies";
import type { FlushLedger, Peek, ReadBack } from "../../host/content/flush-ledger";
import { Random } from "../../sim/random";
import type { Steps } from "../../sim/steps";
import type { DriveLogs } from "../drive-logs";
import type { Rig } from "../rig";
import type { Tenant } from "../tenants";

export const CAPACITOR_WAS_IN_VAIN =
  "The drive had no sound block left at a power cut, so its capacitor could not save its buffer. Writes that it had completed may be lost.";

export interface PowerCutPlan {
  readonly count: number;
  /** A user's firmware, with none of the state that it had. */
  readonly reloadFirmware: () => CustomParts;
}

/** The power switch of a run: cuts at seeded shares of the workload, and checks what each cut left. */
export class PowerCuts {
  readonly notices = new Set<string>();
  /** Falling, so that the next is last. */
  private readonly dueShares: number[];

  constructor(
    private readonly rig: Rig,
    private readonly tenants: readonly Tenant[],
    private readonly logs: DriveLogs,
    private readonly plan: PowerCutPlan,
  ) {
    const random = new Random(rig.spec.seed, "moments of power cuts");
    this.dueShares = Array.from({ length: plan.count }, () => random.fraction()).sort(
      (a, b) => b - a,
    );
    for (const queue of rig.driver.ioQueues) queue.keepCommands();
  }

  get nextShare(): number {
    return this.dueShares.at(-1) ?? Infinity;
  }

  /** The host then sends again what was in flight, as it would after a reset. */
  *cut(): Steps {
    const { rig, logs, plan } = this;
    this.dueShares.pop();
    const { health, board } = rig.drive.firmware.ftl.parts;
    const figures = yield* rig.powerCycle(logs, plan.reloadFirmware());
    if (health.isStuck && board.settings["power.capacitor"])
      this.notices.add(CAPACITOR_WAS_IN_VAIN);
    const bytesChecked = yield* this.readBack((ledger, peek) => ledger.settle(peek));
    Object.assign(figures, { bytesChecked });
    for (const queue of rig.driver.ioQueues) queue.resend();
  }

  /** Once the drive has settled. */
  *checkEverything(): Steps {
    if (this.rig.drive.firmware.ftl.parts.health.isStuck) return;
    yield* this.readBack((ledger, peek) => ledger.checkAll(peek));
  }

  private *readBack(check: (ledger: FlushLedger, peek: Peek) => Steps<ReadBack>): Steps<number> {
    const { firmware } = this.rig.drive;
    let totalBytes = 0;
    for (const { flushes, port, startBytes } of this.tenants) {
      const { bytes, failures } = yield* check(flushes as FlushLedger, (offsetBytes, length) =>
        firmware.peek(startBytes + offsetBytes, length),
      );
      totalBytes += bytes;
      port.verifyFailures += failures;
    }
    return totalBytes;
  }
}
