import { parentPort } from "node:worker_threads";
import { InputError, SimulationError } from "../../sim/errors";
import { MemoryBudget } from "../../sim/memory";
import type { Job, JobKind, JobNews, JobOutcome, KindAddress } from "./job";

export interface Task {
  readonly kind: KindAddress;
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
  const { perform: work } = (require(kind.file) as Record<string, JobKind<unknown>>)[kind.name];
  try {
    const result = await work(job, {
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

/** The outcome travels by another port than the news, and can overtake it. So it brings the notices along. */
export async function performOnThread(
  task: Task & { readonly id: number },
): Promise<{ outcome: JobOutcome; notices: string[] }> {
  const notices: string[] = [];
  const outcome = await perform(task, (news) => {
    if ("notice" in news) notices.push(news.notice);
    parentPort?.postMessage({ id: task.id, news });
  });
  return { outcome, notices };
}
