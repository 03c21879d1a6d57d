import { ArrayPort, Steering } from "../../host/admission/array-port";
import { startNoisyNeighbour } from "../../host/admission/noisy-neighbour";
import { Replica } from "../../host/admission/replica";
import { ContentCursor } from "../../host/content/content-pool";
import { Verifier } from "../../host/content/verifier";
import { BlockPort } from "../../host/driver/block-port";
import { Payloads } from "../../host/driver/payloads";
import type { Plan } from "../../host/workloads/workload";
import { sumOf } from "../../ml/statistics";
import type { DriveLogs } from "../../rig/drive-logs";
import { applyConditions } from "../../rig/instruments/oven";
import { Telemetry, type TelemetryPlan } from "../../rig/instruments/telemetry";
import { measureRig } from "../../rig/measure";
import { Notices } from "../../rig/notices";
import { Rig } from "../../rig/rig";
import { startJobs } from "../../rig/run-tenants";
import type { Configuration } from "../../rig/settings/configure";
import { measuredWhole } from "../../rig/window/stretch";
import { Clock } from "../../sim/clock";
import { InputError } from "../../sim/errors";
import { MemoryBudget } from "../../sim/memory";
import { Random } from "../../sim/random";
import type { Steps } from "../../sim/steps";
import { MiB, NS_PER_SECOND, roundDown } from "../../sim/units";
import type { ArrayPlan } from "./resolve";
import type { AdmissionFigures, ArrayReport } from "./types";

const NOISE_SHARE = 0.25;

function addUp<Figures>(all: readonly Figures[]): Figures {
  const keys = new Set(all.flatMap((one) => Object.keys(one as object))) as Set<keyof Figures>;
  const totalOf = (values: unknown[]): unknown =>
    typeof values[0] === "object"
      ? addUp(values)
      : sumOf(values.map((value) => Number(value ?? 0)));
  return Object.fromEntries(
    [...keys].map((key) => [key, totalOf(all.map((one) => one[key]))]),
  ) as Figures;
}

/** The drives of an array on one clock, and one pass of its workloads. */
export class ArrayRun {
  readonly clock = new Clock();
  readonly drives: readonly Rig[];
  readonly steering: Steering;
  private readonly notices = new Notices();
  /** When the workloads start. Every run of one plan has the same. */
  readonly startNs: number;
  private readonly tenants: readonly {
    name: string;
    plan: Plan;
    port: ArrayPort;
    drivePorts: readonly BlockPort[];
  }[];
  private readonly noisePorts: readonly BlockPort[];
  private readonly noiseBytes: number;
  private logs: DriveLogs[] = [];
  private readonly wallStartMs = performance.now();

  constructor(
    private readonly array: ArrayPlan,
    configurations: readonly Configuration[],
  ) {
    const { clock } = this;
    const { workloads, warm, seed, isMirrored, scale } = array;
    const [{ pool }] = warm;
    const budget = new MemoryBudget();
    const spec = {
      clock,
      budget,
      seed,
      hasContent: pool !== undefined,
      ioQueues: workloads.length + 1,
    };
    const drives = (this.drives = configurations.map(
      (configuration, drive) =>
        new Rig(configuration, { ...spec, warmCells: warm[drive].copy(budget) }),
    ));
    const { settings } = drives[0].configuration;
    const drivers = drives.map(({ driver }) => driver);
    const wholeBytes = Math.min(...drivers.map(({ capacityBytes }) => capacityBytes));
    const blockBytes = Math.max(...drivers.map((driver) => driver.blockBytes));
    const maxTransferBytes = Math.min(...drivers.map((driver) => driver.maxTransferBytes));
    this.noiseBytes = array.noisyDrives > 0 ? roundDown(NOISE_SHARE * wholeBytes, MiB) : 0;
    const capacityBytes = roundDown(
      (wholeBytes - this.noiseBytes) / (isMirrored ? workloads.length : 1),
      MiB,
    );
    if (capacityBytes === 0 || (array.noisyDrives > 0 && this.noiseBytes === 0))
      throw new InputError("the drives are too small for these workloads. Raise the capacity.");
    const openPort = (
      drive: number,
      range: { startBytes: number; capacityBytes: number },
      verifier?: Verifier,
    ): BlockPort => {
      const driver = drivers[drive];
      const payloads = Object.assign(
        new Payloads(driver.memory, pool && new ContentCursor(pool), verifier),
        { watchesChanges: false },
      );
      return new BlockPort(driver, {
        queue: driver.createIoQueue(settings["host.queueSize"]),
        payloads,
        settings,
        stream: undefined,
        ...range,
      });
    };
    this.steering = new Steering(
      clock,
      drives.map(() => new Replica(clock)),
      settings,
    );
    this.tenants = workloads.map((workload, tenant) => {
      const startBytes = isMirrored ? tenant * capacityBytes : 0;
      const verifier = pool && array.verifies ? new Verifier(pool) : undefined;
      if (array.precondition !== "none") verifier?.assume(0, capacityBytes, startBytes);
      const ports = drives.map((_, drive) =>
        openPort(drive, { startBytes, capacityBytes }, verifier),
      );
      const content = pool && new ContentCursor(pool);
      const port = new ArrayPort(this.steering, {
        ports,
        home: tenant % drives.length,
        spreadsReads: isMirrored && workloads.length === 1,
        isMirrored,
        scale,
        capacityBytes,
        blockBytes,
        content,
        verifier,
      });
      const target = { capacityBytes, blockBytes, maxTransferBytes, content: pool, settings, seed };
      const plan = workload.plan({ ...target, tenant });
      return { name: workload.name, plan, port, drivePorts: ports };
    });
    const noiseRange = {
      startBytes: roundDown(wholeBytes - this.noiseBytes, MiB),
      capacityBytes: this.noiseBytes,
    };
    this.noisePorts = Array.from({ length: array.noisyDrives }, (_, index) =>
      openPort(Math.floor((index * drives.length) / array.noisyDrives), noiseRange),
    );
    for (const { drive, configuration } of drives) applyConditions(drive, configuration.settings);
    this.startNs = clock.nowNs;
    this.notices.add(...array.notices);
    for (const { name, priorities, placement } of workloads) {
      if (priorities?.length)
        this.notices.add(`${name}: Passed over prioclass, as an array has no classes of queue.`);
      if (placement?.length)
        this.notices.add(`${name}: Passed over its data placement, as an array tags no writes.`);
    }
  }

  /** `onMeasuring` is called `unmeasuredNs` after the start, and sets the policy going. */
  *run(unmeasuredNs: number, onMeasuring: () => void): Steps {
    const { clock, tenants, steering, startNs, drives } = this;
    try {
      for (const { name, plan } of tenants) {
        yield* plan.survey(() => {});
        this.notices.add(...plan.notices.map((notice) => `${name}: ${notice}`));
      }
      steering.measuredFromNs = startNs + unmeasuredNs;
      steering.after(unmeasuredNs, () => {
        this.logs = drives.map((rig) => rig.openLogs());
        onMeasuring();
      });
      for (const { drive } of drives) drive.setLive(true);
      const { jobs, isDone, shareDone } = startJobs(tenants, steering.settings["host.duration"]);
      this.noisePorts.forEach((port, index) =>
        startNoisyNeighbour(
          port,
          this.noiseBytes,
          new Random(this.array.seed, `neighbour ${index}`),
          isDone,
        ),
      );
      yield* drives[0].run({
        isDone,
        shareDone,
        progress: () => sumOf(tenants.map(({ port }) => port.finishedRequests)) + shareDone(),
      });
      for (const { drive } of drives) {
        drive.firmware.ftl.parts.idleness.stop();
        drive.setLive(false);
      }
      // Copies of reads, and the neighbours' writes, may still be in flight.
      yield* drives[0].run({ isDone: () => clock.isIdle });
      for (const drive of drives) yield* drive.settle();
      for (const [index, { notices = [] }] of jobs.entries())
        this.notices.add(...notices.map((notice) => `${tenants[index].name}: ${notice}`));
    } finally {
      for (const { plan } of tenants) plan.close?.();
    }
  }

  /** Does the work while each drive publishes its own requests, under the plan's name and its number. */
  async published(
    plan: TelemetryPlan | undefined,
    work: () => Promise<ArrayReport>,
  ): Promise<ArrayReport> {
    if (plan === undefined) return work();
    const all = this.drives.map(
      (_, drive) =>
        new Telemetry({ ...plan, drive: `${plan.drive} drive${drive}` }, this.array.listeners),
    );
    try {
      for (const [drive, telemetry] of all.entries()) {
        await telemetry.connect();
        const tenants = this.tenants.map(({ name, drivePorts }) => ({
          name,
          meter: drivePorts[drive],
        }));
        telemetry.watch(this.clock, this.drives[drive].openLogs(), tenants);
      }
      const report = await work();
      const outcomes = await Promise.all(all.map((telemetry) => telemetry.finish(report)));
      return {
        ...report,
        wall: { ...report.wall, mqtt: addUp(outcomes.map(({ wall }) => wall.mqtt)) },
      };
    } finally {
      await Promise.all(all.map((telemetry) => telemetry.fail()));
    }
  }

  report(name: string, windows: AdmissionFigures["windows"]): ArrayReport {
    const { array, drives, logs, steering, notices, wallStartMs } = this;
    if (steering.totals.hedges > steering.totals.reads / 2)
      notices.add(
        `${name} sent most reads twice, which loads the drives. Under forecast or shorter-queue, raise admission.hedgeTime.`,
      );
    const tenants = this.tenants.map(({ name, plan, port, drivePorts }) => {
      port.verifyFailures = sumOf(drivePorts.map(({ verifyFailures }) => verifyFailures));
      return { name, load: plan.load, content: array.warm[0].pool?.source ?? "none", meter: port };
    });
    const spec = {
      name,
      logs: logs[0],
      measured: measuredWhole(
        name,
        tenants.map(({ meter }) => meter),
        logs[0],
        steering.measuredFromNs,
      ),
      wallStartMs,
      precondition: array.precondition,
      verified: array.verifies,
      notices,
      tenants,
    };
    const first = measureRig(drives[0], spec);
    const figures = logs.map((one) => one.readFigures());
    const totals = addUp(
      figures.map(({ flash, counters, coreSeconds }) => ({ flash, counters, coreSeconds })),
    );
    const wear = figures.map(({ flash }) => flash.eraseCounts);
    const eraseCounts = {
      min: Math.min(...wear.map(({ min }) => min)),
      max: Math.max(...wear.map(({ max }) => max)),
    };
    const flash = { ...totals.flash, eraseCounts };
    const writeAmplification =
      first.host.bytesWritten === 0 ? 0 : flash.bytesProgrammed / first.host.bytesWritten;
    return {
      ...first,
      ...totals,
      flash,
      writeAmplification,
      phases: first.phases.map((phase) => ({ ...phase, flash, writeAmplification })),
      drive: {
        ...first.drive,
        faithful: drives.every(({ configuration }) => configuration.scale.isFaithful()),
      },
      admission: {
        trainingSeconds: (steering.measuredFromNs - this.startNs) / NS_PER_SECOND,
        ...steering.totals,
        windows,
      },
      drives: drives.map(({ configuration }, drive) => ({
        board: configuration.boardName,
        firmware: configuration.firmwareName,
        flash: figures[drive].flash,
      })),
    };
  }
}
