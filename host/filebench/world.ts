import type { Clock } from "../../sim/clock";
import { printable } from "../../sim/errors";
import { Histogram } from "../../sim/histogram";
import { countOf, NS_PER_SECOND, roundUp } from "../../sim/units";
import type { FileSystem } from "../filesystem/file-system";
import { Batch, Signal } from "../filesystem/tasks";
import type { HostSettings } from "../settings";
import type { OperationFigures } from "../workloads/workload";
import type { Fileset } from "./fileset";
import type { Flowop, Program } from "./program";

/** An estimate: 2 GB/s between the page cache and a program. */
const COPY_NS_PER_BYTE = 0.5;
/** Filebench's event generator makes this many at a time, and saves up so many seconds' worth. */
const EVENTS_AT_A_TIME = 10;
const MOST_SAVED_EVENTS_NS = 5 * NS_PER_SECOND;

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
  /** Why the run is over, and when. */
  end: { readonly cause: "time" | "full" | "done"; readonly atNs: number } | undefined = undefined;
  readonly ended = new Signal();
  /** On files. */
  operations = 0;
  readonly asyncWrites = new Batch();
  /** By topic: what was said of the first flowop that met it, and all that did. */
  private readonly notes = new Map<string, { text: string; ops: Set<Flowop> }>();
  /** By flowop name, in the model's order. */
  readonly figures = new Map<string, OperationFigures>();
  readonly semaphores = new Map<string, Semaphore[]>();
  private readonly coresFreeAtNs: Float64Array;
  private readonly callNs: number;
  private readonly startNs: number;
  private eventsTaken = 0;

  constructor(
    readonly clock: Clock,
    readonly fileSystem: FileSystem,
    readonly filesets: ReadonlyMap<string, Fileset>,
    private readonly program: Program,
    settings: HostSettings,
  ) {
    this.coresFreeAtNs = new Float64Array(settings["fs.cores"]);
    this.callNs = settings["fs.callTime"];
    this.startNs = clock.nowNs;
  }

  get isOver(): boolean {
    return this.end !== undefined;
  }

  /** Writes that were only queued are dropped. */
  get isCutOff(): boolean {
    return this.end !== undefined && this.end.cause !== "done";
  }

  get hasEvents(): boolean {
    return this.program.eventsPerSecond > 0;
  }

  stop(cause: "time" | "full" | "done"): void {
    this.end ??= { cause, atNs: this.clock.nowNs };
    if (cause === "full") this.end = { ...this.end, cause };
    this.ended.notify();
  }

  get notices(): string[] {
    return [...this.notes.values()].map(({ text, ops }) => {
      const others = new Set([...ops].map(({ place, name }) => `${place} ${name}`)).size - 1;
      return others === 0 ? text : `${text} The like goes for ${countOf(others, "more flowop")}.`;
    });
  }

  hasNoted(op: Flowop, topic: string): boolean {
    return this.notes.get(topic)?.ops.has(op) === true;
  }

  note(op: Flowop, topic: string, text: string): void {
    const known = this.notes.get(topic);
    if (known !== undefined) return void known.ops.add(op);
    this.notes.set(topic, {
      text: `${op.place}: ${printable(op.name)}: ${text}`,
      ops: new Set([op]),
    });
  }

  wouldFail(op: Flowop, cause: string, instead: string): void {
    if (!this.hasNoted(op, cause))
      this.note(op, cause, `Filebench would stop here, as ${cause}. nandlab ${instead}.`);
  }

  figuresFor({ name, type }: Flowop): OperationFigures {
    const figures = this.figures.get(name) ?? { name, type, bytes: 0, latencyNs: new Histogram() };
    this.figures.set(name, figures);
    return figures;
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

  /** When the event generator has supplied that many. */
  takeEvents(count: number): number {
    const eventNs = NS_PER_SECOND / this.program.eventsPerSecond;
    const lost = Math.floor((this.clock.nowNs - this.startNs - MOST_SAVED_EVENTS_NS) / eventNs);
    this.eventsTaken = Math.max(this.eventsTaken, lost) + count;
    return this.startNs + roundUp(this.eventsTaken, EVENTS_AT_A_TIME) * eventNs;
  }
}
