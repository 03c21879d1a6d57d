import { MemoryBudget } from "../../sim/memory";
import type { JobNews, Venue } from "./job";
import { perform, type performOnThread } from "./perform";
import type * as ThreadPoolModule from "./thread-pool";

/** One job after another, on this thread. */
export function hereVenue(signal: AbortSignal | undefined): Venue {
  const closing = new AbortController();
  const either = AbortSignal.any(
    signal === undefined ? [closing.signal] : [signal, closing.signal],
  );
  let latest: Promise<unknown> = Promise.resolve();
  return {
    run: (kind, job, hear) => {
      const outcome = latest.then(() => {
        either.throwIfAborted();
        return perform({ kind, job }, hear, either);
      });
      latest = outcome.catch(() => {});
      return outcome;
    },
    close: async () => {
      closing.abort();
      await latest;
    },
  };
}

export function threadVenue(threads: number, signal: AbortSignal | undefined): Venue {
  const { ThreadPool } = require("./thread-pool") as typeof ThreadPoolModule;
  const workers = new ThreadPool<{ performOnThread: typeof performOnThread }>(
    require.resolve("./perform"),
    { signal },
    threads,
  );
  const memoryBytes = MemoryBudget.shareOf(threads);
  const hearers = new Map<number, (news: JobNews) => void>();
  let lastId = 0;
  workers.onMessage((message) => {
    const { id, news } = message as { id: number; news: JobNews };
    hearers.get(id)?.(news);
  });
  return {
    run: async ({ name, file }, job, hear) => {
      const id = ++lastId;
      let heardNotices = 0;
      hearers.set(id, (news) => {
        if ("notice" in news) heardNotices++;
        hear(news);
      });
      const { outcome, notices } = await workers.run("performOnThread", {
        id,
        kind: { name, file },
        job,
        memoryBytes,
      });
      hearers.delete(id);
      for (const notice of notices.slice(heardNotices)) hear({ notice });
      if ("result" in outcome || !outcome.message.includes("cannot fit in memory")) return outcome;
      return {
        ...outcome,
        message: `${outcome.message} --workers 1 gives each run all of the memory.`,
      };
    },
    close: () => workers.close(),
  };
}
