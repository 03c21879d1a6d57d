import { Histogram } from "../../sim/histogram";
import { Random } from "../../sim/random";
import { countOf, formatRounded, NS_PER_SECOND, TIME } from "../../sim/units";
import { DiskFull, FileSystem } from "../filesystem/file-system";
import { spawn, type Task } from "../filesystem/tasks";
import type { Volume } from "../filesystem/volume";
import type { FileFigures, IoPort, Job, Target } from "../workloads/workload";
import { AsyncWrites } from "./async-writes";
import { ThreadDone } from "./descriptors";
import { DEFAULT_RUN_NS, type Ending } from "./ending";
import type { Fileset } from "./fileset";
import type { Program } from "./program";
import { type Process, Thread } from "./thread";
import { Counts, World } from "./world";

/** How often the run looks whether its time has been cut short. */
const WATCH_INTERVAL_NS = NS_PER_SECOND / 10;

export interface RunSpec {
  readonly program: Program;
  readonly volume: Volume;
  readonly filesets: ReadonlyMap<string, Fileset>;
  readonly ending: Ending;
  readonly target: Target;
}

/** Runs a model's threads until its time is up or they are done, and then unmounts. */
export class ModelRun implements Job {
  isExhausted = false;
  private readonly world: World;
  /** Of the measured part. */
  private startNs: number;
  private operationsBefore = 0;
  private runningThreads = 0;
  /** What the last thread to end said, if it ran out of files. */
  private shortage = "";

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
      this.operationsBefore = this.world.operations;
      for (const figures of this.world.figures.values())
        Object.assign(figures, { bytes: 0, latencyNs: new Histogram() });
      // The first watcher may be asleep past a short run's end.
      spawn(clock, this.watchTime());
    });
    spawn(clock, this.unmountWhenStopped());
    spawn(clock, this.watchTime());
    const processes = new Map<string, Process>();
    for (const thread of program.threads) {
      const { process, processInstances, instances, flowops } = thread;
      for (let instance = 0; instance < instances && flowops.length > 0; instance++) {
        const key = `${process} ${instance % processInstances}`;
        const own = processes.get(key) ?? {
          counts: new Counts(),
          accounts: new Map(),
          asyncWrites: new AsyncWrites(this.world),
        };
        processes.set(key, own);
        const random = new Random(
          target.seed,
          `filebench ${target.tenant} ${this.runningThreads++}`,
        );
        spawn(clock, this.supervise(new Thread(this.world, own, thread, random)));
      }
    }
  }

  /** A run with no set time can only be said to draw nearer to its end. */
  get shareDone(): number {
    const { runNs, isOpen } = this.spec.ending;
    const elapsedNs = this.port.clock.nowNs - this.startNs;
    return elapsedNs / (isOpen ? elapsedNs + DEFAULT_RUN_NS : runNs);
  }

  get files(): FileFigures {
    const { operations, figures } = this.world;
    return {
      operations: operations - this.operationsBefore,
      seconds: this.elapsedNs / NS_PER_SECOND,
      byName: [...figures.values()],
    };
  }

  get notices(): string[] {
    const { end, notices, operations } = this.world;
    const { runNs, cutNotice } = this.spec.ending;
    const cause = end?.cause === "full" ? "the file system is full" : this.shortage;
    const work = `${formatRounded(this.elapsedNs, TIME)} and ${countOf(operations, "operation")}`;
    const wasCut = end?.cause === "time" && end.atNs >= this.startNs + runNs;
    return [
      ...notices,
      ...(cause === "" ? [] : [`It stopped early, after ${work}: ${cause}.`]),
      ...(wasCut && cutNotice !== undefined ? [cutNotice] : []),
    ];
  }

  private get elapsedNs(): number {
    return Math.max(0, (this.world.end?.atNs ?? 0) - this.startNs);
  }

  private *supervise(thread: Thread): Task {
    try {
      yield* thread.run();
    } catch (error) {
      if (error instanceof DiskFull) return this.world.stop("full");
      if (!(error instanceof ThreadDone)) throw error;
      const { quitMode } = this.spec.program;
      if (this.world.isOver || (--this.runningThreads > 0 && quitMode === "alldone")) return;
      if (quitMode === "timeout") this.shortage = error.message;
      this.world.stop("done");
    }
  }

  private *watchTime(): Task {
    const { clock } = this.port;
    const runNs = (): number =>
      this.port.course?.isWarmingUp === true ? Infinity : this.spec.ending.runNs;
    const endNs = (): number => Math.min(this.startNs + runNs(), this.port.endNs);
    while (!this.world.isOver && clock.nowNs < endNs())
      yield Math.min(endNs(), clock.nowNs + WATCH_INTERVAL_NS);
    this.world.stop("time");
  }

  private *unmountWhenStopped(): Task {
    while (!this.world.isOver) yield this.world.ended;
    yield* this.world.asyncWrites.drain();
    yield* this.world.fileSystem.unmount();
    this.isExhausted = true;
  }
}
