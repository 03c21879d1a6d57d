import { barChart, lineChart } from "../../report/charts";
import type { Page } from "../../report/page";
import { countOf } from "../../sim/units";
import { MOST_COST } from "./limits";
import type { Graded, TuneReport } from "./types";
import { describePurchases, doubtsOf, findingOf, formatShare } from "./words";

export function tuningFacts(report: TuneReport): string[][] {
  const { workload, category, simulations, converged, load, maxCost } = report;
  return [
    ["workload", workload],
    ["category", category.isNew ? "a new one" : `that of ${category.name}`],
    [
      "pace",
      load === undefined
        ? "each workload's own"
        : `${formatShare(load)} of the starting drive's throughput`,
    ],
    ["cost", maxCost < MOST_COST ? `at most ${maxCost} times the starting drive's` : "no limit"],
    [
      "search",
      `${countOf(simulations, "drive")}, until ${converged ? "it converged" : "the budget ran out"}`,
    ],
  ];
}

export function frontTable({ front }: TuneReport): string[][] {
  return [
    ["the best for a cost of", "latency, searched", "throughput", "grade", "changes"],
    ...front.map(({ cost, latency, throughput, grade, changes }) => [
      `${cost.toFixed(3)}x`,
      ...[latency, throughput].map((gain) => `${gain.toFixed(2)}x`),
      grade.toFixed(3),
      String(changes.length),
    ]),
  ];
}

function changeTable({ best }: TuneReport): string[][] {
  if (best.changes.length === 0) return [["No drive that was tried beat the starting one."]];
  return [["setting", "from", "to"], ...best.changes.map(({ name, from, to }) => [name, from, to])];
}

export function gainTable({ best, heldOut, fullSize }: TuneReport): string[][] {
  const parts: [string, Graded][] = [
    ["searched", best],
    ["held out", heldOut],
    ...(fullSize ? [["full size", fullSize] as [string, Graded]] : []),
  ];
  const gains = parts.map(([, { target, others }]) => [target, ...others]);
  const times = (gain: number | undefined): string =>
    gain === undefined ? "-" : `${gain.toFixed(2)}x`;
  return [
    ["times better", ...parts.flatMap(([part]) => [`latency, ${part}`, "throughput"])],
    ...gains[0].map(({ name }, index) => [
      index === 0 ? `${name} (target)` : name,
      ...gains.flatMap((all) => {
        const gain = index === 0 ? all[0] : all.slice(1).find((other) => other.name === name);
        return [times(gain?.latency), times(gain?.throughput)];
      }),
    ]),
    ["grade", ...parts.flatMap(([, { grade }]) => ["", grade.toFixed(3)])],
  ];
}

export function describeTuning(report: TuneReport): Page {
  const swept = report.parameters.filter(({ sweep }) => sweep.length > 0);
  const fitted = report.parameters.filter(({ coefficient }) => coefficient !== undefined);
  const sweeps = barChart(
    "Coarse sweep: the largest change in grade",
    "grade",
    swept.map(({ name }) => name),
    [1, -1].map((sign) => ({
      name: sign > 0 ? "gain" : "loss",
      data: swept.map(({ sweep }) => Math.max(0, ...sweep.map(({ grade }) => sign * grade))),
    })),
    "grouped",
  );
  const lasso = barChart(
    "LASSO: the size of each coefficient",
    "grade over the whole range",
    fitted.map(({ name }) => name),
    [true, false].map((kept) => ({
      name: kept ? "searched" : "dropped",
      data: fitted.map(({ coefficient = 0, isKept }) =>
        isKept === kept ? Math.abs(coefficient) : 0,
      ),
    })),
  );
  let best = -Infinity;
  const course = lineChart(
    "The best grade so far",
    { name: "drives simulated" },
    { name: "grade" },
    [
      {
        name: "grade",
        data: report.history.map((grade, index) => [
          index + 1,
          (best = Math.max(best, grade ?? best)),
        ]),
      },
    ],
  );
  const front = lineChart(
    "The best drive for each cost",
    { name: "cost, as a multiple of the starting drive's", fitsData: true },
    { name: "times better" },
    (["latency", "throughput"] as const).map((name) => ({
      name,
      showSymbol: true,
      data: report.front.map((point) => [point.cost, point[name]]),
    })),
  );
  return {
    title: `tuning for ${report.workload}`,
    finding: [findingOf(report), ...doubtsOf(report)],
    facts: tuningFacts(report),
    sections: [
      {
        title: "What each change bought",
        notes: describePurchases(report),
        table: changeTable(report),
      },
      {
        title: "Gains",
        notes: [
          "Over 1 is better than the starting drive. Quote the held-out columns: the search never saw those requests.",
        ],
        table: gainTable(report),
      },
      {
        title: "Cost against gain",
        notes: [
          "Each point is a drive that no cheaper one beat in grade, so up and to the left is better. Where the lines level off, more money buys nothing.",
          "If the best grade was still rising at the end, a larger --budget would find more.",
        ],
        table: frontTable(report),
        charts: [front, course],
      },
      ...(swept.length > 0
        ? [
            {
              title: "What matters",
              notes: [
                "A long bar is a setting that moves the grade. Those with short ones were not searched.",
              ],
              charts: [sweeps, lasso],
            },
          ]
        : []),
    ],
  };
}
