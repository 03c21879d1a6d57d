import type { MemoryBudget } from "../../sim/memory";
import type { Listeners } from "../../sim/steps";
import type { RunOptions } from "../options";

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

/** Code that jobs can run. Its module exports it under its name, so that another thread can find it. */
export interface JobKind<Extra = never, Result = unknown> {
  readonly name: string;
  readonly file: string;
  perform(job: Job<Extra>, context: JobContext): Promise<Result>;
}

export type KindAddress = Pick<JobKind, "name" | "file">;

export type JobNews = { notice: string } | { share: number };

/** An error's class does not survive the trip. */
export type JobOutcome = { result: unknown } | { fault: "input" | "simulation"; message: string };

/** Somewhere to run jobs. */
export interface Venue {
  run(kind: KindAddress, job: Job, hear: (news: JobNews) => void): Promise<JobOutcome>;
  close(): Promise<void>;
}

/** The options that can travel. */
export function withoutListeners<Options extends Listeners>(
  options: Options,
): Omit<Options, keyof Listeners> {
  return { ...options, onNotice: undefined, onProgress: undefined, signal: undefined };
}
