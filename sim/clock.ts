import { SimulationError } from "./errors";
import { DOUBLE_ZERO } from "./numbers";

/** Names a handler. Pooled objects make theirs once, so that scheduling allocates nothing. */
export type Timer = number;

/** Looks on at times of its own choosing. It is no event, so it cannot change a run. */
export interface Onlooker {
  readonly nextLookNs: number;
  /** Nothing will happen before `quietUntilNs`, and `nextLookNs` must move past that. */
  look(quietUntilNs: number): void;
}

const INITIAL_EVENTS = 256;
const NOTHING = (): void => {};

/** Simulated time and its event loop. Events due at the same instant fire in the order set. */
export class Clock {
  /** Only the clock may set it. */
  nowNs = DOUBLE_ZERO;
  private readonly handlers: (() => void)[] = [];
  private readonly vacantTimers: Timer[] = [];

  // A ring sorted by due time. Each die, link and core has few events pending, and most new ones
  // are either the very next or the very last, so inserting from the nearer end beats a heap.
  private dueNs = new Float64Array(INITIAL_EVENTS);
  private timers = new Int32Array(INITIAL_EVENTS);
  private first = 0;
  private count = 0;
  /** A time passed to a function too large to inline would be boxed. */
  private insertedNs = DOUBLE_ZERO;

  private readonly onlookers: Onlooker[] = [];
  private nextLookNs = Infinity;

  get isIdle(): boolean {
    return this.count === 0;
  }

  /** Infinity when idle. */
  get nextDueNs(): number {
    return this.count === 0 ? Infinity : this.dueNs[this.first];
  }

  createTimer(handler: () => void): Timer {
    const timer = this.vacantTimers.pop() ?? this.handlers.length;
    this.handlers[timer] = handler;
    return timer;
  }

  /** Forgets the timers, and whatever they were set for. */
  destroyTimers(doomed: readonly Timer[]): void {
    this.dropEvents(new Set(doomed));
    for (const timer of doomed) {
      this.handlers[timer] = NOTHING;
      this.vacantTimers.push(timer);
    }
  }

  /** Forgets whatever the timer was set for. It looks at every event, so it is not for the hot path. */
  cancel(timer: Timer): void {
    this.dropEvents(new Set([timer]));
  }

  private dropEvents(isDoomed: ReadonlySet<Timer>): void {
    const { dueNs, timers, first, count } = this;
    const mask = timers.length - 1;
    this.count = 0;
    for (let index = 0; index < count; index++) {
      const from = (first + index) & mask;
      if (isDoomed.has(timers[from])) continue;
      const to = (first + this.count++) & mask;
      dueNs[to] = dueNs[from];
      timers[to] = timers[from];
    }
  }

  addOnlooker(onlooker: Onlooker): void {
    this.onlookers.push(onlooker);
    this.nextLookNs = Math.min(this.nextLookNs, onlooker.nextLookNs);
  }

  schedule(timer: Timer, atNs: number): void {
    this.insertedNs = atNs;
    this.insert(timer);
  }

  private insert(timer: Timer): void {
    const atNs = this.insertedNs;
    if (!(atNs >= this.nowNs)) this.refuse();
    if (this.count === this.timers.length) this.grow();
    const { dueNs, timers, count } = this;
    const mask = timers.length - 1;
    let slot: number;
    if (count > 0 && atNs < dueNs[(this.first + (count >> 1)) & mask]) {
      slot = this.first = (this.first - 1) & mask;
      for (let later = (slot + 1) & mask; dueNs[later] <= atNs; later = (slot + 1) & mask) {
        dueNs[slot] = dueNs[later];
        timers[slot] = timers[later];
        slot = later;
      }
    } else {
      slot = (this.first + count) & mask;
      while (slot !== this.first) {
        const earlier = (slot - 1) & mask;
        if (dueNs[earlier] <= atNs) break;
        dueNs[slot] = dueNs[earlier];
        timers[slot] = timers[earlier];
        slot = earlier;
      }
    }
    dueNs[slot] = atNs;
    timers[slot] = timer;
    this.count = count + 1;
  }

  /** Fires up to `maxEvents` events, jumping over idle time. */
  runSlice(maxEvents: number): void {
    for (let fired = 0; fired < maxEvents && this.count > 0; fired++) {
      const slot = this.first;
      if (this.dueNs[slot] >= this.nextLookNs) this.letLook(this.dueNs[slot]);
      this.first = (slot + 1) & (this.timers.length - 1);
      this.count--;
      this.nowNs = this.dueNs[slot];
      this.handlers[this.timers[slot]]();
    }
  }

  /** Lets time pass, but not beyond the next event. */
  idleUntil(atNs: number): void {
    this.nowNs = Math.max(this.nowNs, Math.min(atNs, this.nextDueNs));
  }

  /** Fires events until `isDone`. Returns false if they ran out first. */
  runUntil(isDone: () => boolean): boolean {
    while (!isDone()) {
      if (this.isIdle) return false;
      this.runSlice(1);
    }
    return true;
  }

  private letLook(quietUntilNs: number): void {
    this.nextLookNs = Infinity;
    for (const onlooker of this.onlookers) {
      if (onlooker.nextLookNs <= quietUntilNs) onlooker.look(quietUntilNs);
      this.nextLookNs = Math.min(this.nextLookNs, onlooker.nextLookNs);
    }
  }

  private refuse(): never {
    throw new SimulationError(
      `an event was set for ${this.insertedNs} ns, but it is ${this.nowNs} ns`,
    );
  }

  private grow(): void {
    const dueNs = new Float64Array(this.count * 2);
    const timers = new Int32Array(this.count * 2);
    for (let index = 0; index < this.count; index++) {
      const slot = (this.first + index) & (this.count - 1);
      dueNs[index] = this.dueNs[slot];
      timers[index] = this.timers[slot];
    }
    this.dueNs = dueNs;
    this.timers = timers;
    this.first = 0;
  }
}
