import type { Timer } from "../../sim/clock";
import type { IoPort, Job } from "../workloads/workload";
import type { TimedRequest } from "./request-reader";

export interface Replayable extends TimedRequest {
  readonly shareRead: number;
  next(): boolean;
}

/** Issues each request at its own time, however the drive is doing. */
export class OpenLoopReplay implements Job {
  private readonly timer: Timer;
  private readonly startNs: number;
  private readonly onDone = (): void => this.requestDone();
  private hasRequest = false;
  private isHeldUp = false;

  constructor(
    private readonly trace: Replayable,
    private readonly port: IoPort,
  ) {
    this.timer = port.clock.createTimer(() => this.issueDue());
    this.startNs = port.clock.nowNs;
    this.readNext();
    this.issueDue();
  }

  get isExhausted(): boolean {
    return !this.hasRequest;
  }

  get shareDone(): number {
    return this.trace.shareRead;
  }

  private readNext(): void {
    this.hasRequest = this.trace.next() && this.startNs + this.trace.timeNs < this.port.endNs;
  }

  private issueDue(): void {
    const { trace, port } = this;
    while (this.hasRequest) {
      const arrivalNs = this.startNs + trace.timeNs;
      if (arrivalNs > port.clock.nowNs) return port.clock.schedule(this.timer, arrivalNs);
      // The backlog stays in the file, so an overloaded drive costs no memory. Latency still
      // counts from the arrival.
      this.isHeldUp = port.isBackedUp;
      if (this.isHeldUp) return;
      port.submit(trace.op, trace.offsetBytes, trace.bytes, arrivalNs, this.onDone);
      this.readNext();
    }
  }

  private requestDone(): void {
    if (!this.isHeldUp) return;
    this.isHeldUp = false;
    this.issueDue();
  }
}
