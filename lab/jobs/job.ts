import type { MemoryBudget } from "../../sim/memory";
import type { RunOptions } from "../options";

export type Listeners = Pick<RunOptions, "onNotice" | "onProgress" | "signal">;

/** A piece of work, as data that can go to another thread or machine. */
export interface Job<Extra = unknown> {
  readonly name: string;
  readonly workloads: readonly string[];
  readonly options: Omit<RunOptions, keyof Listeners>;
  /** Whatever else its kind needs. */
  readonly extra: Extra;
}

export interface JobContext extends Listeners {
  readonly budget: MemoryBudget;
}

export type JobNews = { notice: string } | { share: number };

/** An error's class does not survive the trip. */
export type JobOutcome = { result: unknown } | { fault: "input" | "simulation"; message: string };

/** Somewhere to run jobs. */
export interface Venue {
  run(kind: string, job: Job, hear: (news: JobNews) => void): Promise<JobOutcome>;
  close(): Promise<void>;
}

/** The options that can travel. */
export function withoutListeners<Options extends Listeners>(
  options: Options,
): Omit<Options, keyof Listeners> {
  return { ...options, onNotice: undefined, onProgress: undefined, signal: undefined };
}
