import type { BlockPort } from "../host/driver/block-port";
import type { FileFigures } from "../host/workloads/workload";
import { LogId } from "../nvme/constants";
import type { NvmeDevice } from "../nvme/device";
import { decodeCounterLog, ocpSmartLog } from "../nvme/log-pages";
import { Histogram } from "../sim/histogram";
import { NS_PER_SECOND, NS_PER_US } from "../sim/units";
import type { Configuration } from "./configuration";
import type { Drive } from "./drive";
import type {
  ClassFigures,
  DriveFigures,
  FlashFigures,
  HostFigures,
  Latencies,
  Latency,
  Report,
  TenantReport,
} from "./report";

type CounterLog = Readonly<Record<string, number>>;

export function readCounters(device: NvmeDevice): CounterLog {
  return decodeCounterLog(device.peekLogPage(LogId.counters) as Buffer);
}

/** The drive's part of a report: its log pages now, less what they held `before`. */
export function measureDrive(
  device: NvmeDevice,
  before: CounterLog,
  pageBytes: number,
): Pick<Report, "flash" | "counters" | "coreSeconds" | "classes"> {
  const after = Object.entries(readCounters(device));
  const section = (prefix: string, divisor = 1): Record<string, number> => {
    const rows = after.filter(([name]) => name.startsWith(prefix));
    return Object.fromEntries(
      rows.map(([name, value]) => [
        name.slice(prefix.length),
        (value - (before[name] ?? 0)) / divisor,
      ]),
    );
  };
  const { reads, programs, erases } = section("flash.");
  const { minEraseCount, maxEraseCount } = ocpSmartLog.decode(
    device.peekLogPage(LogId.ocpSmart) as Buffer,
  );
  return {
    flash: {
      reads,
      programs,
      erases,
      bytesProgrammed: programs * pageBytes,
      programsBy: section("programsBy.") as FlashFigures["programsBy"],
      eraseCounts: { min: minEraseCount, max: maxEraseCount },
    },
    counters: section("firmware."),
    coreSeconds: section("coreNs.", NS_PER_SECOND),
    classes: after
      .filter(([name]) => /^class\.\d+\.chunks$/.test(name))
      .map((_, index) => ({ class: index, ...section(`class.${index}.`) }) as ClassFigures),
  };
}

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
  ports: readonly BlockPort[],
  startNs: number,
): { host: HostFigures; latencyUs: Latencies } {
  const sum = (pick: (port: BlockPort) => number): number =>
    ports.reduce((total, port) => total + pick(port), 0);
  const endNs = Math.max(startNs, ...ports.map((port) => port.lastCompletionNs));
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
      iops: seconds === 0 ? 0 : sum((port) => port.completedRequests) / seconds,
      seconds,
    },
    latencyUs: {
      read: summarize(ports.map((port) => port.readLatencyNs)),
      write: summarize(ports.map((port) => port.writeLatencyNs)),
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

export function describeDrive(
  { board, firmware }: Drive,
  configuration: Configuration,
): DriveFigures {
  const { geometry } = board;
  const { chunkBytes, blocksPerGroup } = firmware.ftl.parts.layout;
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
    blocksPerGroup,
    writeBufferBytes: isWriteBack ? writeChunks * chunkBytes : 0,
    readCacheBytes: cacheChunks * chunkBytes,
    dramUsedBytes: board.dram.reservedBytes,
  };
}
