import { exposedBytes } from "../boards/capacity";
import { openWorkloads } from "../host/workloads/open-workload";
import { printable } from "../sim/errors";
import { configure, seedOf } from "./configuration";
import type { InspectOptions } from "./options";
import { pace } from "./pacer";
import type { Inspection } from "./report";

/** Reads a workload as `run` would for this drive, and counts it without running it. */
export async function inspect(
  nameOrPath: string,
  options: InspectOptions = {},
): Promise<Inspection> {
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
  const tally = await pace("scanning", plan.count(), options);
  const { name, format } = workload;
  return { name, format, ...tally, load: plan.load, notices: plan.notices.map(printable) };
}
