import { printable } from "../sim/errors";
import { loadForSettings } from "./custom/load-ahead";
import type { InspectOptions } from "./options";
import { pace } from "./pacer";
import { planAlone } from "./plan-alone";
import type { Inspection } from "./report";

/** Reads a workload as `run` would for this drive, and counts it without running it. */
export async function inspect(
  nameOrPath: string,
  options: InspectOptions = {},
): Promise<Inspection> {
  const { workload, plan } = planAlone(nameOrPath, await loadForSettings(options));
  const tally = await pace("scanning", plan.count(), options);
  const { name, format } = workload;
  return { name, format, ...tally, load: plan.load, notices: plan.notices.map(printable) };
}
