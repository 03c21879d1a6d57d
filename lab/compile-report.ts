import type { RequestMeter } from "../host/driver/request-meter";
import { CriticalWarning } from "../nvme/log-pages";
import { printable } from "../sim/errors";
import { countOf } from "../sim/units";
import { formatSettings } from "./configuration";
import type { DriveLogs } from "./drive-logs";
import { describeDrive, measureHost } from "./measure";
import type { MountedDrive } from "./mounted-drive";
import type { HealthFigures, Report, TenantReport } from "./report";

export interface ReportSpec extends Pick<Report, "name" | "precondition" | "verified" | "notices"> {
  readonly logs: DriveLogs;
  readonly startNs: number;
  readonly wallStartMs: number;
  readonly model: string | undefined;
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

/** Why the drive takes no more writes, if it does not. */
export function readOnlyNotice({ drive, spec: { image } }: MountedDrive): string | undefined {
  if (!drive.firmware.ftl.parts.health.isReadOnly) return undefined;
  if (image?.file.isFull !== true)
    return "The drive has run out of spare blocks, and is read-only.";
  return `The disk under ${printable(image.file.path)} is full, so the drive is read-only. All flushed data is safe: free some space, and open it again.`;
}

export function failureNotice({ host, tenants }: Report): string | undefined {
  if (host.errors === 0) return undefined;
  const hasFiles = tenants.some(({ filebench }) => filebench !== undefined);
  return (
    `The drive failed ${countOf(host.errors, "request")}, which bytes, IOPS and latency leave out.` +
    (hasFiles ? " The file operations' figures take no notice of failures: do not trust them." : "")
  );
}

export function compileReport(mounted: MountedDrive, spec: ReportSpec): Report {
  const { configuration, drive, recoveries } = mounted;
  const { logs, startNs, tenants } = spec;
  const { host, latencyUs } = measureHost(
    tenants.map(({ meter }) => meter),
    startNs,
  );
  const { flash, ...firmwareFigures } = logs.readFigures();
  const wallSeconds = (performance.now() - spec.wallStartMs) / 1000;
  const requests = host.reads + host.writes + host.trims + host.flushes;
  return {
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
    model: configuration.model === undefined ? "none" : (spec.model ?? "built-in"),
    seed: mounted.spec.seed,
    precondition: spec.precondition,
    verified: spec.verified,
    settings: formatSettings(configuration.settings),
    notices: spec.notices,
    wall: { seconds: wallSeconds, requestsPerSecond: requests / wallSeconds },
  };
}
