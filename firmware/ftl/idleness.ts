import type { Board } from "../../boards/board";
import type { Clock, Timer } from "../../sim/clock";
import { DOUBLE_ZERO } from "../../sim/numbers";

/** Tells when the drive has had no I/O command, and has stored none of the host's data, for a while. */
export class Idleness {
  isIdle = false;
  onIdle: () => void = () => {};
  private isWatching = false;
  private isTimerSet = false;
  private idleAtNs = DOUBLE_ZERO;
  private readonly clock: Clock;
  private readonly timer: Timer;

  /** With `waitNs` of Infinity, it never is. */
  constructor(
    board: Board,
    private readonly waitNs: number,
  ) {
    this.clock = board.clock;
    this.timer = board.createTimer(() => this.look());
  }

  /** Counts from now. */
  watch(): void {
    if (this.waitNs === Infinity) return;
    this.isWatching = true;
    this.postpone();
  }

  postpone(): void {
    if (!this.isWatching) return;
    this.isIdle = false;
    this.idleAtNs = this.clock.nowNs + this.waitNs;
    if (!this.isTimerSet) this.setTimer();
  }

  /** Until the next `watch`. The time before a run and after it is no idle time of the drive's. */
  stop(): void {
    if (this.isTimerSet) this.clock.cancel(this.timer);
    this.isIdle = this.isWatching = this.isTimerSet = false;
  }

  private setTimer(): void {
    this.isTimerSet = true;
    this.clock.schedule(this.timer, this.idleAtNs);
  }

  private look(): void {
    if (this.clock.nowNs < this.idleAtNs) return this.setTimer();
    this.isTimerSet = false;
    this.isIdle = true;
    this.onIdle();
  }
}
