// Measured figures beside simulated ones.
import { quantile } from "../../ml/statistics";
import type { Case } from "./cases";
import { describeLoad, type MeasuredJob } from "./results";
import type { TrialFigures } from "./trial-job";
import type { Agreement, ComparedFigures, ComparedResult, ErrorSummary, Speed } from "./types";

/** A short trial can be this far from a rate that it keeps up with, by the rounding of its few requests. */
const RATE_TOLERANCE = 0.05;

function speedOf({ iops, meanUs, p99Us }: Speed): Speed {
  const short = (value: number): number => Number(value.toPrecision(6));
  return {
    iops: short(iops),
    ...(meanUs !== undefined && { meanUs: short(meanUs) }),
    ...(p99Us !== undefined && { p99Us: short(p99Us) }),
  };
}

function rateOf(
  { spec }: MeasuredJob,
  { op, iops, bytesPerSecond }: MeasuredJob["figures"][number],
): number {
  const index = Number(op === "write");
  return (
    spec.clones *
    (spec.requestsPerSecond[index] || (spec.bytesPerSecond[index] * iops) / bytesPerSecond)
  );
}

export function compared(
  one: Case,
  use: ComparedResult["use"],
  simulated: TrialFigures,
): ComparedResult {
  const figures = one.jobs.flatMap((job, index) =>
    job.figures.map((measured): ComparedFigures => {
      const { op } = measured;
      const rate = rateOf(job, measured);
      return {
        job: job.name,
        op,
        load: describeLoad(job),
        depth: job.depth,
        isAtRate: [measured, simulated[index][op]].every(
          ({ iops }) => Math.abs(iops / rate - 1) < RATE_TOLERANCE,
        ),
        measured: speedOf(measured),
        simulated: speedOf(simulated[index][op]),
      };
    }),
  );
  return { name: one.name, use, precondition: one.precondition, figures };
}

/** As a share of what was measured. Undefined where there is nothing to compare. */
export function errorOf(
  { measured, simulated, isAtRate }: ComparedFigures,
  figure: keyof Speed,
): number | undefined {
  const [wanted, got] = [measured[figure], simulated[figure]];
  if (wanted === undefined || got === undefined || (figure === "iops" && isAtRate))
    return undefined;
  return got / wanted - 1;
}

function summarise(
  results: readonly ComparedResult[],
  figure: keyof Speed,
): ErrorSummary | undefined {
  const errors = results.flatMap(({ figures }) =>
    figures.flatMap((one) => errorOf(one, figure) ?? []),
  );
  if (errors.length === 0) return undefined;
  const [median, worst] = [0.5, 1].map((share) =>
    Number(quantile(errors.map(Math.abs), share).toFixed(4)),
  );
  return { median, worst };
}

export function agreementOf(all: readonly ComparedResult[]): Agreement[] {
  return (["fitted", "held out", "checked"] as const).flatMap((use) => {
    const results = all.filter((one) => one.use === use);
    if (results.length === 0) return [];
    return {
      use,
      results: results.length,
      iops: summarise(results, "iops"),
      p99: summarise(results, "p99Us"),
    };
  });
}
