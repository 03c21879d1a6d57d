import { Queue } from "bullmq";
import type { Redis } from "ioredis";
import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { InputError } from "../../sim/errors";
import type { Listeners } from "../../sim/steps";
import type { Job, JobNews, JobOutcome, KindAddress, Venue } from "./job";
import { KEEP_SECONDS, Packer } from "./parcels";
import {
  connectRedis,
  describeServer,
  heartbeatKey,
  type Order,
  PATIENCE_MS,
  queueName,
  type Reply,
  REPLY_PREFIX,
  unusable,
} from "./redis";

const POLL_MS = 20;
const CHECK_MS = 1000;

interface Pending {
  hear(news: JobNews): void;
  resolve(outcome: JobOutcome): void;
  /** Until then, Redis has not lost a job that it does not know. */
  isQueued: boolean;
}

interface Link {
  readonly redis: Redis;
  readonly queue: Queue<Order>;
  readonly packer: Packer;
}

/** Jobs go through BullMQ. A job whose worker dies runs again, and only its first outcome counts. */
export class RedisVenue implements Venue {
  private readonly client = randomUUID();
  private readonly replyTo = REPLY_PREFIX + this.client;
  private readonly pending = new Map<string, Pending>();
  private readonly link: Promise<Link>;
  /** It rejects as soon as the jobs cannot be done. */
  private readonly watching: Promise<void>;
  private lastSent: Promise<unknown> = Promise.resolve();
  private lastId = 0;
  private isClosed = false;

  constructor(
    private readonly url: string,
    private readonly listeners: Listeners,
  ) {
    this.link = connectRedis(url, "client").then((access) => ({
      redis: access.connection,
      queue: new Queue<Order>(queueName(), access).on("error", () => {}),
      packer: new Packer(access.connection),
    }));
    this.watching = this.link.then((link) => this.watch(link));
    this.watching.catch(() => {});
  }

  async run(
    { name: kind }: KindAddress,
    job: Job,
    hear: (news: JobNews) => void,
  ): Promise<JobOutcome> {
    const jobId = `${this.client}-${++this.lastId}`;
    // One at a time, so that thousands of jobs do not outwait their commands' time limit.
    const sent = this.lastSent.then(async () => {
      const { queue, packer } = await this.link;
      const order = { kind, job: await packer.pack(job), replyTo: this.replyTo };
      const outcome = new Promise<JobOutcome>((resolve) =>
        this.pending.set(jobId, { hear, resolve, isQueued: false }),
      );
      if (!this.isClosed)
        await queue.add(kind, order, {
          jobId,
          removeOnComplete: true,
          removeOnFail: { age: KEEP_SECONDS },
        });
      const pending = this.pending.get(jobId);
      if (pending !== undefined) pending.isQueued = true;
      return { outcome };
    });
    this.lastSent = sent;
    try {
      return (await Promise.race([
        sent.then(({ outcome }) => outcome),
        this.watching,
      ])) as JobOutcome;
    } catch (error) {
      throw error instanceof InputError || error === this.listeners.signal?.reason
        ? error
        : unusable(this.url, error);
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    const link = await this.link.catch(() => {});
    if (link === undefined) return;
    if (link.redis.status === "ready") {
      const removals = [...this.pending.keys()].map((id) => link.queue.remove(id));
      await Promise.race([
        Promise.allSettled([...removals, link.redis.del(this.replyTo)]),
        setTimeout(CHECK_MS, 0, { ref: false }),
      ]);
    }
    link.redis.disconnect();
  }

  private async watch({ redis, queue, packer }: Link): Promise<void> {
    for (
      let [checkedMs, servedMs] = [0, performance.now()];
      !this.isClosed;
      await setTimeout(POLL_MS)
    ) {
      this.listeners.signal?.throwIfAborted();
      const replies = await redis.lrange(this.replyTo, 0, 999);
      for (const text of replies) this.take(JSON.parse(text) as Reply);
      if (replies.length > 0) await redis.ltrim(this.replyTo, replies.length, -1);
      if (performance.now() - checkedMs < CHECK_MS) continue;
      checkedMs = performance.now();
      if (this.pending.size === 0 || (await redis.exists(heartbeatKey())) > 0) servedMs = checkedMs;
      if (checkedMs - servedMs > PATIENCE_MS) {
        // A full or read-only server stops heartbeats too, and this write then says so.
        await redis.set(`${this.replyTo}:probe`, "", "PX", CHECK_MS);
        const server = describeServer(this.url);
        throw new InputError(
          `no worker has served ${server} for ${PATIENCE_MS / 1000} s. Start "nandlab worker --redis ${server}", from this same build of nandlab and on this same database number.`,
        );
      }
      await this.checkOldest(queue, redis);
      await packer.keepInputs();
    }
  }

  /** A job that has kept killing its workers, or that Redis has forgotten, sends no reply. */
  private async checkOldest(queue: Queue<Order>, redis: Redis): Promise<void> {
    const [id] = this.pending.keys();
    if (this.pending.get(id)?.isQueued !== true) return;
    const state = await queue.getJobState(id);
    if (state !== "failed" && (state !== "unknown" || (await redis.llen(this.replyTo)) > 0)) return;
    const message =
      state === "failed"
        ? `its workers failed: ${(await queue.getJob(id))?.failedReason}`
        : "Redis has lost it.";
    this.take({ id, outcome: { fault: "simulation", message } });
  }

  private take(reply: Reply): void {
    const pending = this.pending.get(reply.id);
    if ("news" in reply) return pending?.hear(reply.news);
    this.pending.delete(reply.id);
    pending?.resolve(reply.outcome);
  }
}
