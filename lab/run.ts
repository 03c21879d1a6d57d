import { CONTENT_ON_FLASH, CONTENT_REMEDY } from "../boards/flash/page-store";
import type { ContentPool } from "../host/content/content-pool";
import { listFiles, loadFiles } from "../host/content/file-tree";
import { synthesizeContent } from "../host/content/synthetic";
import { NvmeDriver } from "../host/driver/driver";
import { openWorkload } from "../host/workloads/open-workload";
import type { Workload } from "../host/workloads/workload";
import { Clock } from "../sim/clock";
import { InputError, locate, printable } from "../sim/errors";
import { lazily } from "../sim/lazily";
import { MemoryBudget } from "../sim/memory";
import { choice } from "../sim/setting";
import { type Configuration, configure, formatSettings, seedOf } from "./configuration";
import { assembleDrive } from "./drive";
import { describeDrive, measureDrive, measureHost, readCounters } from "./measure";
import { type CompareOptions, PRECONDITIONS, type RunOptions } from "./options";
import { pace } from "./pacer";
import { Preconditioner } from "./precondition";
import type { Comparison, Report } from "./report";
import { simulate } from "./simulate";
import { checkTenantCount, createTenants } from "./tenants";

const preconditionChoice = choice("touched", PRECONDITIONS, "");

/** By workload: its own bytes, else those of `content`, else synthetic ones; or none at all. */
function loadPools(
  workloads: readonly Workload[],
  { settings }: Configuration,
  options: RunOptions,
  budget: MemoryBudget,
): (ContentPool | undefined)[] {
  const tree = options.content === undefined ? undefined : listFiles(options.content);
  const needsContent =
    tree !== undefined ||
    options.verify === true ||
    settings["compression.codec"] !== "none" ||
    workloads.some((workload) => workload.loadContent !== undefined);
  const shared = lazily(() =>
    tree === undefined ? synthesizeContent(seedOf(options)) : loadFiles(tree, budget),
  );
  return workloads.map((workload) =>
    needsContent ? (workload.loadContent?.(budget) ?? shared()) : undefined,
  );
}

async function runConfigured(
  names: readonly string[],
  configuration: Configuration,
  options: RunOptions,
): Promise<Report> {
  const wallStartMs = performance.now();
  const { settings } = configuration;
  const seed = seedOf(options);
  const precondition = locate("precondition", () =>
    preconditionChoice.parse(options.precondition ?? "touched"),
  );
  const verifies = options.verify === true;
  checkTenantCount(names.length);
  const workloads = names.map((name) => openWorkload(name, settings));

  const clock = new Clock();
  const budget = new MemoryBudget();
  const pools = loadPools(workloads, configuration, options, budget);
  const hasContent = pools[0] !== undefined;
  const drive = assembleDrive(settings, { clock, budget, hasContent, seed });
  const driver = new NvmeDriver(drive.firmware.controller, clock, workloads.length);
  const tenants = createTenants(workloads, driver, { settings, seed, verifies, pools });

  const preconditioner = new Preconditioner(drive, tenants, precondition);
  const notices = [...drive.firmware.notices];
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
  const { rawBytes, pageBytes } = drive.board.geometry;
  if (hasContent)
    budget.check(
      Math.min(rawBytes, preconditioner.bytes + bytesToWrite),
      CONTENT_ON_FLASH,
      CONTENT_REMEDY,
    );
  for (const notice of notices) options.onNotice?.(notice);
  await pace("preconditioning", preconditioner.run(seed), options);

  const countersBefore = readCounters(driver.device);
  const startNs = clock.nowNs;
  const duration = settings["host.duration"];
  await pace(
    "running",
    simulate(drive, driver, tenants, duration === "unlimited" ? Infinity : duration),
    options,
  );

  const { host, latencyUs } = measureHost(
    tenants.map(({ port }) => port),
    startNs,
  );
  const { flash, counters, coreSeconds } = measureDrive(driver.device, countersBefore, pageBytes);
  const wallSeconds = (performance.now() - wallStartMs) / 1000;
  const requests = host.reads + host.writes + host.trims + host.flushes;
  return {
    format: 1,
    name: configuration.firmwareName,
    host,
    latencyUs,
    flash,
    writeAmplification: host.bytesWritten === 0 ? 0 : flash.bytesProgrammed / host.bytesWritten,
    tenants: tenants.map(({ name, plan, port, content }) => ({
      name,
      load: plan.load,
      content: content?.pool.source ?? "none",
      ...measureHost([port], startNs),
    })),
    counters,
    coreSeconds,
    drive: describeDrive(drive, configuration),
    seed,
    precondition,
    verified: verifies,
    settings: formatSettings(settings),
    notices,
    wall: { seconds: wallSeconds, requestsPerSecond: requests / wallSeconds },
  };
}

/**
 * Runs workloads together on one drive. Each is a built-in name, a trace, a fio job file or a
 * directory. Rejects with an InputError for bad input, and a SimulationError if the run fails.
 */
export async function run(
  workloads: string | readonly string[],
  options: RunOptions = {},
): Promise<Report> {
  return runConfigured([workloads].flat(), configure(options), options);
}

/** Runs the same workloads under each firmware in turn. */
export async function compare(
  workloads: string | readonly string[],
  options: CompareOptions,
): Promise<Comparison> {
  if (!Array.isArray(options.firmware) || options.firmware.length === 0) {
    throw new InputError(
      "compare needs firmware to compare, such as --firmware conventional --firmware lz4.",
    );
  }
  // A mistake in the last variant should not wait for the others to run.
  const configurations = options.firmware.map((firmware: string) =>
    configure({ ...options, firmware }),
  );
  const heard = new Set<string>();
  const runs: Report[] = [];
  for (const [index, configuration] of configurations.entries()) {
    const name = configuration.firmwareName;
    const report = await runConfigured([workloads].flat(), configuration, {
      ...options,
      firmware: undefined,
      onNotice: (notice) => {
        if (!heard.has(notice)) options.onNotice?.(notice);
        heard.add(notice);
      },
      onProgress: ({ phase, share }) => options.onProgress?.({ phase: `${name}: ${phase}`, share }),
    });
    const isRepeat = configurations.some(
      (other) => other !== configuration && other.firmwareName === name,
    );
    runs.push(isRepeat ? { ...report, name: `${name} (${index + 1})` } : report);
  }
  return { format: 1, runs };
}
