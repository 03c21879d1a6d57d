import { Histogram } from "../../sim/histogram";
import { Random } from "../../sim/random";
import { countOf, formatRounded, NS_PER_SECOND, TIME } from "../../sim/units";
import { DiskFull, FileSystem } from "../filesystem/file-system";
import { Signal, spawn, type Task } from "../filesystem/tasks";
import type { Volume } from "../filesystem/volume";
import type { FileFigures, IoPort, Job, Target } from "../workloads/workload";
import { ThreadDone } from "./file-flowops";
import type { Fileset } from "./fileset";
import type { Program } from "./program";
import { Thread } from "./thread";
import { World } from "./world";

/** How often the run looks whether its time has been cut short. */
const WATCH_INTERVAL_NS = NS_PER_SECOND / 10;

export interface RunSpec {
  readonly program: Program;
  readonly volume: Volume;
  readonly filesets: ReadonlyMap<string, Fileset>;
  readonly runNs: number;
  readonly target: Target;
}

/** Runs a model's threads until its time is up or they are done, and then unmounts. */
export class ModelRun implements Job {
  isExhausted = false;
  readonly notices: string[] = [];
  private readonly world: World;
  /** Of the measured part. */
  private startNs: number;
  private elapsedNs = 0;
  private operationsBefore = 0;
  private runningThreads = 0;
  private readonly stopped = new Signal();

  constructor(
    private readonly port: IoPort,
    private readonly spec: RunSpec,
  ) {
    const { program, volume, filesets, target } = spec;
    const { clock } = port;
    this.startNs = clock.nowNs;
    this.world = new World(
      clock,
      new FileSystem(port, volume, target.settings),
      filesets,
      program,
      target.settings,
    );
    port.course?.onWarmed(() => {
      this.startNs = clock.nowNs;
      this.operationsBefore = this.world.totals.operations;
      for (const figures of this.world.figures.values())
        Object.assign(figures, { bytes: 0, latencyNs: new Histogram() });
      // The first watcher may be asleep past a short run's end.
      spawn(clock, this.watchTime());
    });
    spawn(clock, this.unmountWhenStopped());
    spawn(clock, this.watchTime());
    for (const { instances, flowops } of program.threads.filter(
      (thread) => thread.flowops.length > 0,
    )) {
      for (let instance = 0; instance < instances; instance++) {
        const random = new Random(
          target.seed,
          `filebench ${target.tenant} ${this.runningThreads++}`,
        );
        spawn(clock, this.supervise(new Thread(this.world, flowops, random)));
      }
    }
  }

  get shareDone(): number {
    return (this.port.clock.nowNs - this.startNs) / this.spec.runNs;
  }

  get files(): FileFigures {
    const { totals, figures } = this.world;
    return {
      operations: totals.operations - this.operationsBefore,
      seconds: this.elapsedNs / NS_PER_SECOND,
      byName: [...figures.values()],
    };
  }

  private *supervise(thread: Thread): Task {
    try {
      yield* thread.run();
    } catch (error) {
      if (!(error instanceof ThreadDone || error instanceof DiskFull)) throw error;
      const { quitMode } = this.spec.program;
      if (--this.runningThreads > 0 && quitMode === "alldone" && error instanceof ThreadDone)
        return;
      const cause =
        error instanceof DiskFull
          ? "the file system is full"
          : quitMode === "timeout"
            ? error.message
            : "";
      this.stop(cause);
    }
  }

  private *watchTime(): Task {
    const { clock } = this.port;
    const runNs = (): number =>
      this.port.course?.isWarmingUp === true ? Infinity : this.spec.runNs;
    const endNs = (): number => Math.min(this.startNs + runNs(), this.port.endNs);
    while (!this.world.isOver && clock.nowNs < endNs())
      yield Math.min(endNs(), clock.nowNs + WATCH_INTERVAL_NS);
    this.stop("");
  }

  private stop(cause: string): void {
    if (this.world.isOver) return;
    this.world.isOver = true;
    this.elapsedNs = this.port.clock.nowNs - this.startNs;
    const operations = countOf(this.world.totals.operations, "operation");
    if (cause !== "")
      this.notices.push(
        `It stopped early, after ${formatRounded(this.elapsedNs, TIME)} and ${operations}: ${cause}.`,
      );
    this.stopped.notify();
  }

  private *unmountWhenStopped(): Task {
    while (!this.world.isOver) yield this.stopped;
    yield* this.world.fileSystem.unmount();
    this.isExhausted = true;
  }
}
