import { parentPort } from "node:worker_threads";
import { InputError, SimulationError } from "../../sim/errors";
import { MemoryBudget } from "../../sim/memory";
import { configure } from "../configuration";
import { Experiment } from "../experiment";
import { Image } from "../image/image";
import type { RunOptions } from "../options";
import type { Report } from "../report";

type Listeners = Pick<RunOptions, "onNotice" | "onProgress" | "signal">;

/** One run, as data that can go to another thread. */
export interface RunJob {
  readonly name: string;
  readonly workloads: readonly string[];
  readonly options: Omit<RunOptions, keyof Listeners>;
}

export type JobNews = { job: number; notice: string } | { job: number; share: number };

/** An error's class does not survive the trip between threads. */
export type JobOutcome = { report: Report } | { fault: "input" | "simulation"; message: string };

export async function runJob(
  { name, workloads, options }: RunJob,
  listeners: Listeners,
  memoryBytes?: number,
): Promise<Report> {
  const image = options.image === undefined ? undefined : Image.borrow(options.image);
  try {
    const setting = { name, budget: new MemoryBudget(memoryBytes), image };
    return await new Experiment(
      workloads,
      configure(options, image?.description),
      { ...options, ...listeners },
      setting,
    ).run();
  } finally {
    image?.close();
  }
}

export async function runOnThread(task: {
  job: number;
  run: RunJob;
  memoryBytes: number;
}): Promise<JobOutcome> {
  const tell = (news: JobNews): void => parentPort?.postMessage(news);
  const { job } = task;
  try {
    const report = await runJob(
      task.run,
      {
        onNotice: (notice) => tell({ job, notice }),
        onProgress: ({ phase, share }) => tell({ job, share: overallShare(phase, share) }),
      },
      task.memoryBytes,
    );
    return { report };
  } catch (error) {
    if (error instanceof InputError) return { fault: "input", message: error.message };
    if (error instanceof SimulationError) return { fault: "simulation", message: error.message };
    throw error;
  }
}

/** A rough share of the whole run, so that one bar can stand for many. */
export function overallShare(phase: string, share: number): number {
  return phase === "scanning"
    ? 0.1 * share
    : phase === "preconditioning"
      ? 0.1 + 0.3 * share
      : 0.4 + 0.6 * share;
}
