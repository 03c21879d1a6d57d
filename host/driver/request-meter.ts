import { Histogram } from "../../sim/histogram";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { addRequest, emptyTally, Op, UNMEASURED } from "../workloads/workload";

/** The figures of some requests. One that failed is counted, but has no bytes and no latency. */
export class RequestCounts {
  readonly tally = emptyTally();
  /** By `Op`, up to flush. */
  readonly latenciesNs = Array.from({ length: Op.flush + 1 }, () => new Histogram());
  errors = 0;
  lastCompletionNs = DOUBLE_ZERO;

  record(op: Op, bytes: number, arrivalNs: number, nowNs: number, hasFailed: boolean): void {
    this.lastCompletionNs = nowNs;
    addRequest(this.tally, op, hasFailed ? 0 : bytes);
    if (hasFailed) this.errors++;
    else if (arrivalNs !== UNMEASURED)
      this.latenciesNs[op === Op.forcedWrite ? Op.write : op].record(nowNs - arrivalNs);
  }
}

/** Measures one source of requests. */
export class RequestMeter {
  counts = new RequestCounts();
  /** Since the last telemetry sample, if there are any. */
  recent: RequestCounts | undefined = undefined;
  // These are of the whole run, whatever is left out of the figures.
  verifyFailures = 0;
  completedRequests = 0;
  writtenBytes = DOUBLE_ZERO;

  countCompletion(
    op: Op,
    bytes: number,
    arrivalNs: number,
    nowNs: number,
    hasFailed: boolean,
  ): void {
    this.completedRequests++;
    if (op === Op.write) this.writtenBytes += bytes;
    this.counts.record(op, bytes, arrivalNs, nowNs, hasFailed);
    this.recent?.record(op, bytes, arrivalNs, nowNs, hasFailed);
  }
}
