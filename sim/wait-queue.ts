import { Fifo } from "./fifo";

export interface Waiter<Reason> {
  /** Tries again. A waiter that is still blocked parks itself anew. */
  resume(waitedFor: Reason): void;
}

/** Work that is blocked on one thing, in arrival order. */
export class WaitQueue<Reason> {
  private readonly waiters = new Fifo<Waiter<Reason>>();
  private waking: Waiter<Reason> | undefined = undefined;

  constructor(private readonly reason: Reason) {}

  get length(): number {
    return this.waiters.length;
  }

  park(waiter: Waiter<Reason>): void {
    // One that got part of what it needs keeps its turn, so long commands finish one by one.
    if (waiter === this.waking) this.waiters.unshift(waiter);
    else this.waiters.push(waiter);
  }

  /** Resumes waiters for as long as the pool has something for them. */
  wakeFrom(pool: { readonly isExhausted: boolean }): void {
    if (this.waking !== undefined) return;
    while (this.waiters.length > 0 && !pool.isExhausted) {
      this.waking = this.waiters.shift();
      this.waking?.resume(this.reason);
    }
    this.waking = undefined;
  }
}
