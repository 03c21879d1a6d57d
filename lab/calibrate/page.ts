import { type Chart, lineChart, PALETTE, scatterChart } from "../../report/charts";
import type { Page } from "../../report/page";
import { countOf, formatCount } from "../../sim/units";
import { errorOf } from "./compared";
import type { Agreement, Calibration, ComparedFigures, ErrorSummary, Speed } from "./types";

const FIGURE_NAMES = { iops: "IOPS", meanUs: "mean latency, µs", p99Us: "p99, µs" };

function percent(share: number): string {
  return `${(100 * share).toFixed(Math.abs(share) < 0.1 ? 1 : 0)}%`;
}

export function agreementLines(agreement: readonly Agreement[]): string[] {
  const said = (name: string, errors: ErrorSummary | undefined): string[] =>
    errors === undefined
      ? []
      : [
          `${name} off by ${percent(errors.median)} at the median and ${percent(errors.worst)} at worst`,
        ];
  return agreement.map(
    ({ use, results, iops, p99 }) =>
      `${countOf(results, "result")} ${use}: ${[...said("IOPS", iops), ...said("p99", p99)].join("; ") || "nothing to compare"}.`,
  );
}

function cellsOf(figures: ComparedFigures, figure: keyof Speed): string[] {
  const [wanted, got] = [figures.measured[figure], figures.simulated[figure]];
  const shown = (value: number | undefined): string =>
    value === undefined ? "-" : value < 100 ? value.toFixed(1) : formatCount(Math.round(value));
  const error = errorOf(figures, figure);
  const missing = wanted === undefined ? "" : "at rate";
  return [
    shown(wanted),
    shown(got),
    error === undefined ? missing : `${error < 0 ? "" : "+"}${percent(error)}`,
  ];
}

export function resultTable({ results }: Calibration): string[][] {
  const shown = ["iops", "meanUs", "p99Us"] as const;
  const titles = { iops: "IOPS", meanUs: "mean µs", p99Us: "p99 µs" };
  return [
    ["result", "use", "op", ...shown.flatMap((figure) => [titles[figure], "simulated", "error"])],
    ...results.flatMap(({ name, use, figures }) =>
      figures.map((one, index) => [
        index === 0 ? name : "",
        index === 0 ? use : "",
        one.op,
        ...shown.flatMap((figure) => cellsOf(one, figure)),
      ]),
    ),
  ];
}

export function valueTable({ values }: Calibration): string[][] {
  return [
    ["setting", "value", "origin"],
    ...values.map(({ name, value, origin }) => [name, value, origin]),
  ];
}

/** A load whose depth is all that varies, with whatever ran beside it. */
function curvesOf({ results }: Calibration): Map<string, ComparedFigures[]> {
  const curves = new Map<string, ComparedFigures[]>();
  for (const { figures } of results) {
    for (const one of figures) {
      const others = figures.filter(({ load }) => load !== one.load);
      const op =
        figures.filter(({ load }) => load === one.load).length > 1 ? `, its ${one.op}s` : "";
      const name = `${one.load}${op}${others.map(({ load, depth }) => `, beside ${load} at depth ${depth}`).join("")}`;
      curves.set(
        name,
        [...(curves.get(name) ?? []), one].toSorted((a, b) => a.depth - b.depth),
      );
    }
  }
  return new Map(
    [...curves].filter(([, points]) => new Set(points.map(({ depth }) => depth)).size > 2),
  );
}

function curveChart(points: readonly ComparedFigures[], figure: keyof Speed): Chart {
  const series = (["measured", "simulated"] as const).map((side) => ({
    name: side,
    data: points.flatMap((one) =>
      one.measured[figure] === undefined ? [] : [[one.depth, one[side][figure] ?? 0]],
    ),
    showSymbol: true,
  }));
  const name = FIGURE_NAMES[figure];
  return lineChart(
    name,
    { name: "requests in flight", isLog: true },
    { name: "", isLog: figure !== "iops" },
    series,
  );
}

function agreementChart({ results }: Calibration, figure: keyof Speed): Chart {
  const series = [...new Set(results.map(({ use }) => use))].map((use, index) => ({
    name: use,
    color: PALETTE[index],
    data: results
      .filter((result) => result.use === use)
      .flatMap(({ figures }) => figures)
      .flatMap((one) => {
        const error = errorOf(one, figure);
        return error === undefined ? [] : [[one.measured[figure] ?? 0, 100 * error]];
      }),
  }));
  return scatterChart(
    `Error in ${figure === "iops" ? "IOPS" : "p99"}`,
    { name: `measured ${FIGURE_NAMES[figure]}`, isLog: true },
    { name: "simulated less measured, %" },
    series,
  );
}

export function describeCalibration(calibration: Calibration): Page {
  const { board, agreement, notices, values } = calibration;
  return {
    title: `${board} beside its drive`,
    finding: [...agreementLines(agreement), ...notices],
    facts: [["results", String(calibration.results.length)]],
    sections: [
      {
        title: "How close it is",
        notes: ["Each dot is one job. The nearer to zero, the better."],
        charts: (["iops", "p99Us"] as const).map((figure) => agreementChart(calibration, figure)),
      },
      ...[...curvesOf(calibration)].map(([name, points]) => ({
        title: `${name[0].toUpperCase()}${name.slice(1)}`,
        charts: (["iops", "p99Us"] as const).map((figure) => curveChart(points, figure)),
      })),
      { title: "Every result", table: resultTable(calibration) },
      ...(values.length > 0 ? [{ title: "The board", table: valueTable(calibration) }] : []),
    ],
  };
}
