import { availableParallelism } from "node:os";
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
  }

  /** Each notice is given once, however many jobs have it. */
  async run<Extra, Result>(
    kind: JobKind<Extra, Result>,
    job: Job<Extra>,
    onShare: (share: number) => void = () => {},
  ): Promise<Result> {
    const outcome = await (this.venue ??= this.openVenue([job])).run(kind, job, (news) => {
      if ("share" in news) return onShare(news.share);
      if (!this.heard.has(news.notice)) this.options.onNotice?.(news.notice);
      this.heard.add(news.notice);
    });
    if (!("result" in outcome))
      throw new (outcome.fault === "input" ? InputError : SimulationError)(
        `${job.name}: ${outcome.message}`,
      );
    onShare(1);
    return outcome.result as Result;
  }

  /** Shows one share for all of them. */
  runAll<Extra, Result>(
    kind: JobKind<Extra, Result>,
    jobs: readonly Job<Extra>[],
    onResult?: (result: Result) => void,
  ): Promise<Result[]> {
    const phase = countOf(jobs.length, "run");
    let total = 0;
    this.venue ??= this.openVenue(jobs);
    return Promise.all(
      jobs.map(async (job) => {
        let counted = 0;
        const result = await this.run(kind, job, (share) => {
          total += share - counted;
          counted = share;
          this.options.onProgress?.({ phase, share: Math.min(1, total / jobs.length) });
        });
        onResult?.(result);
        return result;
      }),
    );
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
