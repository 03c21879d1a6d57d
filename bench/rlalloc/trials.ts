import { loadContent } from "../../host/content/load-content";
import type { Job, JobContext } from "../../lab/jobs/job";
import { type RunOptions, seedOf } from "../../lab/options";
import { resolveRun } from "../../lab/run/resolve";
import { runPlan } from "../../lab/run/run";
import type { Report } from "../../report/report";
import { configure } from "../../rig/settings/configure";
import { WarmFlash } from "../../rig/warming/warm-flash";

export interface Trial extends Pick<RunOptions, "set" | "seed" | "allocatorModel"> {
  /** Indices into the job's workloads. Every trial has as many. */
  readonly workloads: readonly number[];
}

/** Warms one drive, and runs each trial on a copy of it. A trial's settings must not change where things lie on flash. */
async function runTrials(
  { name, workloads, options, extra: trials }: Job<readonly Trial[]>,
  { budget, signal, onProgress }: JobContext,
): Promise<Report[]> {
  const tenants = trials[0].workloads.length;
  const configuration = configure(options, undefined, tenants);
  const seed = seedOf(options);
  const hasContent = configuration.settings["compression.codec"] !== "none";
  const pool = hasContent ? loadContent(options.content, seed, budget) : undefined;
  const warm = await WarmFlash.create(configuration, { tenants, seed, budget, pool, signal });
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
    reports.push(await runPlan(resolveRun(names, merged, { name, budget: budget.branch(), warm })));
    onProgress?.({ phase: "running", share: reports.length / trials.length });
  }
  return reports;
}

export const trialsJob = { name: "trialsJob", file: __filename, perform: runTrials };
