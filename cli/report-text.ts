import type { DriveFigures, Latency, Report, TenantReport } from "../lab/report";
import {
  formatBytes,
  formatCount,
  formatRounded,
  NS_PER_SECOND,
  NS_PER_US,
  TIME,
} from "../sim/units";
import { renderTable } from "./table";

export function formatSeconds(seconds: number): string {
  return seconds === 0 ? "0" : formatRounded(seconds * NS_PER_SECOND, TIME);
}

function formatLatency(microseconds: number): string {
  return microseconds === 0 ? "-" : formatRounded(microseconds * NS_PER_US, TIME);
}

function describeFlash(drive: DriveFigures): string {
  const shape = [
    `${drive.channels} channels`,
    `${drive.chipsPerChannel} chips`,
    `${drive.diesPerChip} dies`,
    `${drive.planesPerDie} planes`,
    `${drive.blocksPerPlane} blocks`,
    `${drive.pagesPerBlock} pages`,
    formatBytes(drive.pageBytes),
  ];
  return shape.join(" x ").replace(/\b1 (\w+)s\b/g, "1 $1");
}

function heading(reports: readonly Report[]): string {
  const rowsOf = ({ drive, tenants, precondition, seed }: Report): string[][] => {
    const sparePercent = (100 * (1 - drive.capacityBytes / drive.rawBytes)).toFixed(1);
    return [
      ...tenants.map(({ name, load }) => ["workload", `${name} (${load})`]),
      [
        "board",
        `${drive.board}, ${formatBytes(drive.capacityBytes)} exposed, ${sparePercent}% spare`,
      ],
      ["flash", describeFlash(drive)],
      ["start", `precondition ${precondition}, seed ${seed}`],
    ];
  };
  const unique = new Map(reports.flatMap(rowsOf).map((row) => [row.join(), row]));
  const sources = new Set(reports.flatMap(({ tenants }) => tenants.map(({ content }) => content)));
  if (sources.size > 1) sources.delete("none");
  return renderTable([...unique.values(), ["content", [...sources].join(", ")]], 2);
}

/** A row's label, its value for a report, and how to show that. Rows marked optional hide when all zero. */
type Row = [
  label: string,
  value: (report: Report) => number,
  show: (value: number) => string,
  optional?: true,
];

function latencyRows(op: "read" | "write"): Row[] {
  const names: [keyof Latency, string][] = [
    ["mean", "mean"],
    ["p50", "p50"],
    ["p99", "p99"],
    ["p999", "p99.9"],
    ["max", "max"],
  ];
  return names.map(([key, label]) => [
    `${op} latency, ${label}`,
    (report) => report.latencyUs[op][key],
    formatLatency,
    true,
  ]);
}

function causeRows(): Row[] {
  const causes = ["host", "gc", "wear", "refresh", "metadata", "parity"] as const;
  return causes.map((cause) => [
    `  for ${cause}`,
    ({ flash }) => flash.programsBy[cause],
    formatCount,
    true,
  ]);
}

const SECTIONS: readonly (readonly Row[])[] = [
  [
    ["reads", ({ host }) => host.reads, formatCount],
    ["writes", ({ host }) => host.writes, formatCount],
    ["trims", ({ host }) => host.trims, formatCount, true],
    ["flushes", ({ host }) => host.flushes, formatCount, true],
    ["errors", ({ host }) => host.errors, formatCount, true],
    ["bytes read", ({ host }) => host.bytesRead, formatBytes],
    ["bytes written", ({ host }) => host.bytesWritten, formatBytes],
    ["simulated time", ({ host }) => host.seconds, formatSeconds],
    [
      "IOPS",
      ({ host }) => host.iops,
      (iops) => (iops < 100 ? iops.toPrecision(3) : formatCount(iops)),
    ],
  ],
  [
    ["pages programmed", ({ flash }) => flash.programs, formatCount],
    ...causeRows(),
    ["pages read", ({ flash }) => flash.reads, formatCount],
    ["blocks erased", ({ flash }) => flash.erases, formatCount],
    [
      "write amplification",
      (report) => report.writeAmplification,
      (ratio) => ratio.toFixed(3),
      true,
    ],
  ],
  [
    ["chunks compressed", ({ counters }) => counters.chunksCompressed, formatCount, true],
    [
      "chunks bypassed",
      ({ classes }) => classes.reduce((sum, one) => sum + one.bypassed, 0),
      formatCount,
      true,
    ],
    [
      "chunks compressed in vain",
      ({ classes }) => classes.reduce((sum, one) => sum + one.mispredicted, 0),
      formatCount,
      true,
    ],
    ["dictionaries stored", ({ counters }) => counters.dictionariesStored, formatCount, true],
    ...["command", "classify", "compress", "decompress", "learn", "gc"].map((job): Row => [
      `core time, ${job}`,
      ({ coreSeconds }) => coreSeconds[job] ?? 0,
      formatSeconds,
      true,
    ]),
  ],
  [...latencyRows("read"), ...latencyRows("write")],
];

/** Against the first run, where there is a difference to see. */
function change(value: number, baseline: number): string {
  if (baseline === 0 || value === baseline) return "";
  const percent = 100 * (value / baseline - 1);
  return percent >= 100
    ? `${(value / baseline).toFixed(1)}x`
    : `${percent > 0 ? "+" : ""}${percent.toFixed(1)}%`;
}

function figures(reports: readonly Report[]): string {
  const cells = (
    show: (report: Report) => string,
    note: (report: Report) => string = () => "",
  ): string[] =>
    reports.flatMap((report, index) =>
      index === 0 ? [show(report)] : [show(report), note(report)],
    );
  const rows = [["", ...cells(({ name }) => name)]];
  for (const section of SECTIONS) {
    for (const [label, value, show, isOptional] of section) {
      if (isOptional && reports.every((report) => value(report) === 0)) continue;
      rows.push([
        label,
        ...cells(
          (report) => show(value(report)),
          (report) => change(value(report), value(reports[0])),
        ),
      ]);
    }
    if (rows[rows.length - 1].length > 0) rows.push([]);
  }
  if (reports[0].verified) {
    const verdict = ({ host }: Report): string =>
      host.verifyFailures === 0 ? "all right" : `${formatCount(host.verifyFailures)} WRONG`;
    rows.push(["reads verified", ...cells(verdict)]);
  }
  rows.push(["wall time", ...cells(({ wall }) => formatSeconds(wall.seconds))]);
  return renderTable(rows);
}

function tenantTable(reports: readonly Report[]): string {
  const row = (
    firmware: string,
    { name, host, latencyUs: { read, write } }: TenantReport,
  ): string[] => [
    name,
    firmware,
    ...[host.reads, host.writes, host.iops].map(formatCount),
    ...[read.mean, read.p99, write.mean, write.p99].map(formatLatency),
  ];
  const header = [
    "tenant",
    "firmware",
    "reads",
    "writes",
    "IOPS",
    "read mean",
    "read p99",
    "write mean",
    "write p99",
  ];
  return renderTable(
    [header, ...reports.flatMap(({ name, tenants }) => tenants.map((tenant) => row(name, tenant)))],
    2,
  );
}

function flowopTables({ name: firmware, tenants }: Report): string[] {
  return tenants.flatMap(({ name, filebench }) => {
    if (filebench === undefined) return [];
    const rows = filebench.flowops.map((flowop) => [
      flowop.name,
      ...[flowop.operations, flowop.operationsPerSecond].map(formatCount),
      flowop.bytes === 0 ? "-" : formatBytes(flowop.bytes),
      ...[flowop.latencyUs.mean, flowop.latencyUs.p99].map(formatLatency),
    ]);
    const total = [
      "all file operations",
      ...[filebench.operations, filebench.operationsPerSecond].map(formatCount),
    ];
    return renderTable([
      [`${name} on ${firmware}`, "operations", "a second", "bytes", "mean", "p99"],
      ...rows,
      total,
    ]);
  });
}

const MOST_CLASSES_SHOWN = 10;

function classTable({ classes }: Report): string[] {
  const used = classes.filter(({ chunks }) => chunks > 0).sort((a, b) => b.chunks - a.chunks);
  if (classes.length < 2 || used.length === 0) return [];
  const rows = used
    .slice(0, MOST_CLASSES_SHOWN)
    .map((one) => [
      String(one.class),
      formatCount(one.chunks),
      ...[one.bytesIn, one.bytesOut].map(formatBytes),
      ...[one.bypassed, one.mispredicted].map(formatCount),
    ]);
  const table = renderTable([
    ["class", "chunks", "in", "out", "bypassed", "mispredicted"],
    ...rows,
  ]);
  const hidden = used.length - rows.length;
  return [hidden === 0 ? table : `${table}\nand ${hidden} smaller, which --json lists`];
}

/** One run, or several side by side. */
export function renderReports(reports: readonly Report[]): string {
  const tenants = reports[0].tenants.length > 1 ? [tenantTable(reports)] : [];
  const classes = reports.length === 1 ? classTable(reports[0]) : [];
  return [
    heading(reports),
    figures(reports),
    ...tenants,
    ...reports.flatMap(flowopTables),
    ...classes,
  ].join("\n\n");
}
