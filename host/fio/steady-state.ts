import { meanOf, slopeOf } from "../../ml/statistics";
import { InputError, quote } from "../../sim/errors";
import { NS_PER_SECOND } from "../../sim/units";
import { parseInteger, parseTimeNs } from "./values";

export interface SteadyCriterion {
  readonly tracks: "iops" | "bw" | "lat";
  /** The slope of the samples, and not their furthest from the mean. */
  readonly isSlope: boolean;
  readonly limit: number;
  /** The limit is a percentage of the mean. */
  readonly isPercent: boolean;
}

export interface SteadyTimes {
  readonly steadyDurationNs: number;
  readonly steadyRampNs: number;
  readonly steadyIntervalNs: number;
}

export function parseCriterion(text: string, kbBase: number): SteadyCriterion {
  const [, tracks, slope, limit, percent] =
    /^(iops|bw|lat)(_slope)?:([\d.]+[a-z]*)(%?)$/.exec(text.toLowerCase()) ?? [];
  let value = Number(limit);
  if (tracks === "bw" && percent === "") value = parseInteger(limit, kbBase);
  if (tracks === "lat" && percent === "") value = parseTimeNs(limit, "us");
  if (Number.isNaN(value))
    throw new InputError(
      `${quote(text)} is not iops, bw or lat, or the _slope of one, with a limit, as in iops_slope:0.3%.`,
    );
  return {
    tracks: tracks as SteadyCriterion["tracks"],
    isSlope: slope !== undefined,
    limit: value,
    isPercent: percent !== "",
  };
}

/** Samples the rate of a job, or of a reporting group, and tells when fio would end it as steady. */
export class SteadyWatch {
  attainedAtNs: number | undefined = undefined;
  private readonly rates: number[] = [];
  private amount = 0;
  private requests = 0;
  private dueNs: number;

  constructor(
    readonly criterion: SteadyCriterion,
    private readonly spec: SteadyTimes,
  ) {
    this.dueNs = spec.steadyIntervalNs;
  }

  /** For each request: its bytes, or its latency if that is tracked, and the time since the job's figures began. */
  add(amount: number, elapsedNs: number): void {
    const { steadyIntervalNs, steadyRampNs, steadyDurationNs } = this.spec;
    for (
      ;
      this.dueNs <= elapsedNs && this.attainedAtNs === undefined;
      this.dueNs += steadyIntervalNs
    ) {
      if (this.dueNs - steadyIntervalNs >= steadyRampNs)
        this.rates.push(
          this.criterion.tracks === "lat"
            ? this.amount / Math.max(1, this.requests)
            : (this.amount * NS_PER_SECOND) / steadyIntervalNs,
        );
      this.amount = this.requests = 0;
      const samples = Math.max(1, Math.floor(steadyDurationNs / steadyIntervalNs));
      if (this.rates.length > samples) this.rates.shift();
      if (this.rates.length === samples && this.isSteady()) this.attainedAtNs = this.dueNs;
    }
    this.amount += this.criterion.tracks === "iops" ? 1 : amount;
    this.requests++;
  }

  private isSteady(): boolean {
    const { isSlope, isPercent, limit } = this.criterion;
    const mean = meanOf(this.rates);
    const change = isSlope
      ? slopeOf(this.rates)
      : this.rates.reduce((most, rate) => Math.max(most, Math.abs(rate - mean)), 0);
    return Math.abs(isPercent ? (100 * change) / mean : change) < limit;
  }
}
