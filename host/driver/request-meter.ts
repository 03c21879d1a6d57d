import { Histogram } from "../../sim/histogram";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { addRequest, emptyTally, Op, UNMEASURED } from "../workloads/workload";

/** The figures of one source of requests. One that fails is counted, but has no bytes and no latency. */
export class RequestMeter {
  readonly tally = emptyTally();
  /** By `Op`, up to flush. */
  readonly latenciesNs = Array.from({ length: Op.flush + 1 }, () => new Histogram());
  errors = 0;
  verifyFailures = 0;
  completedRequests = 0;
  lastCompletionNs = DOUBLE_ZERO;

  countCompletion(
    op: Op,
    bytes: number,
    arrivalNs: number,
    nowNs: number,
    hasFailed: boolean,
  ): void {
    this.lastCompletionNs = nowNs;
    this.completedRequests++;
    addRequest(this.tally, op, hasFailed ? 0 : bytes);
    if (hasFailed) this.errors++;
    else if (arrivalNs !== UNMEASURED)
      this.latenciesNs[op === Op.forcedWrite ? Op.write : op].record(nowNs - arrivalNs);
  }
}
