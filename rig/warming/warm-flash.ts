import type { Cells } from "../../boards/flash/cells";
import { PageStore } from "../../boards/flash/page-store";
import { ContentCursor, type ContentPool } from "../../host/content/content-pool";
import type { Precondition } from "../../report/report";
import { Clock } from "../../sim/clock";
import type { MemoryBudget } from "../../sim/memory";
import { type Listeners, pace } from "../../sim/steps";
import { Rig } from "../rig";
import { type Configuration, tagsTenants } from "../settings/configure";
import { shareDrive } from "../tenants";
import { Preconditioner } from "./preconditioner";

export interface WarmSpec extends Listeners {
  readonly tenants: number;
  /** By tenant. The runs must give the same tenants a target. */
  readonly targetsNs?: readonly (number | undefined)[];
  readonly seed: number;
  readonly budget: MemoryBudget;
  /** Each address gets the bytes at that offset of it. */
  readonly pool?: ContentPool;
  /** Default `steady`. */
  readonly precondition?: Exclude<Precondition, "touched">;
}

/** Preconditioned flash, for any number of runs to start from. Each boots from a checkpoint, so its policies and timing may differ. */
export class WarmFlash {
  private constructor(
    private readonly cells: Cells,
    readonly pool: ContentPool | undefined,
  ) {}

  static async create(configuration: Configuration, spec: WarmSpec): Promise<WarmFlash> {
    const { tenants, seed, budget, pool } = spec;
    const { drive, driver } = new Rig(configuration, {
      clock: new Clock(),
      budget,
      seed,
      hasContent: pool !== undefined,
      ioQueues: 1,
    });
    const { settings, custom } = configuration;
    const shares = shareDrive(
      Array.from({ length: tenants }, () => ({})),
      driver,
      { settings, tagsWrites: tagsTenants(settings, custom), targetsNs: spec.targetsNs },
    ).map((share) => ({
      ...share,
      content: pool && new ContentCursor(pool),
      plan: { contentAt: (offsetBytes: number): number => share.startBytes + offsetBytes },
    }));
    await pace(
      "preconditioning",
      new Preconditioner(drive, shares, spec.precondition ?? "steady").run(seed),
      spec,
    );
    const { ftl } = drive.firmware;
    ftl.untimed(() => ftl.checkpointer.taken(() => {}));
    return new WarmFlash(drive.cells, pool);
  }

  copy(budget: MemoryBudget): Cells {
    return this.cells.fork(new PageStore(this.cells.geometry, budget));
  }
}
