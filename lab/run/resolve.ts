import type { CustomParts } from "../../firmware/policies";
import { openWorkloads } from "../../host/catalog/open-workload";
import type { ContentPool } from "../../host/content/content-pool";
import { listFiles } from "../../host/content/file-tree";
import { loadContent } from "../../host/content/load-content";
import type { Workload } from "../../host/workloads/workload";
import { type Condition, parseAssertion } from "../../report/assertions";
import type { Precondition } from "../../report/report";
import type { Image } from "../../rig/image/image";
import type { ObserverPlan } from "../../rig/instruments/observe/observer";
import type { PowerCutPlan } from "../../rig/instruments/power-cuts";
import type { TelemetryPlan } from "../../rig/instruments/telemetry";
import { parseTargetsNs } from "../../rig/protection";
import {
  type Choices,
  type Configuration,
  configure,
  noticesFor,
} from "../../rig/settings/configure";
import { checkTenantCount } from "../../rig/tenants";
import type { WarmFlash } from "../../rig/warming/warm-flash";
import { lazily } from "../../sim/lazily";
import { MemoryBudget } from "../../sim/memory";
import type { Listeners } from "../../sim/steps";
import { powerCutsOf, preconditionOf, type RunOptions, seedOf } from "../options";
import { resolveObserver } from "./outputs";
import { resolveTelemetry } from "./resolve-telemetry";

/** All that one run needs, checked and typed. */
export interface RunPlan extends Supplies {
  readonly name: string;
  readonly workloads: readonly Workload[];
  readonly configuration: Configuration;
  readonly seed: number;
  readonly precondition: Precondition;
  /** By workload; all undefined in a run without content. */
  readonly pools: readonly (ContentPool | undefined)[];
  readonly verifies: boolean;
  readonly isSkewed: boolean;
  /** By workload. */
  readonly targetsNs: readonly (number | undefined)[];
  readonly notices: readonly string[];
  readonly powerCuts: PowerCutPlan | undefined;
  readonly observer: ObserverPlan | undefined;
  readonly telemetry: TelemetryPlan | undefined;
  readonly conditions: readonly Condition[] | undefined;
  readonly budget: MemoryBudget;
  readonly listeners: Listeners;
  readonly wallStartMs: number;
}

/** What the caller has ready for a run. */
export interface Supplies {
  /** Default: the firmware's. */
  readonly name?: string;
  readonly budget?: MemoryBudget;
  readonly image?: Image;
  /** In place of preconditioning. Its content is the run's. */
  readonly warm?: WarmFlash;
  readonly notices?: readonly string[];
}

/** By workload: its own bytes, else those of `content`, else synthetic ones. */
function loadPools(
  workloads: readonly Workload[],
  options: RunOptions,
  budget: MemoryBudget,
): ContentPool[] {
  const shared = lazily(() => loadContent(options.content, seedOf(options), budget));
  // Even if no workload will use it, a wrong directory is the user's to hear of.
  if (options.content !== undefined) listFiles(options.content);
  return workloads.map((workload) => workload.loadContent?.(budget) ?? shared());
}

function preconditionFor(asked: string | undefined, { given }: Configuration): Precondition {
  return preconditionOf(asked ?? (given.has("host.fill") ? "fill" : "touched"));
}

/** Firmware that awaits must have been loaded ahead. */
export function resolveRun(
  sources: readonly (string | Workload)[],
  options: RunOptions & Choices,
  { name, budget = new MemoryBudget(), image, warm, notices = [] }: Supplies = {},
): RunPlan {
  checkTenantCount(sources.length);
  let workloads: readonly Workload[] = [];
  const configuration = configure(
    options,
    image?.description,
    (chosen) => (workloads = openWorkloads(sources, chosen, options.var)),
  );
  const wallStartMs = performance.now();
  const { settings } = configuration;
  const { onNotice, onProgress, signal } = options;
  const cuts = powerCutsOf(options);
  const reloadFirmware = (): CustomParts => configure(options, image?.description).custom;
  const verifies = options.verify === true || cuts > 0;
  const needsContent =
    verifies ||
    options.content !== undefined ||
    image !== undefined ||
    settings["compression.codec"] !== "none" ||
    workloads.some((workload) => workload.needsContent || workload.verifies);
  const isSkewed = workloads.some((workload) => workload.isSkewed);
  const precondition = preconditionFor(options.precondition, configuration);
  const hasOwnContent = workloads.every((workload) => workload.loadContent !== undefined);
  const use = {
    verb: "run",
    workloads,
    precondition,
  } as const;
  return {
    isSkewed,
    targetsNs: parseTargetsNs(
      options.protect ?? [],
      workloads.map(({ name }, index) => {
        const source = sources[index];
        return { name, typed: typeof source === "string" ? source : undefined };
      }),
    ),
    notices: [
      ...notices,
      ...noticesFor(configuration, use, isSkewed),
      ...(options.content !== undefined && hasOwnContent
        ? ["Passed over --content, as every workload has bytes of its own."]
        : []),
    ],
    name: name ?? configuration.firmwareName,
    workloads,
    configuration,
    seed: seedOf(options),
    precondition,
    telemetry: resolveTelemetry(options),
    pools:
      needsContent && warm === undefined
        ? loadPools(workloads, options, budget)
        : workloads.map(() => warm?.pool),
    verifies,
    image,
    warm,
    powerCuts: cuts === 0 ? undefined : { count: cuts, reloadFirmware },
    observer: resolveObserver(options),
    conditions: options.assert?.map(parseAssertion),
    budget,
    listeners: { onNotice, onProgress, signal },
    wallStartMs,
  };
}
