import type { Clock } from "../../sim/clock";

/** Something that tasks wait for. Waking one does not promise that what it wants is true. */
export class Signal {
  private waiters: (() => void)[] = [];

  wait(wake: () => void): void {
    this.waiters.push(wake);
  }

  notify(): void {
    if (this.waiters.length === 0) return;
    const waiters = this.waiters;
    this.waiters = [];
    for (const wake of waiters) wake();
  }
}

/** A thread of the host. It yields a time to sleep until, or a signal to wait for. */
export type Task<Result = void> = Generator<number | Signal, Result, void>;

/** Starts a task. It always runs from the clock, and never inside the call that wakes it. */
export function spawn(clock: Clock, task: Task): void {
  const wake = (): void => clock.schedule(timer, clock.nowNs);
  const timer = clock.createTimer(() => {
    const step = task.next();
    if (step.done === true) return;
    if (typeof step.value === "number") clock.schedule(timer, Math.max(step.value, clock.nowNs));
    else step.value.wait(wake);
  });
  wake();
}

/** Counts requests in flight. */
export class Batch {
  pending = 0;
  readonly changed = new Signal();
  readonly onDone = (): void => {
    this.pending--;
    this.changed.notify();
  };

  *drain(mostPending = 0): Task {
    while (this.pending > mostPending) yield this.changed;
  }
}
