import { openWorkloads } from "../../host/catalog/open-workload";
import { synthesizeContent } from "../../host/content/synthetic";
import type { ErrorStepFigures } from "../../report/report";
import { type IntervalFigures, Intervals } from "../../rig/instruments/interval";
import { applyConditions, weakDiesOf } from "../../rig/instruments/oven";
import { healthOf, measureHost } from "../../rig/measure";
import { loadAhead } from "../../rig/plugins/load-ahead";
import { Rig } from "../../rig/rig";
import { runTenants } from "../../rig/run-tenants";
import { configure } from "../../rig/settings/configure";
import { createTenants } from "../../rig/tenants";
import { Preconditioner } from "../../rig/warming/preconditioner";
import { Clock } from "../../sim/clock";
import { lazily } from "../../sim/lazily";
import { Random } from "../../sim/random";
import { pace } from "../../sim/steps";
import { NS_PER_DAY } from "../../sim/units";
import type { Job, JobContext } from "../jobs/job";
import { seedOf } from "../options";
import type { WorkloadClass } from "./stress-classes";
import type { FleetCheckpoint, FleetDrive } from "./types";

/** No two drives are used quite alike. */
const STRESS_SPREAD = 0.15;

export interface FleetDriveSpec extends Pick<WorkloadClass, "name" | "stress" | "isAged"> {
  readonly bakeCelsius: number;
  readonly checkpoints: number;
  readonly requests: number;
  readonly publishes: boolean;
}

export interface FleetDriveResult {
  readonly steps: readonly string[];
  readonly drive: FleetDrive;
  /** By checkpoint, for telemetry. `seconds` is the time that all of its samples have taken so far. */
  readonly samples: readonly (IntervalFigures & { readonly seconds: number })[];
}

const sharedContent = lazily(() => synthesizeContent(1));

/** Fills one drive, and then at each checkpoint stresses it and runs a sample of its workload. */
async function runFleetDrive(
  { name, workloads, options, extra }: Job<FleetDriveSpec>,
  { budget, signal }: JobContext,
): Promise<FleetDriveResult> {
  const configuration = configure(await loadAhead(options), undefined, (chosen) =>
    openWorkloads(workloads, chosen),
  );
  const { settings } = configuration;
  const seed = seedOf(options);
  const clock = new Clock();
  const pool = settings["compression.codec"] === "none" ? undefined : sharedContent();
  const rig = new Rig(configuration, {
    clock,
    budget,
    seed,
    hasContent: pool !== undefined,
    ioQueues: extra.checkpoints,
  });
  const { drive, driver } = rig;
  const logs = rig.openLogs();
  const random = new Random(seed, "use");
  const [wear, age, disturb] = [0, 1, 2].map(() => 1 + STRESS_SPREAD * (2 * random.fraction() - 1));
  const checkpoints: FleetCheckpoint[] = [];
  const samples: FleetDriveResult["samples"][number][] = [];
  let steps: readonly string[] = [];
  while (checkpoints.length < extra.checkpoints) {
    const isFirst = checkpoints.length === 0;
    const spec = {
      settings,
      seed: random.below(2 ** 31),
      tagsWrites: false,
      verifies: false,
      isDriveBlank: false,
      hasPowerCuts: false,
      pools: [pool],
    };
    const tenants = createTenants(openWorkloads(workloads, settings), driver, spec);
    const [{ plan, port }] = tenants;
    const survey = plan.survey(() => {});
    await pace("scanning", survey, { signal });
    if (isFirst) {
      const mode = extra.isAged === true ? "steady" : "fill";
      await pace("filling", new Preconditioner(drive, tenants, mode).run(seed), { signal });
      applyConditions(drive, { ...settings, "age.cycles": 0 });
    }
    applyConditions(drive, {
      ...settings,
      "age.cycles": Math.round(
        wear * (settings["age.cycles"] + (checkpoints.length + 1) * extra.stress.cycles),
      ),
      "age.bakeTime": age * extra.stress.days * NS_PER_DAY,
      "age.bakeTemperature": extra.bakeCelsius,
      "age.readsPerPage": Math.round(disturb * extra.stress.readsPerPage),
    });
    port.onFinished = (): void =>
      void (
        port.completedRequests + port.requestsInFlight > extra.requests &&
        (port.endNs = clock.nowNs)
      );
    const startNs = clock.nowNs;
    const watched = extra.publishes && {
      intervals: new Intervals([{ name: extra.name, meter: port }], startNs),
      logs: rig.openLogs(),
    };
    await pace("running", runTenants(rig, tenants), { signal }).finally(() => plan.close?.());
    const { host, latencyUs } = measureHost([
      { startNs, endNs: Infinity, requests: [port.counts] },
    ]);
    const { errorSteps, uber } = logs.readFigures();
    const { names, byDie } = errorSteps as ErrorStepFigures;
    steps = names;
    if (watched !== false) {
      const figures = watched.intervals.close(
        clock.nowNs,
        watched.logs.readFigures().flash.bytesProgrammed,
        true,
      );
      samples.push({
        seconds: (samples.at(-1)?.seconds ?? 0) + figures.interval.seconds,
        ...figures,
      });
    }
    checkpoints.push({
      counts: byDie,
      readLatencyUs: latencyUs.read,
      hostErrors: host.errors,
      uber,
      isReadOnly: healthOf(logs).readOnly,
    });
  }
  const weakDies = weakDiesOf(settings["fault.weakDies"], drive.board.geometry.dies, seed);
  return { steps, samples, drive: { name, workload: extra.name, weakDies, checkpoints } };
}

export const fleetDriveJob = { name: "fleetDriveJob", file: __filename, perform: runFleetDrive };
