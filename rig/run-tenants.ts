import type { IoPort, Job, Plan } from "../host/workloads/workload";
import type { Steps } from "../sim/steps";
import { formatBytes } from "../sim/units";
import type { PowerCuts } from "./instruments/power-cuts";
import type { Phase, Rig } from "./rig";
import type { Tenant } from "./tenants";

/** Few, so that a cut can fall almost anywhere. */
const EVENTS_BETWEEN_CUT_CHECKS = 7;

export interface Outcome {
  readonly startNs: number;
  /** By tenant. */
  readonly jobs: readonly Job[];
  readonly notices: readonly string[];
}

interface Loaded {
  readonly plan: Plan;
  readonly port: IoPort & { endNs: number; readonly requestsInFlight: number };
}

/** Sets the workloads going, now. */
export function startJobs(
  tenants: readonly Loaded[],
  duration: number | "unlimited",
): { jobs: Job[]; isDone(): boolean; shareDone(): number } {
  const { clock } = tenants[0].port;
  const [startNs, durationNs] = [clock.nowNs, duration === "unlimited" ? Infinity : duration];
  const jobs = tenants.map(({ plan, port }) =>
    plan.start(Object.assign(port, { endNs: startNs + durationNs })),
  );
  return {
    jobs,
    isDone: () =>
      jobs.every((job) => job.isExhausted) &&
      tenants.every(({ port }) => port.requestsInFlight === 0),
    shareDone: () =>
      Math.max((clock.nowNs - startNs) / durationNs, Math.min(...jobs.map((job) => job.shareDone))),
  };
}

/** Runs the tenants to their end, then flushes the drive and lets it go idle. */
export function* runTenants(
  rig: Rig,
  tenants: readonly Tenant[],
  cuts?: PowerCuts,
): Steps<Outcome> {
  const { drive } = rig;
  const { settings } = rig.configuration;
  const limitBytes = settings["host.contentLimit"];
  const notices: string[] = [];
  /** A drive that is larger than the limit would otherwise go on filling memory. */
  const stopIfTooLarge = ({ name, plan, port, content }: Tenant): void => {
    if (
      content === undefined ||
      rig.spec.image?.isSnapshot === false ||
      (plan.runsOnTime !== true && settings["host.duration"] === "unlimited") ||
      drive.board.capacityBytes <= limitBytes
    )
      return;
    if (port.tally.bytesWritten < limitBytes || port.endNs <= drive.board.clock.nowNs) return;
    port.endNs = drive.board.clock.nowNs;
    notices.push(
      `${name}: Stopped once it had written ${formatBytes(limitBytes)}, to fit in memory. Shrink the drive with --capacity, or raise host.contentLimit.`,
    );
  };
  const startNs = drive.board.clock.nowNs;
  const { jobs, isDone: isFinished, shareDone } = startJobs(tenants, settings["host.duration"]);
  const working: Phase = {
    isDone: isFinished,
    progress: () => {
      tenants.forEach(stopIfTooLarge);
      // A model can live in the page cache, with no request for a long time.
      const modelProgress = jobs.reduce(
        (sum, job) => sum + (job.files === undefined ? 0 : job.shareDone),
        0,
      );
      return tenants.reduce((sum, { port }) => sum + port.completedRequests, modelProgress);
    },
    shareDone,
  };
  while (cuts !== undefined && cuts.nextShare < Infinity) {
    const isDone = (): boolean => isFinished() || shareDone() >= cuts.nextShare;
    yield* rig.run({ ...working, isDone, eventsPerStep: EVENTS_BETWEEN_CUT_CHECKS });
    yield* holdingAt(shareDone(), cuts.cut());
  }
  yield* rig.run(working);
  yield* rig.settle();
  if (cuts !== undefined) yield* holdingAt(1, cuts.checkEverything());
  const jobNotices = jobs.flatMap((job, index) =>
    (job.notices ?? []).map((notice) => `${tenants[index].name}: ${notice}`),
  );
  return { startNs, jobs, notices: [...notices, ...jobNotices, ...(cuts?.notices ?? [])] };
}

/** Keeps the progress bar where it is during an aside. */
function* holdingAt(share: number, steps: Steps): Steps {
  while (steps.next().done !== true) yield share;
}
