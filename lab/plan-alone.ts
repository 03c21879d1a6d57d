import { exposedBytes } from "../boards/capacity";
import { openWorkloads } from "../host/workloads/open-workload";
import type { Plan, Workload } from "../host/workloads/workload";
import { configure, type Settings, seedOf } from "./configuration";
import type { RunOptions } from "./options";

/** Fits a workload to the whole of a drive that is never built. */
export function planAlone(
  nameOrPath: string,
  options: RunOptions,
): { workload: Workload; plan: Plan; settings: Settings } {
  const { settings } = configure(options);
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
  return { workload, plan, settings };
}
