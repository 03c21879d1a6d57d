import { needsRuntime } from "../firmware/extension/runtime";
import type { IoPort, Job, Plan } from "../host/workloads/workload";
import { InputError } from "../sim/errors";
import type { Steps } from "../sim/steps";
import { formatBytes, NS_PER_SECOND } from "../sim/units";
import type { PowerCuts } from "./instruments/power-cuts";
import type { Rig, Task } from "./rig";
import type { Tenant } from "./tenants";
import type { Window } from "./window/window";

/** Few, so that a cut can fall almost anywhere. */
const EVENTS_BETWEEN_CUT_CHECKS = 7;

/** Few, so that the drive's counters are read soon after the last completion. */
const EVENTS_BETWEEN_END_CHECKS = 32;
/** A Filebench model that lives in the page cache would never end a warm-up that counts I/O. */
const MOST_SILENT_WARMUP_NS = 60 * NS_PER_SECOND;

export interface Outcome {
  /** By tenant. */
  readonly jobs: readonly Job[];
  readonly notices: readonly string[];
}

interface Loaded {
  readonly plan: Plan;
  readonly port: IoPort & { endNs: number; readonly requestsInFlight: number };
}

/** Sets the workloads going. The duration counts from now, or from the end of the window's warm-up. */
export function startJobs(
  tenants: readonly Loaded[],
  duration: number | "unlimited",
  window?: Window,
): { jobs: Job[]; isDone(): boolean; shareDone(): number } {
  const { clock } = tenants[0].port;
  const durationNs = duration === "unlimited" ? Infinity : duration;
  let startNs = Infinity;
  const startCounting = (): void => {
    startNs = clock.nowNs;
    for (const { port } of tenants) port.endNs = Math.min(port.endNs, startNs + durationNs);
  };
  if (window?.isWarmingUp === true) window.onWarmed(startCounting);
  else startCounting();
  const jobs = tenants.map(({ plan, port }) => plan.start(port));
  const isDone = (): boolean =>
    jobs.every((job) => job.isExhausted) &&
    tenants.every(({ port }) => port.requestsInFlight === 0);
  window?.begin(isDone);
  return {
    jobs,
    isDone,
    shareDone: () =>
      Math.max(
        Math.max(0, clock.nowNs - startNs) / durationNs,
        Math.min(...jobs.map((job) => job.shareDone)),
      ),
  };
}

/** Runs the tenants to their end, then flushes the drive and lets it go idle. */
export function* runTenants(
  rig: Rig,
  tenants: readonly Tenant[],
  window?: Window,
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
      (plan.runsOnTime !== true &&
        settings["host.duration"] === "unlimited" &&
        window?.isWarmingUp !== true) ||
      drive.board.capacityBytes <= limitBytes
    )
      return;
    if (port.writtenBytes < limitBytes || port.endNs <= drive.board.clock.nowNs) return;
    port.endNs = drive.board.clock.nowNs;
    notices.push(
      `${name}: Stopped once it had written ${formatBytes(limitBytes)}, to fit in memory. Shrink the drive with --capacity, or raise host.contentLimit.`,
    );
  };
  drive.firmware.ftl.parts.idleness.watch();
  drive.setLive(true);
  const {
    jobs,
    isDone: isFinished,
    shareDone,
  } = startJobs(tenants, settings["host.duration"], window);
  const shownShare = (): number => window?.withWarmup(shareDone()) ?? shareDone();
  const working: Task = {
    isDone: isFinished,
    // A user's timers would otherwise run on, and each of them may be far off.
    eventsPerLook: needsRuntime(rig.configuration.custom) ? 1 : EVENTS_BETWEEN_END_CHECKS,
    progress: () => {
      tenants.forEach(stopIfTooLarge);
      if (
        jobs.some((job) => job.files !== undefined) &&
        (window?.silentWarmupNs ?? 0) > MOST_SILENT_WARMUP_NS
      )
        throw new InputError(
          "the model sends the drive nothing, so its warm-up cannot end. Give --warmup a time.",
        );
      // A model can live in the page cache, with no request for a long time.
      const modelProgress = jobs.reduce(
        (sum, job) => sum + (job.files === undefined ? 0 : job.shareDone),
        0,
      );
      return tenants.reduce((sum, { port }) => sum + port.completedRequests, modelProgress);
    },
    shareDone: shownShare,
  };
  while (cuts !== undefined && cuts.nextShare < Infinity) {
    const isDone = (): boolean => isFinished() || shareDone() >= cuts.nextShare;
    yield* rig.run({ ...working, isDone, eventsPerStep: EVENTS_BETWEEN_CUT_CHECKS });
    yield* holdingAt(shownShare(), cuts.cut());
  }
  yield* rig.run(working);
  window?.workloadsEnded();
  yield* rig.settle();
  window?.end();
  if (cuts !== undefined) yield* holdingAt(1, cuts.checkEverything());
  const jobNotices = jobs.flatMap((job, index) =>
    (job.notices ?? []).map((notice) => `${tenants[index].name}: ${notice}`),
  );
  return { jobs, notices: [...notices, ...jobNotices, ...(cuts?.notices ?? [])] };
}

/** Keeps the progress bar where it is during an aside. */
function* holdingAt(share: number, steps: Steps): Steps {
  while (steps.next().done !== true) yield share;
}
