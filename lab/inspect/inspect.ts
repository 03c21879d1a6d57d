import { exposedBytes } from "../../boards/capacity";
import { openWorkloads } from "../../host/catalog/open-workload";
import type { Plan, Workload } from "../../host/workloads/workload";
import type { HostFigures } from "../../report/report";
import { loadForSettings } from "../../rig/plugins/load-ahead";
import { type Configuration, configure } from "../../rig/settings/configure";
import { unheededNotices } from "../../rig/settings/unheeded";
import { printable } from "../../sim/errors";
import { pace } from "../../sim/steps";
import { type InspectOptions, type RunOptions, seedOf } from "../options";

type Counts = Pick<
  HostFigures,
  "reads" | "writes" | "trims" | "flushes" | "bytesRead" | "bytesWritten"
>;

export interface Inspection extends Counts {
  readonly name: string;
  /** What the workload was read as, such as "msr", "ascii5", "fio" or "directory". */
  readonly format: string;
  /** The workload's own length; 0 if the drive's speed decides it. */
  readonly seconds: number;
  readonly load: string;
  /** The assumptions made, and whatever was unusual. */
  readonly notices: readonly string[];
}

/** Fits a workload to the whole of a drive that is never built. */
export function planAlone(
  nameOrPath: string,
  options: RunOptions,
): { workload: Workload; plan: Plan; configuration: Configuration } {
  const configuration = configure(options);
  const { settings } = configuration;
  const [workload] = openWorkloads([nameOrPath], settings, options.var);
  const plan = workload.plan({
    capacityBytes: exposedBytes(settings),
    blockBytes: settings["nvme.blockSize"],
    maxTransferBytes: settings["nvme.maxTransfer"],
    content: undefined,
    settings,
    seed: seedOf(options),
    tenant: 0,
  });
  return { workload, plan, configuration };
}

/** Reads a workload as `run` would for this drive, and counts it without running it. */
export async function inspect(
  nameOrPath: string,
  options: InspectOptions = {},
): Promise<Inspection> {
  const { workload, plan, configuration } = planAlone(nameOrPath, await loadForSettings(options));
  const tally = await pace("scanning", plan.count(), options);
  const { name, format } = workload;
  const unheeded = unheededNotices(configuration.given, configuration.settings, {
    verb: "run",
    workloads: [workload],
  });
  return {
    name,
    format,
    ...tally,
    load: plan.load,
    notices: [...plan.notices, ...unheeded].map(printable),
  };
}
