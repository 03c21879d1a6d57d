import { synthesizeContent } from "../../host/content/synthetic";
import { openWorkloads } from "../../host/workloads/open-workload";
import { Clock } from "../../sim/clock";
import { lazily } from "../../sim/lazily";
import { Random } from "../../sim/random";
import { NS_PER_DAY } from "../../sim/units";
import { applyConditions, weakDiesOf } from "../apply-conditions";
import { configure, seedOf } from "../configuration";
import { DriveLogs } from "../drive-logs";
import type { Job, JobContext } from "../jobs/job";
import { measureHost } from "../measure";
import { MountedDrive } from "../mounted-drive";
import { pace } from "../pacer";
import { Preconditioner } from "../precondition";
import type { ErrorStepFigures } from "../report";
import { simulate } from "../simulate";
import { createTenants } from "../tenants";
import type { FleetCheckpoint, FleetDrive } from "./fleet-types";
import type { WorkloadClass } from "./stress-classes";

/** No two drives are used quite alike. */
const STRESS_SPREAD = 0.15;

export interface FleetDriveSpec extends Pick<WorkloadClass, "name" | "stress"> {
  readonly checkpoints: number;
  readonly requests: number;
}

const sharedContent = lazily(() => synthesizeContent(1));

/** Fills one drive, and then at each checkpoint stresses it and runs a sample of its workload. */
export async function runFleetDrive(
  { name, workloads, options, extra }: Job<FleetDriveSpec>,
  { budget, signal }: JobContext,
): Promise<{ steps: readonly string[]; drive: FleetDrive }> {
  const configuration = configure(options);
  const { settings } = configuration;
  const seed = seedOf(options);
  const clock = new Clock();
  const pool = settings["compression.codec"] === "none" ? undefined : sharedContent();
  const mounted = new MountedDrive(configuration, {
    clock,
    budget,
    seed,
    hasContent: pool !== undefined,
    ioQueues: extra.checkpoints,
  });
  const { drive, driver } = mounted;
  const logs = new DriveLogs(driver.device, drive.board.geometry.pageBytes);
  const random = new Random(seed, "use");
  const [wear, age, disturb] = [0, 1, 2].map(() => 1 + STRESS_SPREAD * (2 * random.fraction() - 1));
  const checkpoints: FleetCheckpoint[] = [];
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
    await pace(
      "scanning",
      plan.survey(() => {}),
      { signal },
    );
    if (isFirst)
      await pace("preconditioning", new Preconditioner(drive, tenants, "fill").run(seed), {
        signal,
      });
    if (isFirst) applyConditions(drive, { ...settings, "age.cycles": 0 });
    applyConditions(drive, {
      ...settings,
      "age.cycles": Math.round(
        wear * (settings["age.cycles"] + (checkpoints.length + 1) * extra.stress.cycles),
      ),
      "age.bakeTime": age * extra.stress.days * NS_PER_DAY,
      "age.bakeTemperature": 30,
      "age.readsPerPage": Math.round(disturb * extra.stress.readsPerPage),
    });
    port.onFinished = (): void =>
      void (
        port.completedRequests + port.requestsInFlight > extra.requests &&
        (port.endNs = clock.nowNs)
      );
    const startNs = clock.nowNs;
    await pace("running", simulate(mounted, tenants), { signal }).finally(() => plan.close?.());
    const { host, latencyUs } = measureHost([port], startNs);
    const { names, byDie } = logs.readFigures().errorSteps as ErrorStepFigures;
    steps = names;
    checkpoints.push({ counts: byDie, readLatencyUs: latencyUs.read, hostErrors: host.errors });
  }
  const weakDies = weakDiesOf(settings["fault.weakDies"], drive.board.geometry.dies, seed);
  return { steps, drive: { name, workload: extra.name, weakDies, checkpoints } };
}
