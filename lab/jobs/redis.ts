import { Redis } from "ioredis";
import { isIP } from "node:net";
import { unescape } from "node:querystring";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError, printable } from "../../sim/errors";
import { codeVersion } from "./code-version";
import type { JobNews, JobOutcome } from "./job";
import type { PackedJob } from "./parcels";

export const PATIENCE_MS = 10_000;
const LOADING_POLL_MS = 100;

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

/**
 * Workers keep this key alive. CLIENT LIST would not do: it spans all databases, and many users
 * are denied it. The key lies among the queue's own, so an ACL that allows those allows it.
 */
export function heartbeatKey(): string {
  return `bull:${queueName()}:heartbeat`;
}

function databaseOf(url: URL): number {
  return Number.parseInt(url.pathname.slice(1) || url.searchParams.get("db") || "0", 10);
}

function parseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url === undefined || !/^rediss?:$/.test(url.protocol) || url.host === "")
    throw new InputError("--redis takes a URL such as redis://127.0.0.1:6379.");
  // An @ past the host means that a password's /, ? or # has been taken for the host's end.
  if ([url.pathname, url.hash, ...url.searchParams.keys()].join().includes("@"))
    throw new InputError("--redis: in a password, write / as %2F, ? as %3F and # as %23.");
  if (Number.isNaN(databaseOf(url)))
    throw new InputError("--redis: the database must be a number, as in redis://127.0.0.1:6379/2.");
  if (url.searchParams.get("keyPrefix"))
    throw new InputError("--redis: BullMQ takes no keyPrefix. Use a database number instead.");
  // ioredis throws on a % that starts no escape.
  url.username = encodeURIComponent(unescape(url.username));
  url.password = encodeURIComponent(unescape(url.password));
  return url;
}

/** With its database, and without its password. */
export function describeServer(text: string): string {
  const url = parseUrl(text);
  const database = databaseOf(url);
  return `${url.protocol}//${url.host}${database === 0 ? "" : `/${database}`}`;
}

const DENIED = /^NOPERM|^ERR unknown command|user executing the script|ACL failure/;

/** Whether this user, or anyone, is not allowed the command or the key. Waiting will not help. */
export function isDenial(error: unknown): boolean {
  return DENIED.test((error as Error).message);
}

const ADVICE: readonly [RegExp, string][] = [
  [/^(WRONGPASS|NOAUTH)|invalid password/, "Check the user and password in the URL."],
  [DENIED, "Allow the user the commands and keys that the manual's page on tuning lists."],
  [/^ERR DB index|^ERR SELECT/, "Check the database number at the end of the URL."],
  [/^(READONLY|MASTERDOWN)/, "Give the URL of the primary."],
  [/^OOM/, "Raise its maxmemory."],
  [/^(MOVED|CROSSSLOT|CLUSTERDOWN)/, "Give the URL of a server that is not part of a cluster."],
  [
    /^[A-Z_]*(CERT|SIGNATURE)[A-Z_]*$/,
    "Check the host's name. NODE_EXTRA_CA_CERTS names a private CA's file.",
  ],
];
const NOT_REDIS = "what answers there is not Redis";

/** What went wrong and what to do, to follow the server's name. */
export function explain(cause: unknown): string {
  const { code, message } = cause as NodeJS.ErrnoException;
  const reason = String(code ?? message)
    .replace(/^(Unknown RESP type|Protocol error).*/s, NOT_REDIS)
    .replace(/^NOAUTH .*/s, "NOAUTH it wants a password")
    // Redis repeats an unknown command's arguments, and AUTH's is the password.
    .replace(/(, with args beginning with| script: \w{40}).*/s, "")
    .replace(/\.+$/, "");
  const advice = ADVICE.find(([pattern]) => pattern.test(reason))?.[1];
  return printable(`${reason}. ${advice ?? "Check that it is running, and the URL."}`);
}

export function unusable(url: string, cause: unknown): InputError {
  return new InputError(`cannot use Redis at ${describeServer(url)}: ${explain(cause)}`);
}

/** What BullMQ's queues and workers are made with. */
export interface RedisAccess {
  readonly connection: Redis;
  /** The check needs INFO, which ACLs count as dangerous. */
  readonly skipVersionCheck: boolean;
}

/** Waits until the server has loaded its data, if this user may ask. Returns whether it may. */
async function askForInfo(redis: Redis): Promise<boolean> {
  try {
    for (; ; await sleep(LOADING_POLL_MS)) {
      const info: unknown = await redis.info();
      if (typeof info !== "string" || !info.includes(":")) throw new Error(NOT_REDIS);
      if (!/^loading:1/m.test(info)) return true;
    }
  } catch (error) {
    if (isDenial(error)) return false;
    throw error;
  }
}

/** It must answer now. If it goes away later, a client's commands soon fail, and a worker's wait. */
export async function connectRedis(text: string, role: "client" | "worker"): Promise<RedisAccess> {
  const url = parseUrl(text);
  // Node sends SNI only when told to, and RFC 6066 allows no address in it.
  const isNamed = isIP(url.hostname.replace(/^\[|\]$/g, "")) === 0;
  let redis: Redis | undefined;
  let timer: NodeJS.Timeout | undefined;
  try {
    const connection = (redis = new Redis(url.href, {
      lazyConnect: true,
      // Where INFO is denied, the check warns on the console at every connection.
      enableReadyCheck: false,
      maxRetriesPerRequest: null,
      retryStrategy: () => 500,
      disconnectTimeout: 100,
      ...(url.protocol === "rediss:" && { tls: isNamed ? { servername: url.hostname } : {} }),
      ...(role === "client" && { commandTimeout: PATIENCE_MS }),
    }));
    const failure = new Promise<never>((_, reject) => {
      connection.on("error", reject);
      timer = setTimeout(() => reject(new Error("no answer")), PATIENCE_MS);
    });
    const answer = connection.connect().then(() => askForInfo(connection));
    const hasInfo = await Promise.race([failure, answer]);
    connection.options.enableReadyCheck = hasInfo;
    return { connection, skipVersionCheck: !hasInfo };
  } catch (error) {
    redis?.disconnect();
    throw unusable(text, error);
  } finally {
    clearTimeout(timer);
  }
}
