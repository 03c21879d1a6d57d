import { trialJob } from "../calibrate/trial-job";
import { runJob } from "../compare/compare";
import { fleetDriveJob } from "../fleet/drive-job";
import { serveJobs, type WorkerOptions } from "../jobs/redis-worker";
import { candidateJob } from "../tune/candidate-job";

/** All the code that a job from another machine can run. */
const KINDS = [runJob, fleetDriveJob, candidateJob, trialJob];

export function worker(options: WorkerOptions): Promise<{ jobs: number }> {
  return serveJobs(KINDS, options);
}
