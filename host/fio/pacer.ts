import { exponential } from "../../sim/distributions";
import type { Random } from "../../sim/random";
import { NS_PER_SECOND } from "../../sim/units";
import { Op } from "../workloads/workload";
import type { FittedJob } from "./fit-job";
import type { JobSpec } from "./job-spec";

export function hasRate({ bytesPerSecond, requestsPerSecond }: JobSpec): boolean {
  return [...bytesPerSecond, ...requestsPerSecond].some(Boolean);
}

/** Whether the mix of its reads and writes depends on their rates, and so on the drive. */
export function isSteered({ spec, ops }: FittedJob): boolean {
  return spec.op === "mixed" && ops.length > 1 && hasRate(spec) && !spec.sharesRate;
}

/** Holds each direction of a clone to its rate. */
export class Pacer {
  /** By Op, when its rate allows the next request. */
  private readonly dueNs = new Float64Array(3);

  constructor(
    private readonly job: FittedJob,
    private readonly arrivals: Random,
  ) {}

  /** When any direction may next go. */
  get earliestNs(): number {
    const { ops } = this.job;
    return Math.min(this.dueAtNs(ops[0]), this.dueAtNs(ops[ops.length - 1]));
  }

  /** Time lost before `timeNs` is not made up. */
  startAt(timeNs: number): void {
    for (let op = 0; op < 3; op++) this.dueNs[op] = Math.max(this.dueNs[op], timeNs);
  }

  postpone(byNs: number): void {
    for (let op = 0; op < 3; op++) this.dueNs[op] += byNs;
  }

  dueAtNs(op: Op): number {
    const { sharesRate, op: mode } = this.job.spec;
    return this.dueNs[sharesRate ? 0 : mode === "trimwrite" ? Op.write : op];
  }

  /** When one direction must wait, fio issues the other. */
  steer(op: Op, nowNs: number): Op {
    const other = op === Op.read ? Op.write : Op.read;
    return this.dueNs[op] > nowNs && this.dueNs[other] < this.dueNs[op] ? other : op;
  }

  /** To fio, `rate_iops` is that many of the smallest size, and a Poisson rate takes every request as that size. */
  charge(op: Op, bytes: number): void {
    const { spec, leastBytes } = this.job;
    const chargedBytes = spec.isPoisson || spec.sharesRate ? leastBytes[op] : bytes;
    const gapNs = Math.max(
      (chargedBytes * NS_PER_SECOND) / (spec.bytesPerSecond[op] || Infinity),
      ((chargedBytes / leastBytes[op]) * NS_PER_SECOND) / (spec.requestsPerSecond[op] || Infinity),
    );
    if (gapNs > 0)
      this.dueNs[spec.sharesRate ? 0 : op] +=
        gapNs * (spec.isPoisson ? exponential(this.arrivals) : 1);
  }
}

/** Tells when fio would fail a job for falling under `rate_min` or `rate_iops_min`. */
export class RateFloor {
  private readonly sinceNs = new Float64Array(3).fill(-1);
  private readonly bytes = new Float64Array(3);
  private readonly requests = new Float64Array(3);

  constructor(private readonly spec: JobSpec) {}

  /** For each completed request. False once a cycle has been too slow. */
  add(op: Op, bytes: number, nowNs: number): boolean {
    const { rateCycleNs, leastBytesPerSecond, leastRequestsPerSecond } = this.spec;
    const spentNs = nowNs - this.sinceNs[op];
    this.bytes[op] += bytes;
    this.requests[op]++;
    if (this.sinceNs[op] >= 0 && spentNs < rateCycleNs) return true;
    const isMet =
      this.sinceNs[op] < 0 ||
      (this.bytes[op] * NS_PER_SECOND >= leastBytesPerSecond[op] * spentNs &&
        this.requests[op] * NS_PER_SECOND >= leastRequestsPerSecond[op] * spentNs);
    this.sinceNs[op] = nowNs;
    this.bytes[op] = this.requests[op] = 0;
    return isMet;
  }
}
