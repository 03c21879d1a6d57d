import { sumOf } from "../ml/statistics";
import { formatBytes, formatCount } from "../sim/units";
import { describeFigure, type Variant } from "./comparison";
import { formatLatency, formatSeconds } from "./describe";
import { CAUSES, type ClassFigures, type Latencies, type Latency, type Report } from "./report";
import { bytesMoved, isWorkUnequal, perWork } from "./work";

const HEADLINES = [
  "IOPS",
  "MB/s",
  "pages programmed",
  "pages programmed, per GiB written",
  "write amplification",
  "read latency, p99",
  "write latency, p99",
];

/** A variant's runs, one for each seed. */
export interface RunGroup {
  readonly name: string;
  readonly runs: readonly Report[];
}

export function groupRuns(runs: readonly Report[], variants?: readonly Variant[]): RunGroup[] {
  if (variants === undefined) return runs.map((run) => ({ name: run.name, runs: [run] }));
  return variants.map((variant) => ({
    name: variant.name,
    runs: variant.runs.map((index) => runs[index]),
  }));
}

/** A row's label, its value for a report, and how to show that. Rows marked optional hide when all zero. */
type Row = [
  label: string,
  value: (report: Report) => number,
  show: (value: number) => string,
  optional?: true,
];

function latencyRows(op: keyof Latencies, shown?: readonly (keyof Latency)[]): Row[] {
  const names: [keyof Latency, string][] = [
    ["mean", "mean"],
    ["p50", "p50"],
    ["p99", "p99"],
    ["p999", "p99.9"],
    ["p9999", "p99.99"],
    ["max", "max"],
  ];
  return names
    .filter(([key]) => shown?.includes(key) ?? true)
    .map(([key, label]) => [
      `${op} latency, ${label}`,
      (report) => report.latencyUs[op][key],
      formatLatency,
      true,
    ]);
}

function causeRows(): Row[] {
  return CAUSES.map((cause) => [
    `  for ${cause}`,
    ({ flash }) => flash.programsBy[cause],
    formatCount,
    true,
  ]);
}

export function formatRate(rate: number): string {
  return rate < 100 ? rate.toPrecision(3) : formatCount(rate);
}

function overClasses(key: keyof ClassFigures): Row[1] {
  return ({ classes }) => sumOf(classes.map((one) => one[key]));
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
    ["IOPS", ({ host }) => host.iops, formatRate],
    ["MB/s", ({ host }) => host.bytesPerSecond / 1e6, formatRate],
  ],
  [
    ["pages programmed", ({ flash }) => flash.programs, formatCount],
    ...causeRows(),
    ["pages written to the SLC cache", ({ counters }) => counters.slcPrograms, formatCount, true],
    ["conflicts between streams", ({ counters }) => counters.streamConflicts, formatCount, true],
    ["chips moved", ({ counters }) => counters.chipMoves, formatCount, true],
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
    ["  of them in extents", ({ counters }) => counters.chunksInExtents, formatCount, true],
    ["extents repacked by GC", ({ counters }) => counters.extentsRepacked, formatCount, true],
    ["chunks bypassed", overClasses("bypassed"), formatCount, true],
    ["chunks compressed in vain", overClasses("mispredicted"), formatCount, true],
    ["dictionaries stored", ({ counters }) => counters.dictionariesStored, formatCount, true],
    ...["command", "classify", "compress", "decompress", "learn", "gc", "policy", "allocator"].map(
      (job): Row => [
        `core time, ${job}`,
        ({ coreSeconds }) => coreSeconds[job] ?? 0,
        formatSeconds,
        true,
      ],
    ),
  ],
  [
    [
      "retries for each page read",
      ({ errorSteps }) => errorSteps?.retriesPerRead ?? 0,
      (mean) => mean.toPrecision(3),
      true,
    ],
    ["soft decodes", ({ counters }) => counters.softDecodes, formatCount, true],
    ["pages rebuilt from parity", ({ counters }) => counters.pagesRebuilt, formatCount, true],
    ["groups refreshed", ({ counters }) => counters.refreshes, formatCount, true],
    ["sectors that could not be read", ({ uber }) => uber?.sectors ?? 0, formatCount, true],
    ["recoveries", ({ recoveries }) => recoveries.length, formatCount, true],
    [
      "longest recovery",
      ({ recoveries }) => recoveries.reduce((most, { seconds }) => Math.max(most, seconds), 0),
      formatSeconds,
      true,
    ],
    ["bad blocks", ({ health }) => health.badBlocks, formatCount, true],
  ],
  [
    ...latencyRows("read"),
    ...latencyRows("write"),
    ...latencyRows("trim", ["mean", "p99"]),
    ...latencyRows("flush", ["mean", "p99"]),
  ],
];

/** Against the first run, where there is a difference to see. */
function change(value: number, baseline: number): string {
  if (baseline === 0 || value === baseline) return "";
  const percent = 100 * (value / baseline - 1);
  return percent >= 100
    ? `${(value / baseline).toFixed(1)}x`
    : `${percent > 0 ? "+" : ""}${percent.toFixed(1)}%`;
}

function customRows(groups: readonly RunGroup[]): Row[] {
  const names = groups.flatMap(({ runs }) =>
    runs.flatMap(({ customCounters }) => Object.keys(customCounters)),
  );
  return [...new Set(names)].map((name) => [
    name,
    ({ customCounters }) => (Object.hasOwn(customCounters, name) ? customCounters[name] : 0),
    formatCount,
  ]);
}

/** The figure, and for all but the first variant, how it differs from the first's. */
function cellsOf([, value, show]: Row, group: RunGroup, first: RunGroup): string[] {
  const { mean, margin, isNoise, difference } = describeFigure(value, group.runs, first.runs);
  const figure =
    margin === undefined || margin === 0
      ? show(mean)
      : `${show(mean)} ±${((100 * margin) / Math.abs(mean)).toFixed(1)}%`;
  if (group === first) return [figure];
  const changed =
    difference?.mean === 0 ? "" : change(mean, describeFigure(value, first.runs).mean);
  return [figure, isNoise === true && changed !== "" ? `${changed} noise` : changed];
}

function verdictOf({ runs }: RunGroup): string {
  const failures = runs.reduce((sum, { host }) => sum + host.verifyFailures, 0);
  return failures === 0 ? "all right" : `${formatCount(failures)} WRONG`;
}

function uberOf({ runs }: RunGroup): string {
  const [sectors, bits] = (["sectors", "bitsRead"] as const).map((key) =>
    runs.reduce((sum, { uber }) => sum + (uber?.[key] ?? 0), 0),
  );
  return bits === 0
    ? "-"
    : `${sectors === 0 ? 0 : (sectors / bits).toExponential(1)} in ${bits.toExponential(1)} bits`;
}

/** The rows that count what writing costs, and those that count what any request does. */
const COSTS_OF_WRITING =
  /^(pages programmed| {2}for |blocks erased|chunks |groups collected|core time, (classify|compress|learn|gc))/;
const COSTS_OF_REQUESTS = /^(pages read|conflicts|core time|soft decodes|pages rebuilt)/;

function scaledToWork(row: Row, runs: readonly Report[]): Row {
  const [label, value, ...rest] = row;
  if (COSTS_OF_WRITING.test(label)) {
    if (!isWorkUnequal(runs)) return row;
    return [
      label.startsWith(" ") ? label : `${label}, per GiB written`,
      perWork(value, true),
      ...rest,
    ];
  }
  if (!COSTS_OF_REQUESTS.test(label) || !isWorkUnequal(runs, bytesMoved)) return row;
  return [`${label}, per GiB moved`, perWork(value, true, bytesMoved), ...rest];
}

/** What streams and parity take of the spare, wherever there are any. */
function spareRows(runs: readonly Report[]): Row[] {
  const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
  const hasStreams = runs.some(({ drive }) => drive.streams > 1);
  const hasParity = runs.some(({ drive }) => drive.parityShare > 0);
  const rows: [isShown: boolean, row: Row][] = [
    [hasParity, ["flash given to parity", ({ drive }) => drive.parityShare, percent]],
    [hasStreams, ["streams", ({ drive }) => drive.streams, formatCount]],
    [
      hasStreams,
      [
        "streams written to",
        ({ streams }) => streams.filter((one) => one.hostPrograms > 0).length,
        formatCount,
      ],
    ],
    [
      hasStreams || hasParity,
      ["spare for GC, estimated", ({ drive }) => drive.gcSpareShare.oneStream, percent],
    ],
    [
      hasStreams,
      ["  if every stream writes", ({ drive }) => drive.gcSpareShare.allStreams, percent],
    ],
  ];
  return rows.flatMap(([isShown, row]) => (isShown ? [row] : []));
}

function shownSections(groups: readonly RunGroup[]): Row[][] {
  const isShown = ([, value, , isOptional]: Row): boolean =>
    isOptional !== true || groups.some(({ runs }) => runs.some((run) => value(run) !== 0));
  const runs = groups.flatMap((group) => group.runs);
  const isCompared = groups.length > 1;
  return [...SECTIONS, spareRows(runs), customRows(groups)].map((rows) =>
    rows.map((row) => (isCompared ? scaledToWork(row, runs) : row)).filter(isShown),
  );
}

/** A row for each variant, under a header. */
export function headlineTable(groups: readonly RunGroup[]): string[][] {
  const isVerified = groups[0].runs[0].verified;
  const rows = shownSections(groups)
    .flat()
    .filter(([label]) => HEADLINES.includes(label));
  return [
    [
      "",
      ...rows.flatMap(([label]) => [label.replace(" latency,", ""), ""]),
      ...(isVerified ? ["reads verified"] : []),
    ],
    ...groups.map((group) => [
      group.name,
      ...rows.flatMap((row) => [...cellsOf(row, group, groups[0]), ""].slice(0, 2)),
      ...(isVerified ? [verdictOf(group)] : []),
    ]),
  ];
}

/** A column for each variant, under a header. An empty row is a gap. */
export function figureTable(groups: readonly RunGroup[]): string[][] {
  const [first] = groups;
  const isVerified = first.runs[0].verified;
  const sections = shownSections(groups);
  const across = (show: (group: RunGroup) => string): string[] =>
    groups.flatMap((group) => (group === first ? [show(group)] : [show(group), ""]));
  return [
    ["", ...across(({ name }) => name)],
    ...sections
      .filter((rows) => rows.length > 0)
      .flatMap((rows) => [
        ...rows.map((row) => [row[0], ...groups.flatMap((group) => cellsOf(row, group, first))]),
        [],
      ]),
    ...(groups.some(({ runs }) => runs[0].uber?.bitsRead) ? [["UBER", ...across(uberOf)]] : []),
    ...(isVerified ? [["reads verified", ...across(verdictOf)]] : []),
    [
      "wall time",
      ...across(({ runs }) => formatSeconds(runs.reduce((sum, { wall }) => sum + wall.seconds, 0))),
    ],
  ];
}

/** What a reader must know to compare the columns. */
export function explainFigures(groups: readonly RunGroup[]): string[] {
  const seeds = Math.max(...groups.map(({ runs }) => runs.length));
  const runs = groups.flatMap((group) => group.runs);
  const idlers = groups.filter(
    ({ runs: [{ drive, streams }] }) =>
      groups.length > 1 &&
      drive.streams > 1 &&
      streams.filter((one) => one.hostPrograms > 0).length === 1,
  );
  const notes: [isNeeded: boolean, text: string][] = [
    [
      seeds > 1,
      `Means of ${seeds} seeds, with 95% confidence intervals. A change is noise if its own interval, seed against seed, holds zero.`,
    ],
    [
      groups.length > 1 && (isWorkUnequal(runs, bytesMoved) || isWorkUnequal(runs)),
      "The runs did different amounts of work, so the drive's counts are given for each GiB of the host's.",
    ],
    [
      idlers.length > 0,
      `${idlers.map(({ name }) => name).join(", ")} wrote to only one of its streams. The others hold no group open, and cost only the core time of the policy that chooses.`,
    ],
  ];
  return notes.flatMap(([isNeeded, text]) => (isNeeded ? text : []));
}
