import { CONTENT_ON_FLASH, CONTENT_REMEDY } from "../boards/flash/page-store";
import { Probe } from "../boards/probe/probe";
import type { ContentPool } from "../host/content/content-pool";
import { listFiles, loadFiles } from "../host/content/file-tree";
import { synthesizeContent } from "../host/content/synthetic";
import { NvmeDriver } from "../host/driver/driver";
import { openWorkloads } from "../host/workloads/open-workload";
import type { Workload } from "../host/workloads/workload";
import { Clock } from "../sim/clock";
import { locate, printable } from "../sim/errors";
import { lazily } from "../sim/lazily";
import { MemoryBudget } from "../sim/memory";
import { choice } from "../sim/setting";
import { NS_PER_SECOND } from "../sim/units";
import { withAssertions } from "./assertions";
import { type Configuration, formatSettings, seedOf } from "./configuration";
import { assembleDrive, type Drive } from "./drive";
import { DriveLogs } from "./drive-logs";
import { describeDrive, measureFiles, measureHost } from "./measure";
import { Observer, wantsObserver } from "./observe/observer";
import { type Precondition, PRECONDITIONS, type RunOptions } from "./options";
import { pace } from "./pacer";
import { Preconditioner } from "./precondition";
import type { Report } from "./report";
import { simulate } from "./simulate";
import { Telemetry } from "./telemetry";
import { checkTenantCount, createTenants, type Tenant } from "./tenants";

const preconditionChoice = choice("touched", PRECONDITIONS, "");

/** One drive, its host and its workloads, from assembly to the report. */
export class Experiment {
  readonly drive: Drive;
  private readonly driver: NvmeDriver;
  private readonly tenants: readonly Tenant[];
  private readonly wallStartMs = performance.now();
  private readonly seed: number;
  private readonly precondition: Precondition;
  private readonly notices: string[] = [];

  constructor(
    workloadNames: readonly string[],
    private readonly configuration: Configuration,
    private readonly options: RunOptions,
    private readonly name = configuration.firmwareName,
    private readonly budget = new MemoryBudget(),
  ) {
    const { settings } = configuration;
    const seed = (this.seed = seedOf(options));
    this.precondition = locate("precondition", () =>
      preconditionChoice.parse(options.precondition ?? "touched"),
    );
    checkTenantCount(workloadNames.length);
    const workloads = openWorkloads(workloadNames, settings, options.var);
    const pools = this.loadPools(workloads);
    const clock = new Clock();
    this.drive = assembleDrive(settings, {
      clock,
      budget: this.budget,
      hasContent: pools[0] !== undefined,
      seed,
      model: configuration.model,
      custom: configuration.custom,
      probe: wantsObserver(options) ? new Probe(clock) : undefined,
    });
    this.driver = new NvmeDriver(this.drive.firmware.controller, clock, workloads.length);
    this.tenants = createTenants(workloads, this.driver, {
      settings,
      seed,
      verifies: options.verify === true,
      pools,
    });
  }

  async run(): Promise<Report> {
    const { options, drive, driver, tenants } = this;
    const { board } = drive;
    const telemetry = options.mqtt === undefined ? undefined : new Telemetry(options);
    let observer: Observer | undefined;
    try {
      await telemetry?.connect();
      await this.prepare();
      const logs = new DriveLogs(driver.device, board.geometry.pageBytes);
      if (board.probe !== undefined) observer = new Observer({ board, logs, tenants }, options);
      telemetry?.watch(board.clock, logs);
      const report = withAssertions(await this.measure(logs, observer), options.assert);
      return (await telemetry?.finish(report)) ?? report;
    } finally {
      for (const { plan } of tenants) plan.close?.();
      observer?.close();
      await telemetry?.fail();
    }
  }

  /** By workload: its own bytes, else those of `content`, else synthetic ones; or none at all. */
  private loadPools(workloads: readonly Workload[]): (ContentPool | undefined)[] {
    const { options, budget } = this;
    const tree = options.content === undefined ? undefined : listFiles(options.content);
    const needsContent =
      tree !== undefined ||
      options.verify === true ||
      this.configuration.settings["compression.codec"] !== "none" ||
      workloads.some((workload) => workload.needsContent || workload.verifies);
    const shared = lazily(() =>
      tree === undefined ? synthesizeContent(this.seed) : loadFiles(tree, budget),
    );
    return workloads.map((workload) =>
      needsContent ? (workload.loadContent?.(budget) ?? shared()) : undefined,
    );
  }

  private async prepare(): Promise<void> {
    const { drive, tenants, options, notices } = this;
    const preconditioner = new Preconditioner(drive, tenants, this.precondition);
    notices.push(...drive.firmware.notices);
    let bytesToWrite = 0;
    for (const tenant of tenants) {
      const survey = await pace(
        "scanning",
        tenant.plan.survey(preconditioner.markerFor(tenant)),
        options,
      );
      bytesToWrite += survey.bytesWritten;
      notices.push(...tenant.plan.notices.map((notice) => printable(`${tenant.name}: ${notice}`)));
    }
    if (tenants[0].content !== undefined) {
      const flashBytes = Math.min(
        drive.board.geometry.rawBytes,
        preconditioner.bytes + bytesToWrite,
      );
      this.budget.check(flashBytes, CONTENT_ON_FLASH, CONTENT_REMEDY);
    }
    for (const notice of notices) options.onNotice?.(notice);
    await pace("preconditioning", preconditioner.run(this.seed), options);
  }

  private async measure(logs: DriveLogs, observer: Observer | undefined): Promise<Report> {
    const { drive, driver, tenants, configuration } = this;
    const startNs = driver.clock.nowNs;
    const { jobs, notices } = await pace(
      "running",
      simulate(drive, driver, tenants, configuration.settings),
      this.options,
    );
    const addNotice = (notice: string): void => {
      this.notices.push(printable(notice));
      this.options.onNotice?.(printable(notice));
    };
    notices.forEach(addNotice);

    const { host, latencyUs } = measureHost(
      tenants.map(({ port }) => port),
      startNs,
    );
    const { flash, ...firmwareFigures } = logs.readFigures();
    const breakdown = observer?.finish(host.seconds * NS_PER_SECOND, addNotice);
    const wallSeconds = (performance.now() - this.wallStartMs) / 1000;
    const requests = host.reads + host.writes + host.trims + host.flushes;
    return {
      format: 1,
      name: this.name,
      host,
      latencyUs,
      flash,
      writeAmplification: host.bytesWritten === 0 ? 0 : flash.bytesProgrammed / host.bytesWritten,
      tenants: tenants.map(({ name, plan, port, content }, index) => ({
        name,
        load: plan.load,
        content: content?.pool.source ?? "none",
        ...measureHost([port], startNs),
        ...measureFiles(jobs[index].files),
      })),
      ...firmwareFigures,
      drive: describeDrive(drive, configuration),
      model: configuration.model === undefined ? "none" : (this.options.model ?? "built-in"),
      seed: this.seed,
      precondition: this.precondition,
      verified: tenants.some(({ verifier }) => verifier !== undefined),
      settings: formatSettings(configuration.settings),
      notices: this.notices,
      ...(breakdown && { breakdown }),
      wall: { seconds: wallSeconds, requestsPerSecond: requests / wallSeconds },
    };
  }
}
