import type { Random } from "../../sim/random";
import { MiB, NS_PER_SECOND } from "../../sim/units";
import type { Task } from "../filesystem/tasks";
import type { OperationFigures } from "../workloads/workload";
import type { AsyncWrites } from "./async-writes";
import { Descriptors, ThreadDone } from "./descriptors";
import { FileFlowops } from "./file-flowops";
import type { Flowop, ThreadSpec } from "./program";
import { Counts, Semaphore, type World } from "./world";

/** An estimate of one turn of `hog`'s loop. */
const HOG_NS_PER_TURN = 1;
const IO_TYPES = /^(read|write|append|aiowrite)/;

/** How much of what a limit watches has been paid for with events. */
interface Account {
  paid: number;
}

/** What the threads of one process share. */
export interface Process {
  /** What a limit with no target watches. As in Filebench, every flowop counts, and not only those on files. */
  readonly counts: Counts;
  readonly asyncWrites: AsyncWrites;
  /** Of the limits with no target, which its threads pay for together. */
  readonly accounts: Map<Flowop, Account>;
}

interface Step {
  readonly op: Flowop;
  readonly children: readonly Step[];
  readonly counts: Counts;
  readonly figures: OperationFigures | undefined;
  readonly semaphore: Semaphore | undefined;
  readonly isIo: boolean;
  readonly isFileOperation: boolean;
  /** For a `finishon`, whose value is drawn once. */
  readonly goal: number;
  readonly account: Account;
  /** Whether it has had to open a file for itself. */
  hasOpened: boolean;
}

/** One of a model's threads, which goes through its flowops again and again. */
export class Thread {
  private readonly fds: Descriptors;
  private readonly files: FileFlowops;
  private readonly steps: readonly Step[];
  private readonly stepsByName = new Map<string, Step>();

  constructor(
    private readonly world: World,
    private readonly process: Process,
    { flowops, memoryBytes }: ThreadSpec,
    private readonly random: Random,
  ) {
    this.fds = new Descriptors(world, random);
    this.files = new FileFlowops(world, random, this.fds, {
      asyncWrites: process.asyncWrites,
      memoryBytes,
    });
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
    const waits = op.type === "semblock" || op.type === "block";
    const step: Step = {
      op,
      children: op.children.map((child) => this.prepare(child)),
      counts: new Counts(),
      figures: op.type === "composite" ? undefined : world.figuresFor(op),
      semaphore: waits ? new Semaphore(op.highWater) : undefined,
      isIo: IO_TYPES.test(op.type),
      isFileOperation: op.type in this.files,
      goal: op.type.startsWith("finishon") ? op.value(this.random) : 0,
      account: this.accountFor(op),
      hasOpened: false,
    };
    for (const name of op.targetNames) {
      if (!this.stepsByName.has(name)) this.stepsByName.set(name, step);
      if (step.semaphore !== undefined)
        world.semaphores.set(name, [...(world.semaphores.get(name) ?? []), step.semaphore]);
    }
    return step;
  }

  private accountFor(op: Flowop): Account {
    const { accounts } = this.process;
    if (op.target !== undefined || !/^(ops|iops|bw)limit$/.test(op.type)) return { paid: 0 };
    if (accounts.has(op) && this.world.hasEvents)
      this.world.note(
        op,
        "shared",
        "its threads share the rate evenly. Filebench starves some of them, unless it has a target.",
      );
    else accounts.set(op, { paid: 0 });
    return accounts.get(op) as Account;
  }

  private *runSteps(steps: readonly Step[]): Task {
    const { world, fds } = this;
    for (const step of steps) {
      for (let left = step.op.iterations(this.random); left > 0 && !world.isOver; left--) {
        const startNs = world.clock.nowNs;
        const opensBefore = fds.ownOpens;
        const bytes = step.isFileOperation
          ? yield* this.files[step.op.type as "deletefile"](step.op)
          : yield* this.control(step);
        if (step.isFileOperation && fds.ownOpens > opensBefore) {
          step.hasOpened = true;
          this.count(this.process.counts, step, 0);
        }
        if (world.clock.nowNs === startNs && left > 1) yield world.compute(0);
        for (let times = this.timesCounted(step); times > 0 && !world.isOver; times--)
          this.record(step, bytes, world.clock.nowNs - startNs);
      }
    }
  }

  /** Filebench counts these once for each file or thread that they reach. */
  private timesCounted({ op }: Step): number {
    if (op.type === "wakeup") return this.world.semaphores.get(op.target as string)?.length ?? 0;
    if (op.type !== "fsyncset") return 1;
    return [...this.fds.files.values()].filter(({ fileset }) => fileset.spec.name === op.fileset)
      .length;
  }

  private count(counts: Counts, { isIo }: Step, bytes: number): void {
    counts.operations++;
    counts.ioOperations += Number(isIo);
    counts.bytes += bytes;
  }

  private record(step: Step, bytes: number | undefined, latencyNs: number): void {
    const { counts, figures, isFileOperation } = step;
    if (bytes === undefined || figures === undefined) return;
    this.count(counts, step, bytes);
    this.count(this.process.counts, step, bytes);
    if (isFileOperation) this.world.operations++;
    figures.bytes += bytes;
    figures.latencyNs.record(latencyNs);
  }

  /** Undefined if Filebench does not count it as an operation this time. */
  private *control(step: Step): Task<0 | undefined> {
    const { world } = this;
    const { op } = step;
    if (op.type.endsWith("limit")) return yield* this.limit(step);
    if (op.type.startsWith("finishon")) return this.finishIfReached(step);
    const value = op.value(this.random);
    if (op.type === "composite") yield* this.runSteps(step.children);
    else if (op.type === "hog") yield world.compute(0, value * HOG_NS_PER_TURN);
    else if (op.type === "delay") yield world.clock.nowNs + value * NS_PER_SECOND;
    else if (step.semaphore !== undefined)
      yield* this.wait(step.semaphore, op.type === "block" ? undefined : value);
    else if (op.type === "sempost" || op.type === "wakeup")
      yield* this.post(op, op.type === "wakeup" ? 1 : value);
    return op.type === "print" ? undefined : 0;
  }

  private targetOf({ op }: Step): Step | undefined {
    if (op.target === undefined) return undefined;
    const target = this.stepsByName.get(op.target);
    if (target === undefined)
      this.world.wouldFail(op, "its target is in another thread", "watches its whole process");
    return target;
  }

  private finishIfReached(step: Step): 0 {
    const { op, goal } = step;
    const target = this.targetOf(step);
    const { operations, bytes } = target?.counts ?? this.process.counts;
    if (op.type === "finishonbytes" ? bytes <= goal : operations < goal) return 0;
    if (op.type === "finishoncount" && target?.hasOpened === true)
      this.world.note(
        op,
        "opens",
        "Filebench would end sooner, as it also counts each file that the target opens for itself.",
      );
    this.count(this.process.counts, step, 0);
    throw new ThreadDone();
  }

  /** What came before its first look is free. */
  private *limit(step: Step): Task<0 | undefined> {
    const { world } = this;
    const { op, account } = step;
    const { type } = op;
    if (!world.hasEvents) return undefined;
    if (type === "eventlimit") {
      yield world.takeEvents(1);
      return 0;
    }
    const { operations, ioOperations, bytes } = this.targetOf(step)?.counts ?? this.process.counts;
    const used =
      type === "opslimit" ? operations : type === "iopslimit" ? ioOperations : bytes / MiB;
    if (account.paid === 0) {
      account.paid = used;
      return undefined;
    }
    if (used <= account.paid) return 0;
    const owed = Math.floor(used - account.paid) + Number(type === "bwlimit");
    account.paid += owed;
    yield world.takeEvents(owed);
    return 0;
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
