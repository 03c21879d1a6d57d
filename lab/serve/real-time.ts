import type { ClockKeeper } from "../../host/serve/served-drive";
import type { Clock } from "../../sim/clock";
import { SimulationError } from "../../sim/errors";
import { NS_PER_MS } from "../../sim/units";

/** The longest that sockets wait for the simulation. */
const SLICE_MS = 4;
const EVENTS_BETWEEN_LOOKS = 64;
/** Node's timers are good to a millisecond, so the last of a wait is spent polling. */
const POLLED_MS = 1.5;
/** Further behind than this, the clock gives the lost time up. */
const MOST_LAG_MS = 20;

export interface RealTimeSpec {
  readonly isPaced: boolean;
  /** Whether any command is waiting for the drive. */
  isBusy(): boolean;
  /** It has fallen behind, with commands waiting. */
  onLag(): void;
  onError(error: unknown): void;
}

/** Keeps a simulated clock in step with the wall. Unpaced, it also runs ahead whenever a command waits. */
export class RealTime implements ClockKeeper {
  private leadNs: number;
  private timer: NodeJS.Timeout | undefined = undefined;
  private isTurnDue = false;
  private isStopped = false;

  constructor(
    private readonly clock: Clock,
    private readonly spec: RealTimeSpec,
  ) {
    this.leadNs = clock.nowNs - performance.now() * NS_PER_MS;
  }

  beforeCommands(): void {
    if (this.spec.isPaced || !this.spec.isBusy()) this.advance();
  }

  afterCommands(): void {
    if (this.isTurnDue) return;
    this.isTurnDue = true;
    setImmediate(this.turn);
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }

  private readonly turn = (): void => {
    const { clock, spec } = this;
    this.isTurnDue = false;
    this.advance();
    clearTimeout(this.timer);
    if (this.isStopped || clock.isIdle) return;
    const waitMs = (clock.nextDueNs - this.leadNs) / NS_PER_MS - performance.now();
    const isBusy = spec.isBusy();
    if (waitMs <= 0 || (isBusy && (!spec.isPaced || waitMs < POLLED_MS))) this.afterCommands();
    else this.timer = setTimeout(() => this.afterCommands(), isBusy ? waitMs - 1 : waitMs);
  };

  private advance(): void {
    if (this.isStopped) return;
    try {
      this.runSlice();
    } catch (error) {
      this.stop();
      this.spec.onError(error);
    }
  }

  private runSlice(): void {
    const { clock, spec } = this;
    const startMs = performance.now();
    const wallNs = startMs * NS_PER_MS + this.leadNs;
    const runsAhead = !spec.isPaced;
    for (
      let fired = 1;
      clock.nextDueNs <= wallNs || (runsAhead && !clock.isIdle && spec.isBusy());
      fired++
    ) {
      clock.runSlice(1);
      if (fired % EVENTS_BETWEEN_LOOKS === 0 && performance.now() - startMs > SLICE_MS) break;
    }
    if (clock.isIdle && spec.isBusy())
      throw new SimulationError("the drive stalled, with commands waiting");
    clock.idleUntil(wallNs);
    const lagNs = wallNs - clock.nowNs;
    if (lagNs >= 0 && lagNs < MOST_LAG_MS * NS_PER_MS) return;
    this.leadNs -= lagNs;
    if (lagNs > 0 && spec.isPaced && spec.isBusy()) spec.onLag();
  }
}
