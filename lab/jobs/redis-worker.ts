import { type Job as QueuedJob, Worker } from "bullmq";
import type { Redis } from "ioredis";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { InputError, withFile } from "../../sim/errors";
import type { Listeners } from "../../sim/steps";
import type { JobNews, JobOutcome, KindAddress, Venue } from "./job";
import { type RunnerOptions, threadsOf } from "./job-runner";
import { threadVenue } from "./local-venues";
import { KEEP_SECONDS, Unpacker } from "./parcels";
import {
  connectRedis,
  explain,
  heartbeatKey,
  isDenial,
  type Order,
  PATIENCE_MS,
  queueName,
  type RedisAccess,
  REPLY_PREFIX,
  unusable,
} from "./redis";

/** A dead worker's jobs run again after about this long. */
const LOCK_MS = 6000;
const MOST_DEATHS = 5;
const SHARE_GAP_MS = 250;
const HEARTBEAT_MS = 1000;
const HEARTBEAT_LIFE_MS = 3 * HEARTBEAT_MS;

function withPaths(text: string, originals: ReadonlyMap<string, string>): string {
  const inJson = (path: string): string => JSON.stringify(path).slice(1, -1);
  return [...originals].reduce(
    (sofar, [ours, theirs]) => sofar.replaceAll(inJson(ours), () => inJson(theirs)),
    text,
  );
}

export interface WorkerOptions extends RunnerOptions, Pick<Listeners, "onNotice"> {
  readonly redis: string;
  /** Called once it is taking jobs. */
  readonly onReady?: () => void;
  /** It then finishes the jobs that it has, and the promise gives how many it did. */
  readonly signal: AbortSignal;
}

type Perform = (job: QueuedJob<Order>) => Promise<void>;

function performer(
  redis: Redis,
  directory: string,
  venue: Venue,
  kinds: readonly KindAddress[],
): Perform {
  const unpacker = new Unpacker(redis, directory);
  return async ({ id, data: { kind, job: packed, replyTo } }) => {
    if (!replyTo.startsWith(REPLY_PREFIX)) throw new Error("it is no job of nandlab's");
    let [paths, sharedMs] = [new Map<string, string>(), 0];
    const reply = (body: { news: JobNews } | { outcome: JobOutcome }): Promise<unknown> =>
      Promise.all([
        redis.rpush(replyTo, withPaths(JSON.stringify({ id, ...body }), paths)),
        redis.expire(replyTo, KEEP_SECONDS),
      ]);
    try {
      const known = kinds.find(({ name }) => name === kind);
      if (known === undefined)
        throw new InputError("this nandlab does not know that kind of job. Upgrade it.");
      const { job, originals } = await unpacker.unpack(packed);
      paths = originals;
      const outcome = await venue.run(known, job, (news) => {
        if ("share" in news && performance.now() - sharedMs < SHARE_GAP_MS) return;
        sharedMs = performance.now();
        reply({ news }).catch(() => {});
      });
      await reply({ outcome });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      await reply({ outcome: { fault: "input", message: error.message } });
    }
  };
}

/** Throws if Redis is no use at the start, or denies a command. Any other trouble is waited out. */
async function takeJobs(
  access: RedisAccess,
  perform: Perform,
  options: WorkerOptions,
): Promise<void> {
  const { connection: redis } = access;
  const { signal, onNotice } = options;
  const beat = (): Promise<unknown> => redis.set(heartbeatKey(), "", "PX", HEARTBEAT_LIFE_MS);
  const denial = new AbortController();
  const noticed = new Set<string>();
  const notice = (text: string): void => {
    if (!noticed.has(text)) onNotice?.(text);
    noticed.add(text);
  };
  const onError = (error: Error): void => {
    if (isDenial(error)) denial.abort(error);
    else if (error.name === "ReplyError") notice(`Redis is refusing work: ${explain(error)}`);
  };
  const worker = new Worker<Order>(queueName(), perform, {
    ...access,
    autorun: false,
    concurrency: threadsOf(options),
    lockDuration: LOCK_MS,
    stalledInterval: LOCK_MS / 2,
    maxStalledCount: MOST_DEATHS,
  }).on("error", onError);
  redis.on("ready", () => noticed.clear());
  redis.on("reconnecting", () => notice("Redis has gone away. Waiting for it to come back."));
  const heart = setInterval(() => {
    if (redis.status === "ready") beat().catch(onError);
  }, HEARTBEAT_MS);
  const stop = AbortSignal.any([signal, denial.signal]);
  const stopped = stop.aborted ? Promise.resolve() : once(stop, "abort");
  const ready = worker.waitUntilReady().then(beat);
  let isReady = false;
  try {
    const silence = setTimeout(PATIENCE_MS, undefined, { ref: false }).then(() => {
      throw new Error("no answer");
    });
    await Promise.race([ready, stopped, silence]);
    isReady = true;
    worker.run().catch(onError);
    options.onReady?.();
    await stopped;
    denial.signal.throwIfAborted();
  } catch (error) {
    throw isReady && !denial.signal.aborted ? error : unusable(options.redis, error);
  } finally {
    const canFinish = isReady && !denial.signal.aborted && redis.status === "ready";
    await closeWorker(worker, redis, canFinish);
    clearInterval(heart);
  }
}

/** BullMQ's own close would wait for ever for a server that has gone, or goes meanwhile. */
async function closeWorker(worker: Worker<Order>, redis: Redis, canFinish: boolean): Promise<void> {
  const closed = worker.close(!canFinish).catch(() => {});
  if (canFinish)
    await Promise.race([closed, new Promise((resolve) => redis.once("close", resolve))]);
}

export async function serveJobs(
  kinds: readonly KindAddress[],
  options: WorkerOptions,
): Promise<{ jobs: number }> {
  const threads = threadsOf(options);
  const directory = withFile(tmpdir(), () => mkdtempSync(join(tmpdir(), "nandlab-worker-")));
  let access: RedisAccess | undefined;
  let venue: Venue | undefined;
  let jobs = 0;
  try {
    access = await connectRedis(options.redis, "worker");
    // Even one job gets a thread, so that this one is free to keep its lock.
    venue = threadVenue(threads, undefined);
    const perform = performer(access.connection, directory, venue, kinds);
    await takeJobs(access, (job) => perform(job).then(() => void jobs++), options);
  } finally {
    access?.connection.disconnect();
    await venue?.close();
    rmSync(directory, { recursive: true, force: true });
  }
  return { jobs };
}
