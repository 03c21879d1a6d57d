import { estimateMean } from "../ml/student";
import type { Report } from "./report";

/** A mean over seeds. */
export interface Estimate {
  readonly mean: number;
  /** Half the width of its 95% confidence interval. Absent with one seed. */
  readonly margin?: number;
}

export interface VariantFigure extends Estimate {
  /** From the first variant, seed by seed. Absent in the first. */
  readonly difference?: Estimate;
  /** Whether the difference's interval holds zero. Absent with one seed. */
  readonly isNoise?: boolean;
}

export interface Variant {
  readonly name: string;
  readonly board: string;
  readonly firmware: string;
  /** The swept settings. */
  readonly set: Readonly<Record<string, string>>;
  /** Indices into the comparison's `runs`. */
  readonly runs: readonly number[];
  /** By path in a report, such as "latencyUs.read.p99". */
  readonly figures: Readonly<Record<string, VariantFigure>>;
}

export interface Comparison {
  readonly format: 1;
  /** It was interrupted, and holds only the runs that had finished. */
  readonly partial: boolean;
  readonly plannedRuns: number;
  /** Variant by variant, and within each, seed by seed. */
  readonly runs: readonly Report[];
  readonly variants: readonly Variant[];
}

/** What can be shown: a comparison, or runs alone. */
export type Runs = Pick<Comparison, "runs"> & Partial<Comparison>;

/** Variants share their seeds, so they are compared in pairs, which takes out what the seed does to both. */
export function describeFigure(
  valueOf: (report: Report) => number,
  runs: readonly Report[],
  baseline: readonly Report[] = [],
): VariantFigure {
  const own = estimateMean(runs.map(valueOf));
  const differences = runs.flatMap((run) =>
    baseline.filter(({ seed }) => seed === run.seed).map((other) => valueOf(run) - valueOf(other)),
  );
  if (differences.length === 0) return own;
  const difference = estimateMean(differences);
  const { mean, margin } = difference;
  return { ...own, difference, ...(margin !== undefined && { isNoise: Math.abs(mean) <= margin }) };
}

export function describePartial({ partial, plannedRuns, runs }: Runs): string[][] {
  return partial === true
    ? [["PARTIAL", `interrupted after ${runs.length} of ${plannedRuns} runs`]]
    : [];
}
