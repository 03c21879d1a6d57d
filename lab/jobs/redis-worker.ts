import { type Job as QueuedJob, Worker } from "bullmq";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InputError } from "../../sim/errors";
import type { WorkerOptions } from "../options";
import type { JobNews, JobOutcome } from "./job";
import { threadsOf } from "./job-runner";
import { threadVenue } from "./local-venues";
import { Unpacker } from "./parcels";
import { connectRedis, KEEP_SECONDS, type Order, queueName, REPLY_PREFIX } from "./redis";

/** A dead worker's jobs run again after about this long. */
const LOCK_MS = 6000;
const MOST_DEATHS = 5;
const SHARE_GAP_MS = 250;

function withPaths(text: string, originals: ReadonlyMap<string, string>): string {
  const inJson = (path: string): string => JSON.stringify(path).slice(1, -1);
  return [...originals].reduce(
    (sofar, [ours, theirs]) => sofar.replaceAll(inJson(ours), () => inJson(theirs)),
    text,
  );
}

export async function serveJobs(options: WorkerOptions): Promise<{ jobs: number }> {
  const { signal, onNotice } = options;
  const threads = threadsOf(options);
  const redis = await connectRedis(options.redis, "worker");
  const directory = mkdtempSync(join(tmpdir(), "nandlab-worker-"));
  const unpacker = new Unpacker(redis, directory);
  // Even one job gets a thread, so that this one is free to keep its lock.
  const venue = threadVenue(threads, undefined);
  let jobs = 0;
  const perform = async ({
    id,
    data: { kind, job: packed, replyTo },
  }: QueuedJob<Order>): Promise<void> => {
    if (!replyTo.startsWith(REPLY_PREFIX)) throw new Error("it is no job of nandlab's");
    let [paths, sharedMs] = [new Map<string, string>(), 0];
    const reply = (body: { news: JobNews } | { outcome: JobOutcome }): Promise<unknown> =>
      redis
        .multi()
        .rpush(replyTo, withPaths(JSON.stringify({ id, ...body }), paths))
        .expire(replyTo, KEEP_SECONDS)
        .exec();
    try {
      const { job, originals } = await unpacker.unpack(packed);
      paths = originals;
      const outcome = await venue.run(kind, job, (news) => {
        if ("share" in news && performance.now() - sharedMs < SHARE_GAP_MS) return;
        sharedMs = performance.now();
        reply({ news }).catch(() => {});
      });
      await reply({ outcome });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      await reply({ outcome: { fault: "input", message: error.message } });
    }
    jobs++;
  };
  const worker = new Worker<Order>(queueName(), perform, {
    connection: redis,
    concurrency: threads,
    lockDuration: LOCK_MS,
    stalledInterval: LOCK_MS / 2,
    maxStalledCount: MOST_DEATHS,
  }).on("error", () => {});
  let isAway = false;
  redis.on("ready", () => (isAway = false));
  redis.on("reconnecting", () => {
    if (!isAway) onNotice?.("Redis has gone away. Waiting for it to come back.");
    isAway = true;
  });
  try {
    await worker.waitUntilReady();
    options.onReady?.();
    if (!signal.aborted) await once(signal, "abort");
  } finally {
    if (isAway) void worker.close(true).catch(() => {});
    else await worker.close();
    redis.disconnect();
    await venue.close();
    rmSync(directory, { recursive: true, force: true });
  }
  return { jobs };
}
