import { availableParallelism } from "node:os";
import { InputError, SimulationError } from "../../sim/errors";
import { countOf } from "../../sim/units";
import { numberOption } from "../number-option";
import type { RunnerOptions } from "../options";
import type { Job, Listeners, Venue } from "./job";
import type { JobKind, JobOf, ResultOf } from "./kinds";
import { hereVenue, threadVenue } from "./local-venues";
import type * as RedisVenueModule from "./redis-venue";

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
  async run<Kind extends JobKind>(
    kind: Kind,
    job: JobOf<Kind>,
    onShare: (share: number) => void = () => {},
  ): Promise<ResultOf<Kind>> {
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
    return outcome.result as ResultOf<Kind>;
  }

  /** Shows one share for all of them. */
  runAll<Kind extends JobKind>(
    kind: Kind,
    jobs: readonly JobOf<Kind>[],
    onResult?: (result: ResultOf<Kind>) => void,
  ): Promise<ResultOf<Kind>[]> {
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
