import { meanOf } from "../ml/statistics";
import { printable } from "../sim/errors";
import { MiB } from "../sim/units";
import { type Breakdown, type LatencyPart, PART_LABELS, type SeriesPoint } from "./breakdown";
import { barChart, type Chart, heatMap, lineChart, PALETTE } from "./charts";
import { describePartial, type Runs } from "./comparison";
import { attributed, describeSetup } from "./describe";
import { explainFigures, figureTable, groupRuns, headlineTable } from "./figure-table";
import { findingOfRuns, limitingNotices } from "./finding";
import type { Page, Section } from "./page";
import { partTables } from "./part-tables";
import { CAUSES, type Report } from "./report";
import { sweepSections } from "./sweep-charts";
import { isWorkUnequal, perWork } from "./work";

const MOST_CLASSES = 16;
const MOST_MARKS = 12;
/** The buffer programs in bursts, so amplification over a single step would be all spikes. */
const AMPLIFICATION_STEPS = 8;
const OPS = ["read", "write"] as const;

const PART_COLORS: Readonly<Record<LatencyPart, string>> = {
  queueing: "#94a3b8",
  core: "#7c5cd6",
  mapMiss: "#c2409a",
  bufferStall: "#f2c14e",
  behindHost: "#e8850c",
  behindGc: "#d1495b",
  array: "#2563eb",
  channel: "#56b4e9",
  retry: "#a0622d",
  codec: "#0f9d76",
  link: "#334155",
  engine: "#84cc16",
};

/** A variant's first run. */
type Shown = Report & { readonly breakdown: Breakdown; readonly color: string };

function opsOf(runs: readonly Shown[]): (typeof OPS)[number][] {
  return OPS.filter((op) => runs.some(({ breakdown }) => breakdown.tailUs[op].length > 0));
}

function tails(runs: readonly Shown[]): Section {
  const labels = runs[0].breakdown.tailUs.percentiles.map((percent) => `p${percent}`);
  const charts = opsOf(runs).map((op) =>
    lineChart(
      `Latency of ${op}s`,
      { name: "percentile", labels, labelStep: 10 },
      { name: "µs", isLog: true },
      runs.map(({ name, color, breakdown, host }) => ({
        name,
        color,
        // Past the slowest request, there is nothing to show.
        data: breakdown.tailUs[op].filter(
          (_, step) => 100 - breakdown.tailUs.percentiles[step] >= 100 / host[`${op}s`],
        ),
      })),
    ),
  );
  return {
    title: "Tail latency",
    notes: ["The time within which that share of the requests ended. Lower is better."],
    charts,
  };
}

function split(runs: readonly Shown[]): Section {
  const charts = (["mean", "slowest"] as const).flatMap((which) =>
    opsOf(runs).map((op) =>
      barChart(
        which === "mean" ? `The mean ${op}` : `The slowest 1% of ${op}s`,
        "µs",
        runs.map(({ name }) => name),
        (Object.keys(PART_LABELS) as LatencyPart[]).map((part) => ({
          name: PART_LABELS[part],
          color: PART_COLORS[part],
          data: runs.map(({ breakdown }) => breakdown.latencyUs[op][which][part]),
        })),
      ),
    ),
  );
  return {
    title: "Where the time went",
    notes: [
      "Each bar is a request's time, split by what it waited for. The widest part is the one to shorten.",
    ],
    charts,
  };
}

/** With a warm-up, the whole run comes first, as the measured part may be a small end of it. */
function overTime(runs: readonly Shown[]): Section {
  const [{ breakdown: first }] = runs;
  const stretches = (first.stretches ?? []).slice(0, MOST_MARKS);
  const chartsOf = (isWhole: boolean): Chart[] => {
    const seriesOf = ({ breakdown }: Shown): readonly SeriesPoint[] =>
      (isWhole ? breakdown.wholeSeries : undefined) ?? breakdown.series;
    const perSecond = runs.every((run) => (seriesOf(run).at(-1)?.seconds ?? 0) < 1) ? 1000 : 1;
    const marks = stretches.flatMap(({ phase, startSeconds }, index) => {
      const at = perSecond * (startSeconds - (isWhole ? 0 : stretches[0].startSeconds));
      if (isWhole) return index === 0 ? { name: "warm-up ends", at } : [];
      return stretches.length > 1 ? { name: printable(phase), at } : [];
    });
    const chart = (
      title: string,
      unit: string,
      rate: (since: (key: keyof SeriesPoint, steps?: number) => number) => number,
    ): Chart =>
      lineChart(
        isWhole ? `${title}, with the warm-up` : title,
        { name: `simulated time, ${perSecond > 1 ? "ms" : "s"}`, marks },
        { name: unit },
        runs.map((run) => ({
          name: run.name,
          color: run.color,
          data: seriesOf(run)
            .map((point, index, series) => [
              point.seconds * perSecond,
              rate((key, steps = 1) => point[key] - (series[index - steps]?.[key] ?? 0)),
            ])
            .filter(([, value]) => Number.isFinite(value)),
        })),
      );
    const throughput = chart(
      "Throughput",
      "MiB/s",
      (since) => (since("bytesRead") + since("bytesWritten")) / MiB / since("seconds"),
    );
    const amplification = chart(
      "Write amplification over a moving window",
      "programmed / written",
      // Once the host stops writing, GC's last programs would be set against next to nothing.
      (since) =>
        since("bytesWritten") === 0
          ? NaN
          : since("bytesProgrammed", AMPLIFICATION_STEPS) /
            since("bytesWritten", AMPLIFICATION_STEPS),
    );
    return runs.some(({ host }) => host.writes > 0) ? [throughput, amplification] : [throughput];
  };
  const hasMarks = first.wholeSeries !== undefined || stretches.length > 1;
  return {
    title: "Over time",
    notes: [
      "Level lines mean a steady state. Where they still climb or fall, the run's means depend on its length.",
      ...(hasMarks && runs.length > 1 ? [`The dashed marks are those of ${runs[0].name}.`] : []),
    ],
    charts: [...(first.wholeSeries === undefined ? [] : chartsOf(true)), ...chartsOf(false)],
  };
}

function work(runs: readonly Shown[]): Section {
  const names = runs.map(({ name }) => name);
  const isUnequal = isWorkUnequal(runs);
  const causeColors = [
    PALETTE[0],
    PART_COLORS.behindGc,
    PALETTE[1],
    PALETTE[2],
    PALETTE[5],
    PALETTE[8],
    PALETTE[4],
  ];
  const causes = CAUSES.map((cause, index) => ({
    name: cause,
    color: causeColors[index],
    data: runs.map(perWork(({ flash }) => flash.programsBy[cause], isUnequal)),
  }));
  const useColors = {
    cores: PART_COLORS.core,
    channels: PART_COLORS.channel,
    dies: PART_COLORS.array,
    engine: PART_COLORS.engine,
  };
  const use = (Object.keys(useColors) as (keyof typeof useColors)[])
    .filter((units) => runs.some(({ breakdown }) => units in breakdown.use))
    .map((units) => ({
      name: units,
      color: useColors[units],
      data: runs.map(({ breakdown }) => 100 * meanOf(breakdown.use[units] ?? [0])),
    }));
  return {
    title: "Work",
    notes: [
      "Fewer programs mean less wear. A part that is in use nearly all of the time limits the throughput.",
    ],
    charts: [
      barChart(
        "Programs by cause",
        isUnequal ? "pages for each GiB written" : "pages",
        names,
        causes,
      ),
      barChart("Mean use", "% of the time", names, use, "grouped"),
    ],
  };
}

function dieUse(runs: readonly Shown[]): Section {
  const charts = runs.map(({ name, breakdown, drive }) => {
    const perChannel = drive.chipsPerChannel * drive.diesPerChip;
    const rows = Array.from({ length: drive.channels }, (_, channel) =>
      breakdown.use.dies
        .slice(channel * perChannel, (channel + 1) * perChannel)
        .map((share) => Math.round(100 * share)),
    );
    return heatMap(name, { name: "die on the channel" }, { name: "channel" }, rows, [0, 100]);
  });
  return { title: "Die use", notes: ["Percent of the time that each die was busy."], charts };
}

function wear(runs: readonly Shown[]): Section {
  const most = runs
    .flatMap(({ breakdown }) => breakdown.wear.flat())
    .reduce((a, b) => Math.max(a, b));
  const charts = runs.map(({ name, breakdown, drive }) => {
    const labels = breakdown.wear[0].map((_, band, { length }) =>
      String(Math.floor((band * drive.blocksPerPlane) / length)),
    );
    return heatMap(name, { name: "block in the plane", labels }, { name: "die" }, breakdown.wear, [
      0,
      Math.max(1, Math.ceil(most)),
    ]);
  });
  return {
    title: "Wear",
    notes: [
      most === 0 ? "No block was erased." : "Erases of each block, preconditioning included.",
    ],
    charts,
  };
}

function compression(runs: readonly Shown[]): Section {
  const charts = runs.flatMap(({ name, classes }) => {
    const largest = classes
      .filter(({ chunks }) => chunks > 0)
      .sort((a, b) => b.bytesIn - a.bytesIn)
      .slice(0, MOST_CLASSES);
    if (largest.length === 0) return [];
    const labels = largest.map((one) => `class ${one.class}${one.bypassed > 0 ? " (bypass)" : ""}`);
    return barChart(name, "MiB", labels, [
      { name: "stored", color: PALETTE[0], data: largest.map(({ bytesOut }) => bytesOut / MiB) },
      {
        name: "saved",
        color: "#a7e3cf",
        data: largest.map(({ bytesIn, bytesOut }) => (bytesIn - bytesOut) / MiB),
      },
    ]);
  });
  return {
    title: "Compression by class",
    notes: ["What each class of content took on flash, and what it saved."],
    charts,
  };
}

/** The runs must have breakdowns. */
export function describeRuns(all: Runs): Page {
  const { runs: reports, variants } = all;
  const groups = groupRuns(reports, variants);
  const shown = groups
    .slice(0, PALETTE.length)
    .map(
      ({ name, runs }, index) =>
        ({ ...runs[0], name: printable(name), color: PALETTE[index] }) as Shown,
    );
  const charted = [tails, split, overTime, work, dieUse, wear, compression].map((section) =>
    section(shown),
  );
  const notices = [...new Set(reports.flatMap((report) => report.notices))];
  const attribute = (notice: string): string => {
    const having = groups.filter(({ runs }) => runs.some((run) => run.notices.includes(notice)));
    return attributed(
      notice,
      having.map(({ name }) => name),
      groups.map(({ name }) => name),
    );
  };
  return {
    title: reports[0].tenants.map(({ name }) => name).join(" + "),
    finding: [findingOfRuns(groups, variants), ...limitingNotices(notices, attribute)],
    facts: [
      ...describePartial(all),
      ...describeSetup(reports),
      ...(groups[0].runs.length === 1 ? [] : [["charts", `of seed ${reports[0].seed}`]]),
      ...(groups.length > shown.length
        ? [["charts", `of the first ${shown.length} variants`]]
        : []),
    ],
    sections: [
      {
        title: "In short",
        notes: explainFigures(groups),
        table: headlineTable(groups),
      },
      ...sweepSections(variants),
      ...charted.filter(({ charts = [] }) => charts.length > 0),
      ...partTables(groups.map(({ runs }) => runs[0])),
      { title: "All figures", table: figureTable(groups) },
      ...(notices.length > 0 ? [{ title: "Notices", notes: notices.map(attribute) }] : []),
    ],
  };
}
