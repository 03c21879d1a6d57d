import type { Clock } from "../../sim/clock";
import { Histogram } from "../../sim/histogram";
import { NS_PER_SECOND } from "../../sim/units";
import type { FileSystem } from "../filesystem/file-system";
import { Signal } from "../filesystem/tasks";
import type { HostSettings } from "../settings";
import type { OperationFigures } from "../workloads/workload";
import type { Fileset } from "./fileset";
import type { Flowop, Program } from "./program";

/** An estimate: 2 GB/s between the page cache and a program. */
const COPY_NS_PER_BYTE = 0.5;

export class Counts {
  operations = 0;
  ioOperations = 0;
  bytes = 0;
}

/** One thread's `semblock` or `block`. Posting reaches every thread that has the flowop. */
export class Semaphore {
  value = 0;
  /** What its thread last asked for. */
  wanted = 1;
  readonly changed = new Signal();

  /** `room` is how much may be posted before a blocking post has to wait. */
  constructor(public room: number) {}
}

/** What a model's threads share. */
export class World {
  isOver = false;
  readonly totals = new Counts();
  /** By flowop name, in the model's order. */
  readonly figures = new Map<string, OperationFigures>();
  readonly semaphores = new Map<string, Semaphore[]>();
  private readonly accounts = new Map<string, { paid: number }>();
  private readonly coresFreeAtNs: Float64Array;
  private readonly callNs: number;
  private eventsFreeAtNs: number;

  constructor(
    readonly clock: Clock,
    readonly fileSystem: FileSystem,
    readonly filesets: ReadonlyMap<string, Fileset>,
    private readonly program: Program,
    settings: HostSettings,
  ) {
    this.coresFreeAtNs = new Float64Array(settings["fs.cores"]);
    this.callNs = settings["fs.callTime"];
    this.eventsFreeAtNs = clock.nowNs;
  }

  figuresFor({ name, type }: Flowop): OperationFigures {
    const figures = this.figures.get(name) ?? { name, type, bytes: 0, latencyNs: new Histogram() };
    this.figures.set(name, figures);
    return figures;
  }

  sharedAccount({ type }: Flowop): { paid: number } {
    const account = this.accounts.get(type) ?? { paid: 0 };
    this.accounts.set(type, account);
    return account;
  }

  /** When a host core has finished one call that copies `bytes`, and `extraNs` of other work. */
  compute(bytes: number, extraNs = 0): number {
    const cores = this.coresFreeAtNs;
    let soonest = 0;
    for (let core = 1; core < cores.length; core++)
      if (cores[core] < cores[soonest]) soonest = core;
    return (cores[soonest] =
      Math.max(cores[soonest], this.clock.nowNs) +
      this.callNs +
      bytes * COPY_NS_PER_BYTE +
      extraNs);
  }

  /** When the event generator has supplied that many. It saves up a second's worth at most. */
  takeEvents(count: number): number {
    const { eventsPerSecond } = this.program;
    if (eventsPerSecond === 0 || count <= 0) return 0;
    const fromNs = Math.max(this.eventsFreeAtNs, this.clock.nowNs - NS_PER_SECOND);
    return (this.eventsFreeAtNs = fromNs + (count * NS_PER_SECOND) / eventsPerSecond);
  }
}
