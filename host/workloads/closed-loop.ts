import type { IoPort, Job } from "./workload";

export interface RequestSource {
  /** Submits one request; false if there are no more. `elapsedNs` counts from the stage's start. */
  issue(port: IoPort, onDone: () => void, elapsedNs: number): boolean;
  shareDone(elapsedNs: number): number;
}

export interface Worker {
  readonly source: RequestSource;
  readonly depth: number;
}

/** Keeps each worker's depth in flight. A stage starts when the one before it has drained. */
export class ClosedLoop implements Job {
  private stage = -1;
  private stageStartNs = 0;
  private inFlight = 0;

  constructor(
    private readonly port: IoPort,
    private readonly stages: readonly (readonly Worker[])[],
  ) {
    this.startNextStage();
  }

  get isExhausted(): boolean {
    return this.stage >= this.stages.length;
  }

  get shareDone(): number {
    if (this.isExhausted) return 1;
    const elapsedNs = this.port.clock.nowNs - this.stageStartNs;
    const shares = this.stages[this.stage].map(({ source }) => source.shareDone(elapsedNs));
    return (this.stage + Math.min(1, ...shares)) / this.stages.length;
  }

  private startNextStage(): void {
    while (this.inFlight === 0 && ++this.stage < this.stages.length) {
      this.stageStartNs = this.port.clock.nowNs;
      for (const worker of this.stages[this.stage]) this.startWorker(worker);
    }
  }

  private startWorker({ source, depth }: Worker): void {
    const { port } = this;
    const issue = (): boolean => {
      const nowNs = port.clock.nowNs;
      if (nowNs >= port.endNs || !source.issue(port, onDone, nowNs - this.stageStartNs))
        return false;
      this.inFlight++;
      return true;
    };
    const onDone = (): void => {
      this.inFlight--;
      if (!issue()) this.startNextStage();
    };
    for (let issued = 0; issued < depth && issue();) issued++;
  }
}
