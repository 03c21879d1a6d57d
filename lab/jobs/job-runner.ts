import { availableParallelism } from "node:os";
import { attributed } from "../../report/describe";
import { InputError, SimulationError } from "../../sim/errors";
import type { Listeners } from "../../sim/steps";
import { countOf } from "../../sim/units";
import { numberOption } from "../options";
import type { Job, JobKind, Venue } from "./job";
import { hereVenue, threadVenue } from "./local-venues";
import type * as RedisVenueModule from "./redis-venue";

export interface RunnerOptions {
  /** Threads to run on. Default: one a core. With 1, or with a definition, it all runs on this one. */
  readonly workers?: number | string;
  /** A Redis server's URL. The jobs then go to whatever `worker`s serve it. */
  readonly redis?: string;
}

export function threadsOf({ workers = availableParallelism() }: RunnerOptions): number {
  return numberOption("--workers", workers, [1, 1024]);
}

/** Runs jobs wherever the options say. The results are the same anywhere. */
export class JobRunner {
  private readonly heard = new Set<string>();
  private venue: Venue | undefined = undefined;
  private readonly threads: number;

  constructor(private readonly options: RunnerOptions & Listeners) {
    this.threads = threadsOf(options);
    if (options.redis !== undefined && options.workers !== undefined)
      this.tell("Passed over --workers, as the machines that serve --redis have their own.");
  }

  /** Unless `onNotice` takes them, each notice is given once, however many jobs have it. */
  async run<Extra, Result>(
    kind: JobKind<Extra, Result>,
    job: Job<Extra>,
    onShare: (share: number) => void = () => {},
    onNotice = (notice: string): void => this.tell(notice),
  ): Promise<Result> {
    const outcome = await (this.venue ??= this.openVenue([job])).run(kind, job, (news) =>
      "share" in news ? onShare(news.share) : onNotice(news.notice),
    );
    if (!("result" in outcome))
      throw new (outcome.fault === "input" ? InputError : SimulationError)(
        `${job.name}: ${outcome.message}`,
      );
    onShare(1);
    return outcome.result as Result;
  }

  /** Shows one share for all of them. A notice that only some of them have comes last, with their names. */
  async runAll<Extra, Result>(
    kind: JobKind<Extra, Result>,
    jobs: readonly Job<Extra>[],
    onResult?: (result: Result, index: number) => void,
  ): Promise<Result[]> {
    const phase = countOf(jobs.length, "run");
    const tellers = new Map<string, Set<string>>();
    const finished = new Set<string>();
    let total = 0;
    this.venue ??= this.openVenue(jobs);
    const runOne = async (job: Job<Extra>, index: number): Promise<Result> => {
      let counted = 0;
      const onShare = (share: number): void => {
        total += share - counted;
        counted = share;
        this.options.onProgress?.({ phase, share: Math.min(1, total / jobs.length) });
      };
      const result = await this.run(kind, job, onShare, (notice) => {
        const names = (tellers.get(notice) ?? new Set()).add(job.name);
        tellers.set(notice, names);
        if (names.size === jobs.length) this.tell(notice);
      });
      finished.add(job.name);
      onResult?.(result, index);
      return result;
    };
    let hasFailed = false;
    try {
      return await Promise.all(jobs.map(runOne));
    } catch (error) {
      hasFailed = this.options.signal?.aborted !== true;
      throw error;
    } finally {
      // After a failure there are no figures for them to be about.
      if (hasFailed) tellers.clear();
      const all = jobs.map(({ name }) => name).filter((name) => finished.has(name));
      for (const [notice, names] of tellers) this.tell(attributed(notice, [...names], all));
    }
  }

  private tell(notice: string): void {
    if (!this.heard.has(notice)) this.options.onNotice?.(notice);
    this.heard.add(notice);
  }

  async close(): Promise<void> {
    await this.venue?.close();
  }

  private openVenue(jobs: readonly Job[]): Venue {
    const { signal, redis } = this.options;
    if (redis !== undefined)
      return new (require("./redis-venue") as typeof RedisVenueModule).RedisVenue(
        redis,
        this.options,
      );
    // A definition's functions cannot go to another thread.
    const canTravel = jobs.every((job) => typeof job.options.firmware !== "object");
    return canTravel && this.threads > 1 ? threadVenue(this.threads, signal) : hereVenue(signal);
  }
}

export async function withRunner<Result>(
  options: RunnerOptions & Listeners,
  work: (runner: JobRunner) => Promise<Result>,
): Promise<Result> {
  const runner = new JobRunner(options);
  try {
    return await work(runner);
  } finally {
    await runner.close();
  }
}
