import type { NvmeDriver } from "../host/driver/driver";
import type { HostSettings } from "../host/settings";
import type { Job, Steps } from "../host/workloads/workload";
import { SimulationError } from "../sim/errors";
import { countOf, formatBytes } from "../sim/units";
import type { Drive } from "./drive";
import type { Tenant } from "./tenants";

const EVENTS_PER_STEP = 4096;
/** Far more than the largest block group takes to collect. */
const MOST_EVENTS_WITHOUT_PROGRESS = 100e6;

export interface Outcome {
  /** By tenant. */
  readonly jobs: readonly Job[];
  readonly notices: readonly string[];
}

interface Phase {
  isDone(): boolean;
  /** Any number that grows while the phase gets somewhere. */
  progress(): number;
  shareDone(): number;
}

function* runPhase({ board, firmware }: Drive, phase: Phase): Steps {
  let lastProgress = -1;
  let stuckEvents = 0;
  while (!phase.isDone()) {
    if (board.clock.isIdle || stuckEvents > MOST_EVENTS_WITHOUT_PROGRESS) {
      throw new SimulationError(`the drive stalled, with ${firmware.describeWaits()}`);
    }
    board.clock.runSlice(EVENTS_PER_STEP);
    const progress = phase.progress();
    stuckEvents = progress === lastProgress ? stuckEvents + EVENTS_PER_STEP : 0;
    lastProgress = progress;
    yield phase.shareDone();
  }
}

/** Runs the tenants to their end, then shuts the drive down and lets it go idle. */
export function* simulate(
  drive: Drive,
  driver: NvmeDriver,
  tenants: readonly Tenant[],
  settings: HostSettings,
): Steps<Outcome> {
  const durationNs =
    settings["host.duration"] === "unlimited" ? Infinity : settings["host.duration"];
  const limitBytes = settings["host.contentLimit"];
  const notices: string[] = [];
  /** A drive that is larger than the limit would otherwise go on filling memory. */
  const stopIfTooLarge = ({ name, plan, port, content }: Tenant): void => {
    if (
      content === undefined ||
      plan.runsOnTime !== true ||
      drive.board.capacityBytes <= limitBytes
    )
      return;
    if (port.tally.bytesWritten < limitBytes || port.endNs <= drive.board.clock.nowNs) return;
    port.endNs = drive.board.clock.nowNs;
    notices.push(
      `${name}: Stopped once it had written ${formatBytes(limitBytes)}, to fit in memory. Shrink the drive with --capacity, or raise host.contentLimit.`,
    );
  };
  const clock = drive.board.clock;
  const startNs = clock.nowNs;
  const jobs = tenants.map(({ plan, port }) => {
    port.endNs = startNs + durationNs;
    return plan.start(port);
  });
  const isFinished = (): boolean =>
    jobs.every((job) => job.isExhausted) &&
    tenants.every(({ port }) => port.requestsInFlight === 0);
  yield* runPhase(drive, {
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
    shareDone: () =>
      Math.max((clock.nowNs - startNs) / durationNs, Math.min(...jobs.map((job) => job.shareDone))),
  });

  driver.beginShutdown();
  yield* runPhase(drive, {
    isDone: () => driver.isShutDown && clock.isIdle,
    progress: () => 0,
    shareDone: () => 1,
  });

  const faults = drive.firmware.audit();
  if (faults.length > 0) {
    throw new SimulationError(
      `the books do not balance, in ${countOf(faults.length, "way")}: ${faults.join("; ")}`,
    );
  }
  const jobNotices = jobs.flatMap((job, index) =>
    (job.notices ?? []).map((notice) => `${tenants[index].name}: ${notice}`),
  );
  return { jobs, notices: [...notices, ...jobNotices] };
}
