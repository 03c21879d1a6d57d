import { type Chart, lineChart, type NamedSeries, PALETTE } from "../../../report/charts";
import { formatLatency, formatSeconds } from "../../../report/describe";
import type { LiveView } from "../../../report/live-page";
import { printable } from "../../../sim/errors";
import { countOf, formatCount } from "../../../sim/units";
import type { DriveHistory, History } from "./history";
import { CHARTS, COUNTER_PREFIX } from "./readings";

const MOST_CHARTS = 32;
const MOST_LINES = 48;
/** The burst that fills the write buffer would flatten all that follows, and is by then too narrow to read. */
const HIDDEN_START_SHARE = 0.005;
const DASHES = ["solid", "dashed", "dotted"];

function latestOf({ points }: DriveHistory, chart: string, line?: string): number | undefined {
  for (const { readings } of points.toReversed()) {
    const found = readings.find((one) => one.chart === chart && one.line === line);
    if (found !== undefined) return found.value;
  }
  return undefined;
}

function rowOf(drive: DriveHistory): string[] {
  const cell = (value: number | undefined, show: (value: number) => string): string =>
    value === undefined ? "-" : show(value);
  return [
    printable(drive.name),
    drive.state,
    printable(drive.workload),
    cell(drive.points.at(-1)?.seconds, formatSeconds),
    cell(latestOf(drive, "IOPS"), formatCount),
    cell(latestOf(drive, "Read latency", "p99"), formatLatency),
    cell(latestOf(drive, "Write latency", "p99"), formatLatency),
    cell(latestOf(drive, "Write amplification"), (ratio) => ratio.toFixed(2)),
  ];
}

/** A colour for each drive, and a dash for each of its lines. A lone drive's lines get the colours. */
function chartsOf(drives: readonly DriveHistory[]): Chart[] {
  type Line = NamedSeries<number[]> & { data: number[][] };
  const charts = new Map(Object.keys(CHARTS).map((title) => [title, new Map<string, Line>()]));
  for (const [place, { name, state, points }] of drives.entries()) {
    const label = state === "lost" || state === "failed" ? `${name} (${state})` : name;
    const lineCounts = new Map<string, number>();
    const fromSeconds = HIDDEN_START_SHARE * (points.at(-1)?.seconds ?? 0);
    for (const { seconds, readings } of points.filter((one) => one.seconds >= fromSeconds)) {
      for (const { chart, line, value } of readings) {
        if (!charts.has(chart) && charts.size < MOST_CHARTS) charts.set(chart, new Map());
        const [lines, key] = [charts.get(chart), `${place} ${line}`];
        if (lines !== undefined && !lines.has(key) && lines.size < MOST_LINES) {
          const nth = lineCounts.get(chart) ?? 0;
          lineCounts.set(chart, nth + 1);
          lines.set(key, {
            name: printable(line === undefined ? label : `${label}: ${line}`),
            color: PALETTE[(drives.length === 1 ? nth : place) % PALETTE.length],
            lineStyle: { type: DASHES[drives.length === 1 ? 0 : nth % DASHES.length] },
            data: [],
          });
        }
        lines?.get(key)?.data.push([seconds, value]);
      }
    }
  }
  return [...charts].flatMap(([title, lines]) => {
    if (lines.size === 0) return [];
    const [unit, note] = title.startsWith(COUNTER_PREFIX)
      ? ["count", "Your firmware's own, since the start."]
      : CHARTS[title];
    const [x, y] = [
      { name: "simulated time, s", fitsData: true },
      { name: unit, isLog: unit === "µs" },
    ];
    return { ...lineChart(printable(title), x, y, [...lines.values()]), note };
  });
}

export function viewOf(history: History): LiveView {
  const drives = [...history.drives.values()];
  const drawable = drives.filter(({ points }) => points.length > 0);
  const { passedOver } = history.messages;
  const states = [...new Set(drives.map(({ state }) => state))].map(
    (state) => `${drives.filter((drive) => drive.state === state).length} ${state}`,
  );
  const remarks: [isDue: boolean, text: string][] = [
    [!history.isConnected, "The broker has gone away. The page goes on when it is back."],
    [
      true,
      drives.length === 0
        ? "No drive has been heard yet."
        : `${countOf(drives.length, "drive")}: ${states.join(", ")}.`,
    ],
    [drawable.length > PALETTE.length, `The charts have the newest ${PALETTE.length}.`],
    [history.forgottenDrives > 0, `Forgot ${countOf(history.forgottenDrives, "older drive")}.`],
    [
      passedOver > 0,
      `Passed over ${countOf(passedOver, "message")} that came twice, came late or was not nandlab's.`,
    ],
  ];
  return {
    version: history.version,
    finding: remarks.flatMap(([isDue, text]) => (isDue ? text : [])).join(" "),
    table: [
      ["drive", "state", "workload", "simulated", "IOPS", "read p99", "write p99", "amplification"],
      ...drives.map(rowOf),
    ],
    charts: chartsOf(drawable.slice(-PALETTE.length)),
  };
}
