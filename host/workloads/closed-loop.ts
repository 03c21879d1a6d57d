import type { Timer } from "../../sim/clock";
import type { IoPort, Job } from "./workload";

/** In place of a time: once everything in flight has completed. */
export const AFTER_DRAIN = -1;

/** Times count from the start of the source's stage. */
export interface RequestSource {
  /** When the next request may go. Without it, at once. */
  readyAtNs?(elapsedNs: number, inFlight: number): number;
  /** Submits one request; false if there are no more. */
  issue(port: IoPort, onDone: () => void, elapsedNs: number): boolean;
  shareDone(elapsedNs: number): number;
  /** For a source that waits on others: after `AFTER_DRAIN`, `wake` has it asked again. */
  onStarted?(wake: () => void): void;
  onFinished?(): void;
}

export interface Worker {
  readonly source: RequestSource;
  readonly depth: number;
}

class RunningWorker {
  private inFlight = 0;
  private isSpent = false;
  private isAsleep = false;
  private readonly startNs: number;
  private readonly timer: Timer;
  private readonly onDone = (): void => {
    this.inFlight--;
    this.fill();
  };

  constructor(
    private readonly port: IoPort,
    private readonly worker: Worker,
    private readonly onFinished: () => void,
  ) {
    this.startNs = port.clock.nowNs;
    this.timer = port.clock.createTimer(() => {
      this.isAsleep = false;
      this.fill();
    });
    worker.source.onStarted?.(() => {
      if (this.isAsleep || this.isSpent) return;
      this.isAsleep = true;
      port.clock.schedule(this.timer, port.clock.nowNs);
    });
  }

  fill(): void {
    const { port, startNs } = this;
    const { source, depth } = this.worker;
    if (this.isAsleep) return;
    while (!this.isSpent && this.inFlight < depth) {
      const nowNs = port.clock.nowNs;
      const readyNs = source.readyAtNs?.(nowNs - startNs, this.inFlight) ?? 0;
      if (readyNs === AFTER_DRAIN) return;
      if (Math.max(nowNs, startNs + readyNs) >= port.endNs) {
        this.isSpent = true;
      } else if (startNs + readyNs > nowNs) {
        this.isAsleep = true;
        return port.clock.schedule(this.timer, startNs + readyNs);
      } else if (source.issue(port, this.onDone, nowNs - startNs)) {
        this.inFlight++;
      } else {
        this.isSpent = true;
      }
    }
    if (!this.isSpent || this.inFlight > 0) return;
    source.onFinished?.();
    this.onFinished();
  }
}

/** Keeps each worker's depth in flight. A stage starts when the one before it has drained. */
export class ClosedLoop implements Job {
  private stage = -1;
  private stageStartNs = 0;
  private runningWorkers = 1;

  constructor(
    private readonly port: IoPort,
    private readonly stages: readonly (readonly Worker[])[],
    private readonly onStage?: (stage: number) => void,
  ) {
    this.workerFinished();
  }

  get isExhausted(): boolean {
    return this.stage >= this.stages.length;
  }

  get shareDone(): number {
    if (this.isExhausted) return 1;
    const elapsedNs = this.port.clock.nowNs - this.stageStartNs;
    const least = this.stages[this.stage].reduce(
      (share, { source }) => Math.min(share, source.shareDone(elapsedNs)),
      1,
    );
    return (this.stage + least) / this.stages.length;
  }

  private workerFinished(): void {
    while (--this.runningWorkers === 0 && ++this.stage < this.stages.length) {
      const workers = this.stages[this.stage];
      this.stageStartNs = this.port.clock.nowNs;
      this.onStage?.(this.stage);
      // The extra one keeps the stage open until all of its workers have started.
      this.runningWorkers = workers.length + 1;
      for (const worker of workers)
        new RunningWorker(this.port, worker, () => this.workerFinished()).fill();
    }
  }
}
