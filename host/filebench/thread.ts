import type { Random } from "../../sim/random";
import { MiB, NS_PER_SECOND } from "../../sim/units";
import type { Task } from "../filesystem/tasks";
import type { OperationFigures } from "../workloads/workload";
import { FileFlowops, ThreadDone } from "./file-flowops";
import type { Flowop } from "./program";
import { Counts, Semaphore, type World } from "./world";

/** An estimate of one turn of `hog`'s loop. */
const HOG_NS_PER_TURN = 1;
const IO_TYPES = /^(read|write|append|aiowrite)/;

interface Step {
  readonly op: Flowop;
  readonly children: readonly Step[];
  readonly counts: Counts;
  readonly figures: OperationFigures | undefined;
  readonly semaphore: Semaphore | undefined;
  readonly isIo: boolean;
  readonly isFileOperation: boolean;
  /** For a limit: how much of what it limits has been paid for with events. */
  paid: number;
}

/** One of a model's threads, which goes through its flowops again and again. */
export class Thread {
  private readonly files: FileFlowops;
  private readonly steps: readonly Step[];
  private readonly countsByName = new Map<string, Counts>();

  constructor(
    private readonly world: World,
    flowops: readonly Flowop[],
    private readonly random: Random,
  ) {
    this.files = new FileFlowops(world, random);
    this.steps = flowops.map((op) => this.prepare(op));
  }

  /** Throws ThreadDone or DiskFull if it has to stop before the run does. */
  *run(): Task {
    while (!this.world.isOver) {
      const startNs = this.world.clock.nowNs;
      yield* this.runSteps(this.steps);
      // A loop of flowops that all come to nothing must still let time pass.
      if (this.world.clock.nowNs === startNs) yield this.world.compute(0);
    }
  }

  private prepare(op: Flowop): Step {
    const { world } = this;
    const name = op.name.toLowerCase();
    const counts = new Counts();
    this.countsByName.set(name, counts);
    const waits = op.type === "semblock" || op.type === "block";
    const semaphore = waits ? new Semaphore(op.highWater) : undefined;
    if (semaphore !== undefined)
      world.semaphores.set(name, [...(world.semaphores.get(name) ?? []), semaphore]);
    return {
      op,
      children: op.children.map((child) => this.prepare(child)),
      counts,
      figures: op.type === "composite" ? undefined : world.figuresFor(op),
      semaphore,
      isIo: IO_TYPES.test(op.type),
      isFileOperation: op.type in this.files,
      paid: 0,
    };
  }

  private *runSteps(steps: readonly Step[]): Task {
    const { world } = this;
    for (const step of steps) {
      for (let left = step.op.iterations(this.random); left > 0 && !world.isOver; left--) {
        const startNs = world.clock.nowNs;
        const bytes = step.isFileOperation
          ? yield* this.files[step.op.type as "read"](step.op)
          : yield* this.control(step);
        if (!step.isFileOperation && world.clock.nowNs === startNs && left > 1)
          yield world.compute(0);
        if (!world.isOver) this.record(step, bytes ?? 0, world.clock.nowNs - startNs);
      }
    }
  }

  private record(
    { counts, figures, isIo, isFileOperation }: Step,
    bytes: number,
    latencyNs: number,
  ): void {
    for (const tally of isFileOperation ? [counts, this.world.totals] : [counts]) {
      tally.operations++;
      tally.ioOperations += Number(isIo);
      tally.bytes += bytes;
    }
    if (figures === undefined) return;
    figures.bytes += bytes;
    figures.latencyNs.record(latencyNs);
  }

  private *control(step: Step): Task<undefined> {
    const { world } = this;
    const { op } = step;
    const value = op.value(this.random);
    const watched =
      (op.target === undefined ? undefined : this.countsByName.get(op.target)) ?? world.totals;
    if (op.type === "composite") yield* this.runSteps(step.children);
    else if (op.type === "hog") yield world.compute(0, value * HOG_NS_PER_TURN);
    else if (op.type === "delay") yield world.clock.nowNs + value * NS_PER_SECOND;
    else if (step.semaphore !== undefined)
      yield* this.wait(step.semaphore, op.type === "block" ? undefined : value);
    else if (op.type === "sempost" || op.type === "wakeup")
      yield* this.post(op, op.type === "wakeup" ? 1 : value);
    else if (op.type === "eventlimit") yield world.takeEvents(1);
    else if (op.type === "opslimit") yield this.limit(step, watched.operations);
    else if (op.type === "iopslimit") yield this.limit(step, watched.ioOperations);
    else if (op.type === "bwlimit") yield this.limit(step, watched.bytes / MiB);
    else if (op.type === "finishoncount" && watched.operations >= value) throw new ThreadDone();
    else if (op.type === "finishonbytes" && watched.bytes > value) throw new ThreadDone();
    return undefined;
  }

  /** Without a target, all threads' work is paid for once, by whichever limit sees it first. */
  private limit(step: Step, used: number): number {
    const account = step.op.target === undefined ? this.world.sharedAccount(step.op) : step;
    const owed = used - account.paid;
    account.paid = used;
    return this.world.takeEvents(owed);
  }

  /** Without an amount, it waits for the next wakeup, and earlier ones are lost. */
  private *wait(semaphore: Semaphore, amount: number | undefined): Task {
    if (amount === undefined) semaphore.value = 0;
    semaphore.room += amount ?? 0;
    semaphore.wanted = amount ?? 1;
    semaphore.changed.notify();
    while (semaphore.value < (amount ?? 1)) yield semaphore.changed;
    semaphore.value -= amount ?? 1;
  }

  private *post({ target, flags, type }: Flowop, amount: number): Task {
    for (const semaphore of this.world.semaphores.get(target as string) ?? []) {
      if (flags.blocking && type === "sempost") {
        while (semaphore.room < amount) yield semaphore.changed;
        semaphore.room -= amount;
      }
      semaphore.value += amount;
      if (semaphore.value >= semaphore.wanted) semaphore.changed.notify();
    }
  }
}
