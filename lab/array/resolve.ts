import { openWorkloads } from "../../host/catalog/open-workload";
import { loadContent } from "../../host/content/load-content";
import type { Workload } from "../../host/workloads/workload";
import type { Precondition } from "../../report/report";
import { loadAhead } from "../../rig/plugins/load-ahead";
import type { Settings } from "../../rig/schema";
import { type Configuration, configure, noticesFor } from "../../rig/settings/configure";
import { checkTenantCount } from "../../rig/tenants";
import { WarmFlash } from "../../rig/warming/warm-flash";
import { InputError } from "../../sim/errors";
import { MemoryBudget } from "../../sim/memory";
import type { Listeners } from "../../sim/steps";
import { numberOption, preconditionOf, seedOf } from "../options";
import type { ArrayOptions } from "./types";

const MOST_DRIVES = 64;
/** Admission matters only where GC runs, so drives default to scale models. With content, those would fill the memory. */
const CAPACITY_WITH_CONTENT = "1GiB";

/** An array and its workloads, with its drives warmed once for any number of runs. */
export interface ArrayPlan {
  readonly listeners: Listeners;
  readonly notices: readonly string[];
  readonly workloads: readonly Workload[];
  /** The first drive's. */
  readonly settings: Settings;
  /** For a run, as a configuration holds the state of a user's policies. */
  configureAfresh(): Promise<Configuration[]>;
  readonly warm: readonly WarmFlash[];
  readonly precondition: Precondition;
  readonly isMirrored: boolean;
  readonly verifies: boolean;
  readonly scale: number;
  readonly noisyDrives: number;
  readonly seed: number;
}

export async function resolveArray(
  names: readonly string[],
  options: ArrayOptions,
  leastDrives = 2,
): Promise<ArrayPlan> {
  checkTenantCount(names.length);
  const [boards, firmwares] = [[options.board].flat(), [options.firmware].flat()];
  const counts = [names, boards, firmwares].map(({ length }) => length);
  const usualDrives = Math.max(leastDrives, ...counts, Number(options.scale) || 0);
  const driveCount = numberOption("--drives", options.drives ?? usualDrives, [
    leastDrives,
    MOST_DRIVES,
  ]);
  const scale = numberOption("--scale", options.scale ?? 1, [1, driveCount]);
  const noisyDrives = numberOption("--noisy", options.noisy ?? 0, [0, driveCount]);
  const configureAt = async (capacity: string): Promise<Configuration[]> => {
    const all: Configuration[] = [];
    for (let drive = 0; drive < driveCount; drive++) {
      const own = await loadAhead({
        ...options,
        model: undefined,
        set: { ...(options.capacity === undefined && { capacity }), ...options.set },
        board: boards[drive % boards.length],
        firmware: firmwares[drive % firmwares.length],
      });
      all.push(configure(own));
    }
    return all;
  };
  const unsized = await configureAt("auto");
  const workloads = openWorkloads(names, unsized[0].settings, options.var);
  const verifies = options.verify === true || workloads.some((workload) => workload.verifies);
  const isMirrored = options.mirror ?? (verifies || names.length === 1);
  if (verifies && !isMirrored)
    throw new InputError(
      "only a mirrored array can be verified, as the next drive must hold the same data.",
    );
  if (workloads.some((one) => one.loadContent !== undefined && one.needsContent === true)) {
    throw new InputError(
      "an array takes traces, jobs and models. To have its writes carry a directory's files, use --content DIR.",
    );
  }
  const seed = seedOf(options);
  const budget = new MemoryBudget();
  const hasContent =
    verifies ||
    options.content !== undefined ||
    unsized.some(({ settings }) => settings["compression.codec"] !== "none");
  const configureAfresh = (): Promise<Configuration[]> =>
    configureAt(hasContent ? CAPACITY_WITH_CONTENT : "model");
  const drives = await configureAfresh();
  const pool = hasContent ? loadContent(options.content, seed, budget) : undefined;
  const asked = preconditionOf(options.precondition ?? "steady");
  // Any drive may be asked for any workload's data.
  const precondition = asked === "touched" ? "fill" : asked;
  // Neighbours are warmed with different seeds, or under mirrored writes they would collect in step.
  const kinds = new Map<string, WarmFlash>();
  const warm: WarmFlash[] = [];
  for (const [drive, configuration] of drives.entries()) {
    const key = [drive % 2, drive % boards.length, drive % firmwares.length].join();
    const spec = { ...options, tenants: 1, seed: seed + (drive % 2), budget, pool, precondition };
    kinds.set(key, kinds.get(key) ?? (await WarmFlash.create(configuration, spec)));
    warm.push(kinds.get(key) as WarmFlash);
  }
  const use = {
    verb: "array",
    workloads,
    precondition,
  } as const;
  const unused = [...boards.slice(driveCount), ...firmwares.slice(driveCount)].length;
  const notices = [
    ...drives.flatMap((configuration) => noticesFor(configuration, use)),
    ...(asked === precondition
      ? []
      : [
          "An array is filled whole for --precondition touched, as any drive may be asked for any data.",
        ]),
    ...(unused > 0
      ? [
          `Passed over each --board and --firmware after the first ${driveCount}, as there are no more drives.`,
        ]
      : []),
  ];
  return {
    notices: [...new Set(notices)],
    listeners: options,
    workloads,
    settings: drives[0].settings,
    configureAfresh,
    warm,
    precondition,
    isMirrored,
    verifies,
    scale,
    noisyDrives,
    seed,
  };
}
