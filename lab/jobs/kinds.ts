import { parentPort } from "node:worker_threads";
import { InputError, SimulationError } from "../../sim/errors";
import { MemoryBudget } from "../../sim/memory";
import { configure } from "../configuration";
import { loadAhead } from "../custom/load-ahead";
import { Experiment } from "../experiment";
import { runFleetDrive } from "../fleet/fleet-drive";
import { Image } from "../image/image";
import { powerCutsOf } from "../power-cuts";
import type { Report } from "../report";
import { runDriveTrial } from "../tune/drive-trial";
import type { Job, JobContext, JobNews, JobOutcome } from "./job";
import { runTrials } from "./trials";

async function runExperiment(
  { name, workloads, options }: Job<undefined>,
  { budget, ...listeners }: JobContext,
): Promise<Report> {
  const image = options.image === undefined ? undefined : Image.borrow(options.image);
  try {
    return await new Experiment(
      workloads,
      configure(options, image?.description, workloads.length),
      { ...options, ...listeners },
      { name, budget, image },
    ).run();
  } finally {
    image?.close();
  }
}

/** All the code that a job can run. */
const JOB_KINDS = {
  run: runExperiment,
  trials: runTrials,
  fleetDrive: runFleetDrive,
  driveTrial: runDriveTrial,
};

export type JobKind = keyof typeof JOB_KINDS;
export type JobOf<Kind extends JobKind> = Parameters<(typeof JOB_KINDS)[Kind]>[0];
export type ResultOf<Kind extends JobKind> = Awaited<ReturnType<(typeof JOB_KINDS)[Kind]>>;

export interface Task {
  readonly kind: string;
  readonly job: Job;
  readonly memoryBytes?: number;
}

/** A rough share of the whole run, so that one bar can stand for many. */
function overallShare(phase: string, share: number): number {
  return phase === "scanning"
    ? 0.1 * share
    : phase === "preconditioning"
      ? 0.1 + 0.3 * share
      : 0.4 + 0.6 * share;
}

export async function perform(
  { kind, job, memoryBytes }: Task,
  hear: (news: JobNews) => void,
  signal?: AbortSignal,
): Promise<JobOutcome> {
  if (!Object.hasOwn(JOB_KINDS, kind))
    return { fault: "input", message: "this nandlab does not know that kind of job. Upgrade it." };
  try {
    // Each trial has a drive of its own, after the one that is warmed.
    const trials = kind === "trials" ? (job as JobOf<"trials">).extra.length : 0;
    const options = await loadAhead(job.options, (1 + trials) * (1 + powerCutsOf(job.options)));
    const result = await JOB_KINDS[kind as JobKind]({ ...job, options } as never, {
      signal,
      budget: new MemoryBudget(memoryBytes),
      onNotice: (notice) => hear({ notice }),
      onProgress: ({ phase, share }) => hear({ share: overallShare(phase, share) }),
    });
    return { result };
  } catch (error) {
    if (error instanceof InputError) return { fault: "input", message: error.message };
    if (error instanceof SimulationError) return { fault: "simulation", message: error.message };
    throw error;
  }
}

export function performOnThread(task: Task & { readonly id: number }): Promise<JobOutcome> {
  return perform(task, (news) => parentPort?.postMessage({ id: task.id, news }));
}
