import { cacheBytesOn } from "../firmware/ftl/slc/plan";
import type { RequestMeter } from "../host/driver/request-meter";
import { type FileFigures, Op, type Tally } from "../host/workloads/workload";
import { sumOf } from "../ml/statistics";
import { CriticalWarning } from "../nvme/log-pages";
import type {
  DriveFigures,
  FlashFigures,
  HealthFigures,
  HostFigures,
  JobFigures,
  Latencies,
  Latency,
  PhaseFigures,
  Report,
  TenantReport,
} from "../report/report";
import { Histogram } from "../sim/histogram";
import { countOf, NS_PER_SECOND, NS_PER_US } from "../sim/units";
import { combineCounts, type DriveLogs, type LoggedFigures } from "./drive-logs";
import type { Notices } from "./notices";
import type { Rig } from "./rig";
import { formatSettings } from "./schema";
import type { Measured, Stretch } from "./window/stretch";

function summarize(histograms: readonly Histogram[]): Latency {
  const merged = new Histogram();
  for (const histogram of histograms) merged.add(histogram);
  const microseconds = (ns: number): number => Math.round(ns) / NS_PER_US;
  return {
    mean: microseconds(merged.mean),
    p50: microseconds(merged.percentile(50)),
    p99: microseconds(merged.percentile(99)),
    p999: microseconds(merged.percentile(99.9)),
    p9999: microseconds(merged.percentile(99.99)),
    max: microseconds(merged.max),
  };
}

type Span = Pick<Stretch, "startNs" | "endNs" | "requests">;

/** The time runs to the last completion, without the gaps between the spans. */
export function measureHost(
  spans: readonly Span[],
  verifyFailures = 0,
): { host: HostFigures; latencyUs: Latencies } {
  const all = spans.flatMap(({ requests }) => requests);
  const sum = (key: keyof Tally): number => sumOf(all.map(({ tally }) => tally[key]));
  const latencyOf = (...ops: Op[]): Latency =>
    summarize(all.flatMap(({ latenciesNs }) => ops.map((op) => latenciesNs[op])));
  const lastNs = all.reduce((last, { lastCompletionNs }) => Math.max(last, lastCompletionNs), 0);
  const spanNs = sumOf(
    spans.map(({ startNs, endNs }) => Math.max(0, Math.min(endNs, lastNs) - startNs)),
  );
  const seconds = Math.round(spanNs) / NS_PER_SECOND;
  const [reads, writes, trims, flushes] = [
    sum("reads"),
    sum("writes"),
    sum("trims"),
    sum("flushes"),
  ];
  const [bytesRead, bytesWritten] = [sum("bytesRead"), sum("bytesWritten")];
  const errors = sumOf(all.map((counts) => counts.errors));
  return {
    host: {
      reads,
      writes,
      trims,
      flushes,
      bytesRead,
      bytesWritten,
      errors,
      verifyFailures,
      iops: seconds === 0 ? 0 : (reads + writes + trims + flushes - errors) / seconds,
      bytesPerSecond: seconds === 0 ? 0 : (bytesRead + bytesWritten) / seconds,
      seconds,
    },
    latencyUs: {
      read: latencyOf(Op.read),
      write: latencyOf(Op.write),
      all: latencyOf(Op.read, Op.write),
      trim: latencyOf(Op.trim),
      flush: latencyOf(Op.flush),
    },
  };
}

export function measureFiles(figures: FileFigures | undefined): Pick<TenantReport, "filebench"> {
  if (figures === undefined) return {};
  const { operations, seconds, byName } = figures;
  const perSecond = (count: number): number => (seconds === 0 ? 0 : count / seconds);
  const flowops = byName.map(({ name, type, bytes, latencyNs }) => ({
    name,
    type,
    operations: latencyNs.count,
    operationsPerSecond: perSecond(latencyNs.count),
    bytes,
    latencyUs: summarize([latencyNs]),
  }));
  return {
    filebench: { operations, operationsPerSecond: perSecond(operations), seconds, flowops },
  };
}

function describeDrive(
  { drive: { board, firmware }, configuration }: Rig,
  isSkewed = false,
): DriveFigures {
  const { scale } = configuration;
  const { geometry } = board;
  const { chunkBytes, members, streams } = firmware.ftl.parts.layout;
  const { isWriteBack, writeChunks, cacheChunks } = firmware.bufferSizes;
  return {
    board: configuration.boardName,
    firmware: configuration.firmwareName,
    capacityBytes: board.capacityBytes,
    rawBytes: geometry.rawBytes,
    channels: geometry.channels,
    chipsPerChannel: geometry.chipsPerChannel,
    diesPerChip: geometry.diesPerChip,
    planesPerDie: geometry.planesPerDie,
    blocksPerPlane: geometry.blocksPerPlane,
    pagesPerBlock: geometry.pagesPerBlock,
    pageBytes: geometry.pageBytes,
    chunkBytes,
    blocksPerGroup: members.count,
    writeBufferBytes: isWriteBack ? writeChunks * chunkBytes : 0,
    readCacheBytes: cacheChunks * chunkBytes,
    slcCache: cacheBytesOn(firmware.ftl.parts.layout, configuration.settings),
    dramUsedBytes: board.dram.reservedBytes,
    faithful: scale.isFaithful(isSkewed),
    scale: scale.ratio,
    fullPagesPerBlock: scale.spec.full["flash.pages"],
    parityShare: members.parityCount / members.count,
    streams,
    gcSpareShare: {
      oneStream: scale.workingSpareShare(1),
      allStreams: scale.workingSpareShare(streams),
    },
  };
}

export interface MeasureSpec extends Pick<Report, "name" | "precondition" | "verified"> {
  readonly notices: Notices;
  readonly logs: DriveLogs;
  readonly measured: Measured;
  readonly isSkewed?: boolean;
  readonly wallStartMs: number;
  readonly tenants: readonly (Omit<TenantReport, "host" | "latencyUs"> & {
    readonly meter: RequestMeter;
  })[];
}

export function healthOf(logs: DriveLogs): HealthFigures {
  const { smart, ocp } = logs.readHealth();
  return {
    readOnly: (smart.criticalWarning & CriticalWarning.readOnly) !== 0,
    availableSparePercent: smart.availableSparePercent,
    badBlocks: ocp.badUserBlocks + ocp.badSystemBlocks,
    powerCycles: smart.powerCycles,
    unsafeShutdowns: smart.unsafeShutdowns,
    celsius: smart.temperatureKelvin - 273,
  };
}

function failureNotice({ host, tenants }: Report): string | undefined {
  if (host.errors === 0) return undefined;
  const hasFiles = tenants.some(({ filebench }) => filebench !== undefined);
  return (
    `The drive failed ${countOf(host.errors, "request")}, which bytes, IOPS and latency leave out.` +
    (hasFiles ? " The file operations' figures take no notice of failures: do not trust them." : "")
  );
}

function driveFiguresOver(stretches: readonly Stretch[], logs: DriveLogs): LoggedFigures {
  const nothing = combineCounts(logs.read(), logs.read(), -1);
  return logs.readFigures(
    stretches.reduce((sum, { drive }) => combineCounts(sum, drive, 1), nothing),
  );
}

function amplificationOf(flash: FlashFigures, host: HostFigures): number {
  return host.bytesWritten === 0 ? 0 : flash.bytesProgrammed / host.bytesWritten;
}

/** Two tenants can change stage at one moment, and leave a phase with nothing in it. */
function measurePhases({ stretches, phaseNames }: Measured, logs: DriveLogs): PhaseFigures[] {
  return stretches.flatMap((stretch) => {
    const { host, latencyUs } = measureHost([stretch]);
    if (host.seconds === 0 && stretches.length > 1) return [];
    const { flash } = driveFiguresOver([stretch], logs);
    return {
      name: phaseNames[stretch.phase],
      host,
      latencyUs,
      flash,
      writeAmplification: amplificationOf(flash, host),
    };
  });
}

/** A tenant that has no jobs of its own is one job. */
function measureJobs({ jobs }: Measured, tenants: readonly TenantReport[]): JobFigures[] {
  return tenants.flatMap(({ name, host, latencyUs }, index) => {
    const own = jobs.filter(({ tenant }) => tenant === index);
    if (own.length === 0) return { name, tenant: name, host, latencyUs };
    return own.map((job) => ({
      name: job.name,
      tenant: name,
      ...measureHost([{ startNs: job.fromNs, endNs: Infinity, requests: [job.counts] }]),
    }));
  });
}

/** For a drive that has settled. */
export function measureRig(rig: Rig, spec: MeasureSpec): Report {
  const { configuration, recoveries } = rig;
  const { logs, measured } = spec;
  const { stretches } = measured;
  const tenants = spec.tenants.map(({ meter, ...tenant }, index) => {
    const spans = stretches.map((stretch) => ({ ...stretch, requests: [stretch.requests[index]] }));
    return { ...tenant, ...measureHost(spans, meter.verifyFailures) };
  });
  const { host, latencyUs } = measureHost(
    stretches,
    sumOf(tenants.map((one) => one.host.verifyFailures)),
  );
  const { flash, ...firmwareFigures } = driveFiguresOver(stretches, logs);
  const wallSeconds = (performance.now() - spec.wallStartMs) / 1000;
  const requests = sumOf(spec.tenants.map(({ meter }) => meter.completedRequests));
  const report: Report = {
    format: 1,
    name: spec.name,
    host,
    latencyUs,
    flash,
    writeAmplification: amplificationOf(flash, host),
    tenants,
    phases: measurePhases(measured, logs),
    jobs: measureJobs(measured, tenants),
    ...firmwareFigures,
    health: healthOf(logs),
    recoveries,
    drive: describeDrive(rig, spec.isSkewed),
    model: configuration.modelName,
    seed: rig.spec.seed,
    precondition: spec.precondition,
    verified: spec.verified,
    settings: formatSettings(configuration.settings),
    notices: spec.notices.all,
    wall: { seconds: wallSeconds, requestsPerSecond: requests / wallSeconds },
  };
  spec.notices.add(failureNotice(report));
  return report;
}
