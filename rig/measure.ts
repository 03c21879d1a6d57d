import type { RequestMeter } from "../host/driver/request-meter";
import { type FileFigures, Op } from "../host/workloads/workload";
import { CriticalWarning } from "../nvme/log-pages";
import type {
  DriveFigures,
  HealthFigures,
  HostFigures,
  Latencies,
  Latency,
  Report,
  TenantReport,
} from "../report/report";
import { Histogram } from "../sim/histogram";
import { countOf, NS_PER_SECOND, NS_PER_US } from "../sim/units";
import type { Drive } from "./drive";
import type { DriveLogs } from "./drive-logs";
import type { Notices } from "./notices";
import type { Rig } from "./rig";
import type { Configuration } from "./settings/configure";
import { formatSettings } from "./settings/schema";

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

export function measureHost(
  ports: readonly RequestMeter[],
  startNs: number,
): { host: HostFigures; latencyUs: Latencies } {
  const sum = (pick: (port: RequestMeter) => number): number =>
    ports.reduce((total, port) => total + pick(port), 0);
  const endNs = Math.max(startNs, ...ports.map((port) => port.lastCompletionNs));
  const latencyOf = (...ops: Op[]): Latency =>
    summarize(ports.flatMap(({ latenciesNs }) => ops.map((op) => latenciesNs[op])));
  const seconds = Math.round(endNs - startNs) / NS_PER_SECOND;
  return {
    host: {
      reads: sum(({ tally }) => tally.reads),
      writes: sum(({ tally }) => tally.writes),
      trims: sum(({ tally }) => tally.trims),
      flushes: sum(({ tally }) => tally.flushes),
      bytesRead: sum(({ tally }) => tally.bytesRead),
      bytesWritten: sum(({ tally }) => tally.bytesWritten),
      errors: sum((port) => port.errors),
      verifyFailures: sum((port) => port.verifyFailures),
      iops: seconds === 0 ? 0 : sum((port) => port.completedRequests - port.errors) / seconds,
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

function describeDrive({ board, firmware }: Drive, configuration: Configuration): DriveFigures {
  const { geometry } = board;
  const { chunkBytes, members } = firmware.ftl.parts.layout;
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
    dramUsedBytes: board.dram.reservedBytes,
  };
}

export interface MeasureSpec extends Pick<Report, "name" | "precondition" | "verified"> {
  readonly notices: Notices;
  readonly logs: DriveLogs;
  readonly startNs: number;
  readonly wallStartMs: number;
  readonly tenants: readonly (Omit<TenantReport, "host" | "latencyUs"> & {
    readonly meter: RequestMeter;
  })[];
}

function healthOf(logs: DriveLogs): HealthFigures {
  const { smart, ocp } = logs.readHealth();
  return {
    readOnly: (smart.criticalWarning & CriticalWarning.readOnly) !== 0,
    availableSparePercent: smart.availableSparePercent,
    badBlocks: ocp.badUserBlocks + ocp.badSystemBlocks,
    powerCycles: smart.powerCycles,
    unsafeShutdowns: smart.unsafeShutdowns,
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

/** For a drive that has settled. */
export function measureRig(rig: Rig, spec: MeasureSpec): Report {
  const { configuration, drive, recoveries } = rig;
  const { logs, startNs, tenants } = spec;
  const { host, latencyUs } = measureHost(
    tenants.map(({ meter }) => meter),
    startNs,
  );
  const { flash, ...firmwareFigures } = logs.readFigures();
  const wallSeconds = (performance.now() - spec.wallStartMs) / 1000;
  const requests = host.reads + host.writes + host.trims + host.flushes;
  const report: Report = {
    format: 1,
    name: spec.name,
    host,
    latencyUs,
    flash,
    writeAmplification: host.bytesWritten === 0 ? 0 : flash.bytesProgrammed / host.bytesWritten,
    tenants: tenants.map(({ meter, ...tenant }) => ({
      ...tenant,
      ...measureHost([meter], startNs),
    })),
    ...firmwareFigures,
    health: healthOf(logs),
    recoveries,
    drive: describeDrive(drive, configuration),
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
