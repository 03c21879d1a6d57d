import { CONTENT_ON_FLASH, CONTENT_REMEDY } from "../boards/flash/page-store";
import { Probe } from "../boards/probe/probe";
import type { CustomParts } from "../firmware/policies";
import type { ContentPool } from "../host/content/content-pool";
import { listFiles } from "../host/content/file-tree";
import { openWorkloads } from "../host/workloads/open-workload";
import type { Workload } from "../host/workloads/workload";
import { Clock } from "../sim/clock";
import { printable } from "../sim/errors";
import { lazily } from "../sim/lazily";
import { MemoryBudget } from "../sim/memory";
import { countOf, NS_PER_SECOND } from "../sim/units";
import { applyConditions } from "./apply-conditions";
import { withAssertions } from "./assertions";
import { compileReport, failureNotice, readOnlyNotice } from "./compile-report";
import { type Configuration, configure, seedOf, tagsTenants } from "./configuration";
import { DriveLogs } from "./drive-logs";
import type { Image } from "./image/image";
import { measureFiles } from "./measure";
import { MountedDrive } from "./mounted-drive";
import { Observer, wantsObserver } from "./observe/observer";
import { type Precondition, preconditionOf, type RunOptions } from "./options";
import { pace } from "./pacer";
import { PowerCuts, powerCutsOf } from "./power-cuts";
import { Preconditioner } from "./precondition";
import type { Report } from "./report";
import { loadSharedContent } from "./shared-content";
import { simulate } from "./simulate";
import { Telemetry } from "./telemetry";
import { checkTenantCount, createTenants, type Tenant } from "./tenants";
import type { WarmDrive } from "./warm-drive";

export interface ExperimentSetting {
  /** Default: the firmware's. */
  readonly name?: string;
  readonly budget?: MemoryBudget;
  readonly image?: Image;
  /** In place of preconditioning. Its content is the run's. */
  readonly warm?: WarmDrive;
}

/** One drive, its host and its workloads, from assembly to the report. */
export class Experiment {
  readonly mounted: MountedDrive;
  private readonly tenants: readonly Tenant[];
  private readonly wallStartMs = performance.now();
  private readonly budget: MemoryBudget;
  private readonly cuts: number;
  private readonly seed: number;
  private readonly precondition: Precondition;
  private readonly notices: string[] = [];

  constructor(
    workloadNames: readonly (string | Workload)[],
    private readonly configuration: Configuration,
    private readonly options: RunOptions,
    private readonly setting: ExperimentSetting = {},
  ) {
    const { image, warm } = setting;
    const budget = (this.budget = setting.budget ?? new MemoryBudget());
    this.cuts = powerCutsOf(options);
    const { settings } = configuration;
    const seed = (this.seed = seedOf(options));
    this.precondition = preconditionOf(options.precondition ?? "touched");
    checkTenantCount(workloadNames.length);
    const workloads = openWorkloads(workloadNames, settings, options.var);
    const pools = warm === undefined ? this.loadPools(workloads) : workloads.map(() => warm.pool);
    const clock = new Clock();
    const mounted = (this.mounted = new MountedDrive(configuration, {
      clock,
      budget,
      hasContent: pools[0] !== undefined,
      seed,
      probe: wantsObserver(options) ? new Probe(clock) : undefined,
      ioQueues: workloads.length,
      image,
      warmCells: warm?.copy(budget),
    }));
    this.tenants = createTenants(workloads, mounted.driver, {
      settings,
      seed,
      tagsWrites: tagsTenants(settings, configuration.custom),
      verifies: options.verify === true || this.cuts > 0,
      isDriveBlank: mounted.isBlank,
      hasPowerCuts: this.cuts > 0,
      pools,
    });
  }

  async run(): Promise<Report> {
    const { options, mounted, tenants } = this;
    const { board } = mounted.drive;
    const telemetry = options.mqtt === undefined ? undefined : new Telemetry(options);
    let observer: Observer | undefined;
    try {
      await telemetry?.connect();
      await this.prepare();
      const logs = new DriveLogs(mounted.driver.device, board.geometry.pageBytes);
      if (board.probe !== undefined) observer = new Observer({ board, logs, tenants }, options);
      telemetry?.watch(board.clock, logs, tenants.map(({ name }) => name).join(" + "));
      const report = withAssertions(await this.measure(logs, observer), options.assert);
      const published = (await telemetry?.finish(report)) ?? report;
      await pace("shutting down", mounted.shutDown(), options);
      return published;
    } finally {
      for (const { plan } of tenants) plan.close?.();
      observer?.close();
      await telemetry?.fail();
    }
  }

  /** By workload: its own bytes, else those of `content`, else synthetic ones; or none at all. */
  private loadPools(workloads: readonly Workload[]): (ContentPool | undefined)[] {
    const { options, budget } = this;
    const needsContent =
      options.content !== undefined ||
      options.verify === true ||
      this.cuts > 0 ||
      this.setting.image !== undefined ||
      this.configuration.settings["compression.codec"] !== "none" ||
      workloads.some((workload) => workload.needsContent || workload.verifies);
    const shared = lazily(() => loadSharedContent(options, budget));
    // Even if no workload will use it, a wrong directory is the user's to hear of.
    if (options.content !== undefined) listFiles(options.content);
    return workloads.map((workload) =>
      needsContent ? (workload.loadContent?.(budget) ?? shared()) : undefined,
    );
  }

  private async prepare(): Promise<void> {
    const { mounted, tenants, options, notices } = this;
    const { drive } = mounted;
    const preconditioner = new Preconditioner(
      drive,
      tenants,
      this.setting.warm === undefined ? this.precondition : "none",
    );
    notices.push(...drive.firmware.notices);
    const streams = new Set(tenants.map(({ stream }) => stream)).size;
    if (tenants[0].stream !== undefined && streams < tenants.length)
      notices.push(
        `The ${tenants.length} tenants share the ${countOf(streams, "stream")} that the drive has.`,
      );
    let bytesToWrite = 0;
    for (const tenant of tenants) {
      const survey = await pace(
        "scanning",
        tenant.plan.survey(preconditioner.markerFor(tenant)),
        options,
      );
      // How much fits in a duration depends on the drive, so host.contentLimit guards that run.
      if (this.configuration.settings["host.duration"] === "unlimited")
        bytesToWrite += survey.bytesWritten;
      notices.push(...tenant.plan.notices.map((notice) => printable(`${tenant.name}: ${notice}`)));
    }
    if (tenants[0].content !== undefined && this.setting.image?.isSnapshot !== false) {
      const flashBytes = Math.min(
        drive.board.geometry.rawBytes,
        preconditioner.bytes + bytesToWrite,
      );
      this.budget.check(flashBytes, CONTENT_ON_FLASH, CONTENT_REMEDY);
    }
    for (const notice of notices) options.onNotice?.(notice);
    mounted.publishImage();
    await pace("preconditioning", mounted.run({ isDone: () => drive.board.clock.isIdle }), options);
    await pace("preconditioning", preconditioner.run(this.seed), options);
    applyConditions(drive, this.configuration.settings);
  }

  private async measure(logs: DriveLogs, observer: Observer | undefined): Promise<Report> {
    const { mounted, tenants, options } = this;
    const startNs = mounted.spec.clock.nowNs;
    const reloadFirmware = (): CustomParts =>
      configure(options, this.setting.image?.description).custom;
    const cuts =
      this.cuts === 0
        ? undefined
        : new PowerCuts(mounted, tenants, { cuts: this.cuts, logs, reloadFirmware });
    const { jobs, notices } = await pace("running", simulate(mounted, tenants, cuts), options);
    const addNotice = (notice: string): void => {
      this.notices.push(printable(notice));
      options.onNotice?.(printable(notice));
    };
    [...notices, readOnlyNotice(mounted) ?? []].flat().forEach(addNotice);
    const report = compileReport(mounted, {
      name: this.setting.name ?? this.configuration.firmwareName,
      logs,
      startNs,
      wallStartMs: this.wallStartMs,
      model: options.model,
      precondition: this.precondition,
      verified: tenants.some(({ verifier }) => verifier !== undefined),
      notices: this.notices,
      tenants: tenants.map(({ name, plan, port, content, stream }, index) => ({
        name,
        ...(stream !== undefined && { stream }),
        load: plan.load,
        content: content?.pool.source ?? "none",
        meter: port,
        ...measureFiles(jobs[index].files),
      })),
    });
    [failureNotice(report) ?? []].flat().forEach(addNotice);
    const breakdown = observer?.finish(report.host.seconds * NS_PER_SECOND, addNotice);
    return { ...report, ...(breakdown && { breakdown }) };
  }
}
