import { CAUSES, type Report } from "./report";

const HOST = [
  "reads",
  "writes",
  "trims",
  "flushes",
  "bytesRead",
  "bytesWritten",
  "errors",
  "verifyFailures",
  "iops",
  "seconds",
];
const LATENCY = ["mean", "p50", "p99", "p999", "p9999", "max"];
const latencyPaths = (op: string): string[] => LATENCY.map((key) => `latencyUs.${op}.${key}`);

/** CSV files are read by position too, so these keep their places, and custom counters theirs. */
const FIRST_FIGURES: readonly string[] = [
  ...HOST.map((key) => `host.${key}`),
  ...["read", "write", "all"].flatMap(latencyPaths),
  ...["reads", "programs", "erases", "bytesProgrammed", "eraseCounts.min", "eraseCounts.max"].map(
    (key) => `flash.${key}`,
  ),
  ...CAUSES.filter((cause) => cause !== "fold").map((cause) => `flash.programsBy.${cause}`),
  "writeAmplification",
];

const FURTHER_FIGURES = [
  ...["trim", "flush"].flatMap(latencyPaths),
  "host.bytesPerSecond",
  "flash.programsBy.fold",
];

/** The paths of the figures that every report has. */
export const MAIN_FIGURES: readonly string[] = [...FIRST_FIGURES, ...FURTHER_FIGURES];

/** Those, and any that the reports' own firmware counts. */
export function figuresOf(reports: readonly Report[]): string[] {
  const custom = reports.flatMap(({ customCounters }) => Object.keys(customCounters));
  return [
    ...FIRST_FIGURES,
    ...new Set(custom.map((name) => `customCounters.${name}`)),
    ...FURTHER_FIGURES,
  ];
}

/** Undefined unless the dotted path leads to a number. */
export function figureAt(report: Report, path: string): number | undefined {
  let value: unknown = report;
  for (const key of path.split(".")) {
    if (typeof value !== "object" || value === null || !Object.hasOwn(value, key)) return undefined;
    value = (value as Record<string, unknown>)[key];
  }
  return typeof value === "number" ? value : undefined;
}
