import { Histogram } from "../../sim/histogram";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { emptyTally, Op, UNMEASURED } from "../workloads/workload";

/** The figures of one source of requests. */
export class RequestMeter {
  readonly tally = emptyTally();
  readonly readLatencyNs = new Histogram();
  readonly writeLatencyNs = new Histogram();
  errors = 0;
  verifyFailures = 0;
  completedRequests = 0;
  lastCompletionNs = DOUBLE_ZERO;

  countCompletion(op: Op, arrivalNs: number, nowNs: number, hasFailed: boolean): void {
    this.lastCompletionNs = nowNs;
    if (op <= Op.write && arrivalNs !== UNMEASURED) {
      (op === Op.read ? this.readLatencyNs : this.writeLatencyNs).record(nowNs - arrivalNs);
    }
    if (hasFailed) this.errors++;
    this.completedRequests++;
  }
}
