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
  /** Variant by variant, and within each, seed by seed. */
  readonly runs: readonly Report[];
  readonly variants: readonly Variant[];
}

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
