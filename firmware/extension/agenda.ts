import type { Board } from "../../boards/board";
import type { Timer } from "../../sim/clock";
import { Pool } from "../../sim/pool";

/** So that timers which breed end in an error, and not in a full memory. */
const MOST_ALARMS = 4096;

interface Alarm {
  readonly timer: Timer;
  /** While the agenda is stopped, the time that is left. */
  dueNs: number;
  ring: () => void;
}

/** Things to do later, which stand still while no workload is running. */
export class Agenda {
  isRunning = false;
  private readonly alarms = new Pool(() => this.createAlarm(), MOST_ALARMS);
  private readonly pending = new Set<Alarm>();

  constructor(private readonly board: Board) {}

  get length(): number {
    return this.pending.size;
  }

  add(delayNs: number, ring: () => void): void {
    if (this.alarms.isExhausted) throw new RangeError(`over ${MOST_ALARMS} timers are waiting.`);
    const alarm = this.alarms.take();
    alarm.dueNs = delayNs;
    alarm.ring = ring;
    this.pending.add(alarm);
    if (this.isRunning) this.arm(alarm);
  }

  setRunning(isRunning: boolean): void {
    if (isRunning === this.isRunning) return;
    this.isRunning = isRunning;
    const { clock } = this.board;
    for (const alarm of this.pending) {
      if (isRunning) {
        this.arm(alarm);
      } else {
        clock.cancel(alarm.timer);
        alarm.dueNs -= clock.nowNs;
      }
    }
  }

  private arm(alarm: Alarm): void {
    const { clock } = this.board;
    clock.schedule(alarm.timer, (alarm.dueNs += clock.nowNs));
  }

  private createAlarm(): Alarm {
    const timer = this.board.createTimer(() => {
      const { ring } = alarm;
      this.pending.delete(alarm);
      this.alarms.release(alarm);
      ring();
    });
    const alarm: Alarm = { timer, dueNs: 0, ring: () => {} };
    return alarm;
  }
}
