import { barChart, lineChart } from "../../report/charts";
import type { Page } from "../../report/page";
import { countOf } from "../../sim/units";
import type { Graded, TuneReport } from "./types";

export function tuningFacts(report: TuneReport): string[][] {
  const { workload, category, simulations, converged } = report;
  return [
    ["workload", workload],
    ["category", category.isNew ? "a new one" : `that of ${category.name}`],
    [
      "search",
      `${countOf(simulations, "drive")}, until ${converged ? "it converged" : "the budget ran out"}`,
    ],
  ];
}

export function changeTable({ best }: TuneReport): string[][] {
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
  return {
    title: `tuning for ${report.workload}`,
    facts: tuningFacts(report),
    sections: [
      { title: "Gains", table: gainTable(report) },
      { title: "The drive", table: changeTable(report), charts: [course] },
      ...(swept.length > 0 ? [{ title: "What matters", charts: [sweeps, lasso] }] : []),
    ],
  };
}
