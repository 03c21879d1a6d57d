// One run, from top to bottom: resolve, build, warm, drive, measure, report.
import { CONTENT_ON_FLASH, CONTENT_REMEDY } from "../../boards/flash/page-store";
import { Probe } from "../../boards/probe/probe";
import { withAssertions } from "../../report/assertions";
import type { Report } from "../../report/report";
import type { DriveLogs } from "../../rig/drive-logs";
import { withImage } from "../../rig/image/image";
import { Observer } from "../../rig/instruments/observe/observer";
import { applyConditions } from "../../rig/instruments/oven";
import { PowerCuts } from "../../rig/instruments/power-cuts";
import { Telemetry, withBroker } from "../../rig/instruments/telemetry";
import { measureFiles, measureRig } from "../../rig/measure";
import { Notices } from "../../rig/notices";
import { loadAhead } from "../../rig/plugins/load-ahead";
import { targetNotices, verdictNotices, withProtection } from "../../rig/protection";
import { Rig } from "../../rig/rig";
import { runTenants } from "../../rig/run-tenants";
import { checkModelsAreUsed, tagsTenants } from "../../rig/settings/configure";
import { createTenants, noticesOf, type Tenant } from "../../rig/tenants";
import { Preconditioner } from "../../rig/warming/preconditioner";
import {
  bufferNotice,
  fillNotice,
  footprintNotice,
  heatNotice,
  slcNotice,
  steadinessNotice,
  tailNotice,
  windowNotice,
} from "../../rig/window/cautions";
import { Clock } from "../../sim/clock";
import { pace } from "../../sim/steps";
import { NS_PER_SECOND } from "../../sim/units";
import type { Job } from "../../host/workloads/workload";
import { powerCutsOf, RUN_OPTIONS, type RunOptions, strayOptionNotices } from "../options";
import { Window } from "../../rig/window/window";
import { checkRunOutputs, writeRunOutputs } from "./outputs";
import { resolveRun, type RunPlan } from "./resolve";

/** A plan, put together. */
export interface Bench {
  readonly rig: Rig;
  readonly tenants: readonly Tenant[];
  readonly notices: Notices;
}

/** What watches the measured part. */
interface Gauges {
  readonly logs: DriveLogs;
  readonly window: Window;
  readonly observer?: Observer;
}

/**
 * Runs workloads together on one drive. Each is a built-in name, a trace, a fio job file, a Filebench
 * model or a directory. Rejects with an InputError for bad input, and a SimulationError if the run fails.
 */
export async function run(
  workloads: string | readonly string[],
  options: RunOptions = {},
): Promise<Report> {
  const names = [workloads].flat();
  checkRunOutputs(names, options);
  return withImage(options, async (image) => {
    const loaded = await loadAhead(options, 1 + powerCutsOf(options));
    const plan = resolveRun(names, loaded, {
      image,
      notices: strayOptionNotices(options, RUN_OPTIONS),
    });
    checkModelsAreUsed([plan.configuration], options);
    return withBroker(plan.telemetry, options, async (telemetry) => {
      const result = await runPlan({ ...plan, telemetry });
      writeRunOutputs(options, { runs: [result] });
      return result;
    });
  });
}

export async function runPlan(plan: RunPlan, bench = build(plan)): Promise<Report> {
  const { rig, tenants } = bench;
  const telemetry = plan.telemetry && new Telemetry(plan.telemetry, plan.listeners);
  let observer: Observer | undefined;
  try {
    await telemetry?.connect();
    await warm(plan, bench);
    const logs = rig.openLogs();
    observer =
      plan.observer && new Observer({ board: rig.drive.board, logs, tenants }, plan.observer);
    const window = new Window(rig, tenants, logs, observer);
    telemetry?.watch(
      rig.spec.clock,
      logs,
      tenants.map(({ name, port }) => ({ name, meter: port })),
    );
    const jobs = await drive(plan, bench, { logs, window });
    const figures = measure(plan, bench, { logs, window, observer }, jobs);
    return await report(plan, bench, figures, telemetry);
  } finally {
    for (const tenant of tenants) tenant.plan.close?.();
    observer?.close();
    await telemetry?.fail();
  }
}

export function build(plan: RunPlan): Bench {
  const { workloads, configuration, seed, pools, budget, image } = plan;
  const { settings, custom, scale } = configuration;
  const clock = new Clock();
  const rig = new Rig(configuration, {
    clock,
    budget,
    hasContent: pools[0] !== undefined,
    seed,
    probe: plan.observer && new Probe(clock),
    ioQueues: workloads.length,
    image,
    warmCells: plan.warm?.copy(budget),
  });
  const tenants = createTenants(workloads, rig.driver, {
    settings,
    seed,
    scale: scale.isFaithful(plan.isSkewed) ? scale.ratio : 1,
    tagsWrites: tagsTenants(settings, custom),
    verifies: plan.verifies,
    isDriveBlank: rig.isBlank,
    hasPowerCuts: plan.powerCuts !== undefined,
    targetsNs: plan.targetsNs,
    pools,
  });
  return { rig, tenants, notices: new Notices(plan.listeners.onNotice) };
}

/** Surveys the workloads, puts on flash what should be there, and ages it. */
async function warm(plan: RunPlan, { rig, tenants, notices }: Bench): Promise<void> {
  const { listeners } = plan;
  const { settings } = plan.configuration;
  const { board, firmware } = rig.drive;
  const preconditioner = new Preconditioner(
    rig.drive,
    tenants,
    plan.warm ? "none" : plan.precondition,
  );
  let bytesToWrite = 0;
  for (const tenant of tenants) {
    const survey = await pace(
      "scanning",
      tenant.plan.survey(preconditioner.markerFor(tenant)),
      listeners,
    );
    // How much fits in a duration depends on the drive, so host.contentLimit guards that run.
    if (settings["host.duration"] === "unlimited") bytesToWrite += survey.bytesWritten;
  }
  if (tenants[0].content !== undefined && plan.image?.isSnapshot !== false) {
    const flashBytes = Math.min(board.geometry.rawBytes, preconditioner.bytes + bytesToWrite);
    plan.budget.check(flashBytes, CONTENT_ON_FLASH, CONTENT_REMEDY);
  }
  notices.add(
    ...plan.notices,
    ...firmware.notices,
    ...noticesOf(tenants),
    ...targetNotices(rig.drive, tenants, plan.image?.description !== undefined),
    footprintNotice(plan.configuration.scale, plan.isSkewed, tenants),
  );
  if (preconditioner.readsBeyondFill)
    notices.add(
      "Some reads lie beyond what --fill writes. Until those places are written, they give zeros and cost no flash time.",
    );
  rig.publishImage();
  await pace("preconditioning", rig.run({ isDone: () => board.clock.isIdle }), listeners);
  await pace("preconditioning", preconditioner.run(plan.seed), listeners);
  applyConditions(rig.drive, settings);
}

async function drive(
  plan: RunPlan,
  { rig, tenants, notices }: Bench,
  { logs, window }: Gauges,
): Promise<readonly Job[]> {
  const cuts = plan.powerCuts && new PowerCuts(rig, tenants, logs, plan.powerCuts);
  const outcome = await pace("running", runTenants(rig, tenants, window, cuts), plan.listeners);
  notices.add(...outcome.notices, rig.readOnlyNotice);
  return outcome.jobs;
}

function measure(
  plan: RunPlan,
  { rig, tenants, notices }: Bench,
  { logs, window, observer }: Gauges,
  jobs: readonly Job[],
): Report {
  const measured = measureRig(rig, {
    ...plan,
    logs,
    measured: window,
    notices,
    verified: tenants.some(({ verifier }) => verifier !== undefined),
    tenants: tenants.map(({ name, plan: { load }, port, content, stream }, index) => ({
      name,
      ...(stream !== undefined && { stream }),
      load,
      content: content?.pool.source ?? "none",
      meter: port,
      ...measureFiles(jobs[index].files),
    })),
  });
  const figures = withProtection(measured, tenants, rig.drive);
  notices.add(
    ...verdictNotices(figures, rig.drive),
    windowNotice(window),
    bufferNotice(figures, window),
    steadinessNotice(figures, window, rig.drive.board.geometry.pageBytes),
    slcNotice(rig, figures),
    tailNotice(figures),
    fillNotice(rig),
    heatNotice(figures, rig),
  );
  const breakdown = observer?.finish(window, figures.host.seconds * NS_PER_SECOND, notices);
  return { ...figures, ...(breakdown && { breakdown }) };
}

async function report(
  plan: RunPlan,
  { rig }: Bench,
  figures: Report,
  telemetry: Telemetry | undefined,
): Promise<Report> {
  const judged = withAssertions(figures, plan.conditions);
  const published = (await telemetry?.finish(judged)) ?? judged;
  await pace("shutting down", rig.shutDown(), plan.listeners);
  return published;
}
