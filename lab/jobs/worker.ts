import type { WorkerOptions } from "../options";
import type * as RedisWorker from "./redis-worker";

/** Runs the jobs that `tune`, `compare` and `fleetRun` send through Redis, until the signal. */
export async function worker(options: WorkerOptions): Promise<{ jobs: number }> {
  return (require("./redis-worker") as typeof RedisWorker).serveJobs(options);
}
