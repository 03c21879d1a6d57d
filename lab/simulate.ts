import type { NvmeDriver } from "../host/driver/driver";
import type { Steps } from "../host/workloads/workload";
import { SimulationError } from "../sim/errors";
import { countOf } from "../sim/units";
import type { Drive } from "./drive";
import type { Tenant } from "./tenants";

const EVENTS_PER_STEP = 4096;
/** Far more than the largest block group takes to collect. */
const MOST_EVENTS_WITHOUT_PROGRESS = 100e6;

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
  durationNs: number,
): Steps {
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
    progress: () => tenants.reduce((sum, { port }) => sum + port.completedRequests, 0),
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
}
