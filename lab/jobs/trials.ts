import { configure, seedOf } from "../configuration";
import { Experiment } from "../experiment";
import type { RunOptions } from "../options";
import type { Report } from "../report";
import { loadSharedContent } from "../shared-content";
import { WarmDrive } from "../warm-drive";
import type { Job, JobContext } from "./job";

export interface Trial extends Pick<RunOptions, "set" | "seed" | "allocatorModel"> {
  /** Indices into the job's workloads. Every trial has as many. */
  readonly workloads: readonly number[];
}

/** Warms one drive, and runs each trial on a copy of it. A trial's settings must not change where things lie on flash. */
export async function runTrials(
  { name, workloads, options, extra: trials }: Job<readonly Trial[]>,
  { budget, signal, onProgress }: JobContext,
): Promise<Report[]> {
  const tenants = trials[0].workloads.length;
  const configuration = configure(options, undefined, tenants);
  const seed = seedOf(options);
  const hasContent = configuration.settings["compression.codec"] !== "none";
  const pool = hasContent ? loadSharedContent(options, budget) : undefined;
  const warm = await WarmDrive.create(configuration, { tenants, seed, budget, pool, signal });
  const reports: Report[] = [];
  for (const { workloads: chosen, set, ...own } of trials) {
    const merged = {
      ...options,
      ...own,
      set: { ...options.set, ...set },
      precondition: "steady",
      signal,
    } as const;
    const names = chosen.map((index) => workloads[index]);
    reports.push(
      await new Experiment(names, configure(merged, undefined, tenants), merged, {
        name,
        budget: budget.branch(),
        warm,
      }).run(),
    );
    onProgress?.({ phase: "running", share: reports.length / trials.length });
  }
  return reports;
}
