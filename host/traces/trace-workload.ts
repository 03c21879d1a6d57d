import type { Steps } from "../../sim/steps";
import { NS_PER_SECOND } from "../../sim/units";
import { parseWarmup } from "../warmup";
import { ClosedLoop, type RequestSource } from "../workloads/closed-loop";
import {
  addRequest,
  type Course,
  emptyTally,
  type IoPort,
  type Job,
  type MarkRead,
  Op,
  type Plan,
  type Tally,
  type Target,
} from "../workloads/workload";
import { OpenLoopReplay, type Replayable } from "./replay";
import { Spool } from "./spool";

const ROWS_PER_STEP = 1 << 16;

function sourceOf(trace: Replayable): RequestSource {
  return {
    issue: (port, onDone) => {
      if (!trace.next()) return false;
      port.submit(trace.op, trace.offsetBytes, trace.bytes, port.clock.nowNs, onDone);
      return true;
    },
    shareDone: () => trace.shareRead,
  };
}

/** Requests with their times, from a file or a generator. */
export interface TimedSource extends Replayable {
  /** What was unusual, once all has been read. */
  describe(): string[];
  close?(): void;
}

export class TracePlan implements Plan {
  readonly load: string;
  readonly depth: number;
  readonly notices: string[];
  readonly followsCapacity: boolean;
  private readonly spool = new Spool();
  /** A generator goes on for as long as the warm-up takes, so its requests cannot be known beforehand. */
  private readonly isDrawnOut: boolean;

  constructor(
    readonly open: (course?: Course) => TimedSource,
    private readonly target: Target,
    {
      hasTimes,
      isGenerated = false,
      notice,
    }: { hasTimes: boolean; isGenerated?: boolean; notice: string | readonly string[] },
  ) {
    const depth = target.settings["host.depth"];
    this.depth = depth !== "auto" ? depth : hasTimes ? 0 : 1;
    this.load =
      this.depth === 0 ? "open loop, at the trace's times" : `closed loop, depth ${this.depth}`;
    this.notices = [notice].flat();
    this.followsCapacity = isGenerated;
    this.isDrawnOut = isGenerated && parseWarmup(target.settings["host.warmup"]) !== "none";
  }

  /** Reads the whole trace, so a bad line is found before the run and not in the middle of it. */
  *survey(markRead: MarkRead): Steps<Tally> {
    if (this.isDrawnOut) {
      markRead(0, this.target.capacityBytes);
      return yield* this.count();
    }
    const tally = yield* this.scan((trace) => {
      this.spool.add(trace);
      if (trace.op === Op.read) markRead(trace.offsetBytes, trace.bytes);
    });
    this.spool.rewind();
    return tally;
  }

  count(): Steps<Tally> {
    return this.scan(() => {});
  }

  start(port: IoPort): Job {
    const trace = this.isDrawnOut ? this.open(port.course) : this.spool;
    if (this.depth === 0) return new OpenLoopReplay(trace, port);
    return new ClosedLoop(port, [[{ source: sourceOf(trace), depth: this.depth }]]);
  }

  close(): void {
    this.spool.close();
  }

  private *scan(visit: (trace: TimedSource) => void): Steps<Tally> {
    const trace = this.open();
    const tally = emptyTally();
    const scanSome = (): boolean => {
      for (let rows = 0; rows < ROWS_PER_STEP; rows++) {
        if (!trace.next()) return false;
        addRequest(tally, trace.op, trace.bytes);
        visit(trace);
      }
      return true;
    };
    try {
      while (scanSome()) yield trace.shareRead;
    } finally {
      trace.close?.();
    }
    this.notices.push(...trace.describe());
    return { ...tally, seconds: trace.timeNs / NS_PER_SECOND };
  }
}
