import { availableParallelism } from "node:os";
import { InputError, locate, SimulationError } from "../../sim/errors";
import { MemoryBudget } from "../../sim/memory";
import { count } from "../../sim/setting";
import { countOf } from "../../sim/units";
import type { CompareOptions } from "../options";
import type { Report } from "../report";
import type * as WorkersModule from "../workers";
import { type JobNews, overallShare, type RunJob, runJob, type runOnThread } from "./run-job";

type RunnerOptions = Pick<CompareOptions, "workers" | "onNotice" | "onProgress" | "signal">;
type Hear = (news: JobNews) => void;

/** Gives each notice once, and one share for all the jobs. */
function gatherNews(jobCount: number, { onNotice, onProgress }: RunnerOptions): Hear {
  const heard = new Set<string>();
  const shares = new Float64Array(jobCount);
  return (news) => {
    if ("share" in news) {
      shares[news.job] = news.share;
      onProgress?.({
        phase: countOf(jobCount, "run"),
        share: shares.reduce((sum, share) => sum + share) / jobCount,
      });
    } else if (!heard.has(news.notice)) {
      heard.add(news.notice);
      onNotice?.(news.notice);
    }
  };
}

function naming(job: RunJob, error: unknown): unknown {
  if (error instanceof InputError || error instanceof SimulationError)
    error.message = `${job.name}: ${error.message}`;
  return error;
}

async function runHere(
  jobs: readonly RunJob[],
  hear: Hear,
  signal: AbortSignal | undefined,
): Promise<Report[]> {
  const reports: Report[] = [];
  for (const [job, run] of jobs.entries()) {
    try {
      reports.push(
        await runJob(run, {
          signal,
          onNotice: (notice) => hear({ job, notice }),
          onProgress: ({ phase, share }) => hear({ job, share: overallShare(phase, share) }),
        }),
      );
    } catch (error) {
      throw naming(run, error);
    }
    hear({ job, share: 1 });
  }
  return reports;
}

async function runOnThreads(
  jobs: readonly RunJob[],
  hear: Hear,
  signal: AbortSignal | undefined,
  threads: number,
): Promise<Report[]> {
  const { Workers } = require("../workers") as typeof WorkersModule;
  const workers = new Workers<{ runOnThread: typeof runOnThread }>(
    require.resolve("./run-job"),
    { signal },
    threads,
  );
  const memoryBytes = MemoryBudget.shareOf(threads);
  workers.onMessage((news) => hear(news as JobNews));
  try {
    return await Promise.all(
      jobs.map(async (run, job) => {
        const outcome = await workers.run("runOnThread", { job, run, memoryBytes });
        hear({ job, share: 1 });
        if ("report" in outcome) return outcome.report;
        const hint = outcome.message.includes("cannot fit in memory")
          ? " --workers 1 gives each run all of the memory."
          : "";
        throw naming(
          run,
          new (outcome.fault === "input" ? InputError : SimulationError)(outcome.message + hint),
        );
      }),
    );
  } finally {
    await workers.close();
  }
}

/** The reports are the same on any number of threads. */
export function runJobs(jobs: readonly RunJob[], options: RunnerOptions): Promise<Report[]> {
  const wanted = locate("--workers", () =>
    count(1, 1, 1024, "").parse(String(options.workers ?? availableParallelism())),
  );
  // A definition's functions cannot go to another thread.
  const canTravel = jobs.every((job) => typeof job.options.firmware !== "object");
  const threads = canTravel ? Math.min(wanted, jobs.length) : 1;
  const hear = gatherNews(jobs.length, options);
  return threads === 1
    ? runHere(jobs, hear, options.signal)
    : runOnThreads(jobs, hear, options.signal, threads);
}
