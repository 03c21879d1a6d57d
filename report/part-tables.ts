import { formatCount } from "../sim/units";
import { formatLatency } from "./describe";
import { formatRate } from "./figure-table";
import type { JobFigures, PhaseFigures, Report, TenantReport } from "./report";

const LATENCY_HEADER = ["read mean", "read p99", "write mean", "write p99"];

function cellsOf({
  host,
  latencyUs: { read, write },
}: Pick<Report, "host" | "latencyUs">): string[] {
  return [
    ...[host.reads, host.writes, host.iops].map(formatCount),
    formatRate(host.bytesPerSecond / 1e6),
    ...[read.mean, read.p99, write.mean, write.p99].map(formatLatency),
  ];
}

/** The figures of each tenant, phase and job, where there are several. The first two columns are names. */
export function partTables(reports: readonly Report[]): { title: string; table: string[][] }[] {
  const header = ["reads", "writes", "IOPS", "MB/s", ...LATENCY_HEADER];
  const tableOf = <Part extends JobFigures | PhaseFigures | TenantReport>(
    kind: string,
    partsOf: (report: Report) => readonly Part[],
    further: (part: Part) => string[] = () => [],
  ): string[][] => [
    [kind, "firmware", ...header, ...(kind === "phase" ? ["amplification"] : [])],
    ...reports.flatMap((report) =>
      partsOf(report).map((part) => [part.name, report.name, ...cellsOf(part), ...further(part)]),
    ),
  ];
  const [{ tenants, phases, jobs }] = reports;
  const amplification = ({ writeAmplification: ratio }: PhaseFigures): string[] => [
    ratio === 0 ? "-" : ratio.toFixed(3),
  ];
  const hasOwnJobs =
    jobs.length > tenants.length && (tenants.length > 1 || jobs.length > phases.length);
  return [
    ...(tenants.length > 1
      ? [{ title: "Tenants", table: tableOf("tenant", (one) => one.tenants) }]
      : []),
    ...(phases.length > 1
      ? [{ title: "Phases", table: tableOf("phase", (one) => one.phases, amplification) }]
      : []),
    ...(hasOwnJobs ? [{ title: "Jobs", table: tableOf("job", (one) => one.jobs) }] : []),
  ];
}
