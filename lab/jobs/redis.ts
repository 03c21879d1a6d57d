import { Redis } from "ioredis";
import { InputError, printable } from "../../sim/errors";
import { codeVersion } from "../code-version";
import type { JobNews, JobOutcome } from "./job";
import type { PackedJob } from "./parcels";

export const PATIENCE_MS = 10_000;
/** For inputs and replies that nobody has come for. */
export const KEEP_SECONDS = 24 * 3600;

export interface Order {
  readonly kind: string;
  readonly job: PackedJob;
  /** The list that gets the replies. */
  readonly replyTo: string;
}

export type Reply = { readonly id: string } & ({ news: JobNews } | { outcome: JobOutcome });

export const REPLY_PREFIX = "nandlab:replies:";

/** Each build has a queue of its own, so that no other can give its results. */
export function queueName(): string {
  return `nandlab-${codeVersion()}`;
}

/** Without its password. */
export function describeServer(url: string): string {
  const { protocol, host } = URL.canParse(url) ? new URL(url) : { protocol: "", host: "" };
  if (/^rediss?:$/.test(protocol) && host !== "") return `${protocol}//${host}`;
  throw new InputError("--redis takes a URL such as redis://127.0.0.1:6379.");
}

export function unreachable(url: string, cause: unknown): InputError {
  const reason = (cause as NodeJS.ErrnoException).code ?? (cause as Error).message;
  return new InputError(
    printable(
      `cannot use Redis at ${describeServer(url)}: ${reason}. Check that it is running, and the URL.`,
    ),
  );
}

/** It must answer now. If it goes away later, a client's commands soon fail, and a worker's wait. */
export async function connectRedis(url: string, role: "client" | "worker"): Promise<Redis> {
  describeServer(url);
  const redis = new Redis(url, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: () => 500,
    disconnectTimeout: 100,
    ...(role === "client" && { commandTimeout: PATIENCE_MS }),
  });
  let timer: NodeJS.Timeout | undefined;
  const failure = new Promise<never>((_, reject) => {
    redis.on("error", reject);
    timer = setTimeout(() => reject(new Error("no answer")), PATIENCE_MS);
  });
  try {
    await Promise.race([failure, redis.connect().then(() => redis.ping())]);
    return redis;
  } catch (error) {
    redis.disconnect();
    throw unreachable(url, error);
  } finally {
    clearTimeout(timer);
  }
}
