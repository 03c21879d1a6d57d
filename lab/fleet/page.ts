import { quantile } from "../../ml/statistics";
import { barChart, type Chart, lineChart, scatterChart } from "../../report/charts";
import { formatLatency } from "../../report/describe";
import { listInWords } from "../../report/finding";
import type { Page } from "../../report/page";
import { countOf, formatCount } from "../../sim/units";
import type { FlaggedSample, Fleet, FleetMap, FleetScores, Population } from "./types";

const MOST_CHARTED = 12;
const BINS = 40;

/** Runs of neighbouring steps are given by their ends. */
function describeCauses(causes: readonly string[], steps: readonly string[]): string {
  const follows = (index: number): boolean =>
    index < causes.length &&
    steps[steps.indexOf(causes[index]) - 1] === causes[index - 1] &&
    index > 0;
  const parts = causes.flatMap((step, index) =>
    !follows(index) ? [`, ${step}`] : follows(index + 1) ? [] : [` to ${step}`],
  );
  return parts.join("").slice(2) || "low counts";
}

export function fleetTable({ drives }: Fleet): string[][] {
  const rows = [...new Set(drives.map(({ workload }) => workload))].map((name) => {
    const members = drives.filter(({ workload }) => workload === name);
    const medianP99 = (checkpoint: number): string =>
      formatLatency(
        quantile(
          members.map(({ checkpoints }) => checkpoints.at(checkpoint)?.readLatencyUs.p99 ?? 0),
          0.5,
        ),
      );
    const errors = members
      .flatMap(({ checkpoints }) => checkpoints)
      .reduce((sum, { hostErrors }) => sum + hostErrors, 0);
    return [
      name,
      ...[members.length, members.filter(({ weakDies }) => weakDies.length > 0).length, errors].map(
        formatCount,
      ),
      medianP99(0),
      medianP99(-1),
    ];
  });
  return [["workload", "drives", "weak", "host errors", "median read p99, first", "last"], ...rows];
}

export const RELIABILITY_NOTE =
  "JESD218 allows an FFR of 3%, and a UBER of 1e-15 for client drives or 1e-16 for enterprise ones, each at its upper limit of 60% confidence. " +
  "A sample reads far too few bits to show that UBER.";

export function reliabilityTable({ reliability = [] }: Fleet): string[][] {
  const percent = (share: number): string =>
    `${(100 * share).toPrecision(2).replace("1.0e+2", "100")}%`;
  const rate = (value: number): string => (value === 0 ? "0" : value.toExponential(1));
  return [
    ["kind", "drives", "read-only", "FFR", "at most", "sectors lost", "UBER", "at most"],
    ...reliability.map(({ kind = "all", drives, ffr, uber }) => [
      kind,
      ...[drives, ffr.failures].map(formatCount),
      ffr.rate === 0 ? "0" : percent(ffr.rate),
      percent(ffr.upperLimit),
      formatCount(uber.sectors),
      ...[uber.rate, uber.upperLimit].map(rate),
    ]),
  ];
}

function formatAmount(value: number): string {
  return Math.abs(value) >= 100 || Number.isInteger(value)
    ? formatCount(value)
    : value.toPrecision(3);
}

function reasonOf({ evidence, score }: FlaggedSample, { threshold }: Population): string {
  if (evidence === undefined)
    return `its score of ${score.toFixed(2)} is over ${threshold.toFixed(2)}`;
  const { step, count, median } = evidence;
  return `${step} is ${formatAmount(count)}, against a median of ${formatAmount(median)}`;
}

/** The first four columns are text. */
export function flaggedTable(
  { steps, populations, flagged }: FleetScores,
  most: number,
): string[][] {
  const rows = flagged.slice(0, most).map((sample) => {
    const { name, score, population, causes, course } = sample;
    const { workload, kind = "", samples } = populations[population];
    const cause = describeCauses(causes, steps);
    return [
      name,
      [workload, kind].filter(Boolean).join(" on "),
      reasonOf(sample, populations[population]),
      cause.length > 70 ? `${cause.slice(0, 67)}...` : cause,
      score.toFixed(2),
      `${course.map(({ rank }) => rank).join(", ")} of ${formatCount(samples)}`,
    ];
  });
  return [
    ["sample", "workload", "why", "steps used unusually often", "score", "rank, by checkpoint"],
    ...rows,
  ];
}

function histogram({ scores }: FleetScores): Chart {
  const most = scores.reduce((a, b) => Math.max(a, b), 1);
  const counts = new Array<number>(BINS).fill(0);
  for (const score of scores) counts[Math.min(BINS - 1, Math.floor((BINS * score) / most))]++;
  const data = counts.map((count, bin) => [
    ((bin + 0.5) * most) / BINS,
    (100 * count) / scores.length,
  ]);
  return lineChart("All scores", { name: "score" }, { name: "% of rows" }, [
    { name: "rows", data },
  ]);
}

function stepChart(
  { steps, populations }: FleetScores,
  { name, population, counts, stepScores }: FlaggedSample,
): Chart {
  const { p99, p999, healthy } = populations[population];
  const x = { name: "step", labels: steps };
  if (healthy === undefined)
    return lineChart(`${name}: score by step`, x, { name: "score" }, [
      { name, data: stepScores },
      { name: "p99", data: p99 },
      { name: "p99.9", data: p999 },
    ]);
  const points = (values: readonly number[]): number[][] =>
    values.map((value, step) => [step, value]).filter(([, value]) => value > 0);
  return lineChart(`${name}: count by step`, x, { name: "count", isLog: true }, [
    { name, data: points(counts) },
    { name: "healthy limit", data: points(healthy.map(({ limit = 0 }) => limit)) },
    { name: "median", data: points(healthy.map(({ median }) => median)) },
  ]);
}

function findingOfScores({ flagged, populations }: FleetScores, byShare: boolean): string {
  if (flagged.length === 0)
    return byShare
      ? "Nothing is flagged, as no score stands above the rest."
      : "Nothing is flagged: no count is far enough above those of its population.";
  const [worst] = flagged;
  const rule = byShare
    ? "by rank, which flags some in a healthy fleet too"
    : "for counts far above their population's";
  return `Flagged ${countOf(flagged.length, "sample")}, ${rule}. The first is ${worst.name}: ${reasonOf(worst, populations[worst.population])}.`;
}

export function scorePage(
  source: string,
  scores: FleetScores,
  byShare: boolean,
  notices: readonly string[],
): Page {
  const charted = scores.flagged.slice(0, MOST_CHARTED);
  const labels = [...new Set(scores.populations.map(({ checkpoint }) => checkpoint))];
  const courses = charted.map(({ name, course }) => ({
    name,
    data: course.map(({ checkpoint, score }) => [labels.indexOf(checkpoint), score]),
  }));
  return {
    title: "fleet scores",
    finding: [findingOfScores(scores, byShare), ...notices],
    facts: [
      [
        "counts",
        `${source}: ${countOf(scores.scores.length, "row")} of ${countOf(scores.steps.length, "step")}`,
      ],
      ["flagged", countOf(scores.flagged.length, "sample")],
    ],
    sections: [
      {
        title: "Scores",
        notes: [
          "ECOD's score says how unusual a sample's counts are within its population, in either direction. A high one alone does not make it sick.",
        ],
        charts: [
          histogram(scores),
          ...(labels.length > 1
            ? [
                lineChart(
                  "The highest, over time",
                  { name: "checkpoint", labels },
                  { name: "score" },
                  courses,
                ),
              ]
            : []),
        ],
      },
      ...(charted.length === 0
        ? []
        : [
            {
              title: "Flagged",
              notes: [
                byShare
                  ? "Each chart has a sample's score for every error step, beside the scores that 99% and 99.9% of its population stay under."
                  : "Each chart shows how often a sample used each error step. Where it is above the healthy limit of its population, that step is a cause. Zeros are left out.",
                "Steps further right cost a read more time.",
              ],
              table: flaggedTable(scores, 200),
              textColumns: 4,
              charts: charted.map((sample) => stepChart(scores, sample)),
            },
          ]),
    ],
  };
}

export function mapTable({ points }: FleetMap): string[][] {
  const rows = points.map(({ workload, isPlaced, nearest, position }) => [
    isPlaced ? `${workload} (placed)` : workload,
    nearest,
    ...position.map((value) => value.toFixed(2)),
  ]);
  return [["workload", "nearest", "component 1", "2", "3"], ...rows];
}

export function describeVariance({ varianceShares, fit }: FleetMap): string {
  const share = varianceShares.slice(0, 3).reduce((sum, one) => sum + one, 0);
  return `Three components hold ${(100 * share).toFixed(1)}% of the variance, with ECOD fitted ${fit === "pooled" ? "on all classes together" : "inside each class"}.`;
}

function findingOfMap(map: FleetMap): string {
  const placed = map.points.filter(({ isPlaced }) => isPlaced);
  const pairs = (placed.length > 0 ? placed : map.points)
    .slice(0, 3)
    .map(({ workload, nearest }) => `${workload} is most like ${nearest}`);
  return `In their use of the error steps, ${listInWords(pairs)}. ${describeVariance(map)}`;
}

export function mapPage(source: string, map: FleetMap): Page {
  const { points, steps, varianceShares } = map;
  const view = ([x, y]: number[]): Chart =>
    scatterChart(
      `Components ${x + 1} and ${y + 1}`,
      { name: `component ${x + 1}` },
      { name: `component ${y + 1}` },
      points.map(({ workload, isPlaced, position }) => ({
        name: isPlaced ? `${workload} (placed)` : workload,
        data: [[position[x], position[y]]],
      })),
    );
  const scree = barChart(
    "Scree plot",
    "% of the variance",
    varianceShares.map((_, index) => `component ${index + 1}`),
    [{ name: "variance", data: varianceShares.map((share) => 100 * share) }],
  );
  const medians = lineChart(
    "Median score by step",
    { name: "step", labels: steps },
    { name: "score" },
    points.map(({ workload, medianScores }) => ({ name: workload, data: medianScores })),
  );
  return {
    title: "workload map",
    finding: [findingOfMap(map)],
    facts: [["counts", source]],
    sections: [
      {
        title: "The map",
        notes: [
          "Each point is a workload. Those that lie close together use the error steps alike, so one may stand in for the other in a test.",
        ],
        table: mapTable(map),
        charts: [
          [0, 1],
          [0, 2],
          [1, 2],
        ].map(view),
      },
      {
        title: "What it is made of",
        notes: [
          "If the first three bars hold most of the variance, the map leaves little out. The lines show which steps set the workloads apart.",
        ],
        charts: [scree, medians],
      },
    ],
  };
}
