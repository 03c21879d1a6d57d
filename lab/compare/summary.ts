import { estimateMean } from "../../ml/student";
import { figureAt, figuresOf } from "../figures";
import type { Report, Variant, VariantFigure } from "../report";
import type { PlannedVariant } from "./plan";

/** Variants share their seeds, so they are compared in pairs, which takes out what the seed does to both. */
export function describeFigure(
  values: readonly number[],
  baseline?: readonly number[],
): VariantFigure {
  if (baseline === undefined) return estimateMean(values);
  const difference = estimateMean(values.map((value, seed) => value - baseline[seed]));
  const { mean, margin } = difference;
  return {
    ...estimateMean(values),
    difference,
    ...(margin !== undefined && { isNoise: Math.abs(mean) <= margin }),
  };
}

export function summarize(
  planned: readonly PlannedVariant[],
  reports: readonly Report[],
): Variant[] {
  const seeds = planned[0].runs.length;
  const paths = figuresOf(reports);
  const valuesOf = (variant: number, path: string): number[] =>
    reports
      .slice(variant * seeds, (variant + 1) * seeds)
      .map((report) => figureAt(report, path) ?? 0);
  return planned.map(({ name, firmware, set }, variant) => ({
    name,
    firmware,
    set,
    runs: Array.from({ length: seeds }, (_, seed) => variant * seeds + seed),
    figures: Object.fromEntries(
      paths.map((path) => [
        path,
        describeFigure(valuesOf(variant, path), variant === 0 ? undefined : valuesOf(0, path)),
      ]),
    ),
  }));
}
