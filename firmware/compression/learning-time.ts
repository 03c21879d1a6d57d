import type { Board } from "../../boards/board";
import type { CoreJob } from "../../boards/cores";
import type { Timer } from "../../sim/clock";

/** The longest that other work can wait for a core that is learning in the background. */
const SLICE_NS = 20_000;
/** Slices grow beyond that on cores so slow that there would be more, and billions of events. */
const MOST_SLICES = 20_000;
/** For the same reason, the wait for an idle core grows by this share of what it has been so far. */
const WAIT_GROWTH_SHARE = 1 / 64;

/** Charges the cycles of one attempt at a dictionary, and tells when they have been spent. */
export class LearningTime {
  private readonly learnJob: CoreJob;
  private readonly classifyJob: CoreJob;
  private readonly doneTimer: Timer;
  private readonly sliceTimer: Timer;
  private classifyCycles = 0;
  private learnCycles = 0;
  private sliceNs = SLICE_NS;
  private lastRanNs = 0;

  constructor(
    private readonly board: Board,
    private readonly onDone: () => void,
  ) {
    this.learnJob = board.cores.job("learn");
    this.classifyJob = board.cores.job("classify");
    this.doneTimer = board.createTimer(onDone);
    this.sliceTimer = board.createTimer(() => this.runSlices());
  }

  /** In equal shares, on that many cores. */
  spendAtOnce(classifyCycles: number, learnCycles: number, coreCount: number): void {
    const { clock } = this.board;
    let doneNs = clock.nowNs;
    for (let core = 0; core < coreCount; core++)
      doneNs = this.run(classifyCycles / coreCount, learnCycles / coreCount);
    if (doneNs > clock.nowNs) clock.schedule(this.doneTimer, doneNs);
    else this.onDone();
  }

  /** In short slices, on cores that are idle. */
  spendWhenIdle(classifyCycles: number, learnCycles: number): void {
    const { clock, cores } = this.board;
    const wholeNs = cores.durationNs(classifyCycles + learnCycles);
    if (wholeNs === 0) return this.onDone();
    this.sliceNs = Math.max(SLICE_NS, wholeNs / MOST_SLICES);
    this.lastRanNs = clock.nowNs;
    this.classifyCycles = classifyCycles;
    this.learnCycles = learnCycles;
    // The work that led to this goes first.
    clock.schedule(this.sliceTimer, clock.nowNs);
  }

  private runSlices(): void {
    const { clock, cores } = this.board;
    if (this.classifyCycles + this.learnCycles === 0) return this.onDone();
    const sliceCycles = this.sliceNs / cores.durationNs(1);
    // One is left for commands, where there are several.
    const idleCores = cores.idleCount(clock.nowNs) - Number(cores.count > 1);
    if (idleCores > 0) this.lastRanNs = clock.nowNs;
    const waitNs = WAIT_GROWTH_SHARE * (clock.nowNs - this.lastRanNs);
    let nextNs = clock.nowNs + Math.max(this.sliceNs, waitNs);
    for (let core = 0; core < idleCores; core++) {
      const classifyCycles = Math.min(this.classifyCycles, sliceCycles);
      const learnCycles = Math.min(this.learnCycles, sliceCycles - classifyCycles);
      this.classifyCycles -= classifyCycles;
      this.learnCycles -= learnCycles;
      nextNs = Math.max(nextNs, this.run(classifyCycles, learnCycles));
    }
    clock.schedule(this.sliceTimer, nextNs);
  }

  private run(classifyCycles: number, learnCycles: number): number {
    const { nowNs } = this.board.clock;
    return this.classifyJob.runThen(nowNs, classifyCycles, this.learnJob, learnCycles);
  }
}
