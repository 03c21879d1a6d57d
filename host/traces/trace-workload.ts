import { basename } from "node:path";
import { countOf, formatBytes, NS_PER_SECOND } from "../../sim/units";
import type { HostSettings } from "../settings";
import { ClosedLoop, type RequestSource } from "../workloads/closed-loop";
import {
  addRequest,
  emptyTally,
  type IoPort,
  type Job,
  type MarkRead,
  Op,
  type Plan,
  type Steps,
  type Tally,
  type Target,
  type Workload,
} from "../workloads/workload";
import { detectDialect, type Dialect } from "./formats";
import { OpenLoopReplay } from "./replay";
import { Spool } from "./spool";
import { TraceReader } from "./trace-reader";

const ROWS_PER_STEP = 1 << 16;
const MOST_DEVICES_COUNTED = 1000;

/** What a scan finds that the user should hear about. */
class Oddities {
  readonly devices = new Set<number>();
  folded = 0;
  unaligned = 0;
  endBytes = 0;
  private lastDevice = -1;

  constructor(private readonly target: Target) {}

  note({ offsetBytes, bytes, device }: TraceReader): void {
    if (device !== this.lastDevice && this.devices.size < MOST_DEVICES_COUNTED)
      this.devices.add(device);
    this.lastDevice = device;
    this.endBytes = Math.max(this.endBytes, offsetBytes + bytes);
    if (offsetBytes + bytes > this.target.capacityBytes) this.folded++;
    if (((offsetBytes | bytes) & (this.target.blockBytes - 1)) !== 0) this.unaligned++;
  }

  describe(trace: TraceReader): string[] {
    const { capacityBytes, blockBytes } = this.target;
    const requests = (count: number): string => countOf(count, "request");
    const notices: [number, string][] = [
      [
        trace.otherLines,
        `Passed over ${countOf(trace.otherLines, "line")} of headings or comments.`,
      ],
      [trace.emptyRequests, `Left out ${requests(trace.emptyRequests)} of zero length.`],
      [
        trace.backwardSteps,
        `Time steps back for ${requests(trace.backwardSteps)}; each is issued with the one before it.`,
      ],
      [this.devices.size - 1, `The trace's ${this.devices.size} devices share one address range.`],
      [this.unaligned, `Widened ${requests(this.unaligned)} to whole ${blockBytes}-byte blocks.`],
      [
        this.folded,
        `The trace reaches ${formatBytes(this.endBytes)}, past the ${formatBytes(capacityBytes)} that it ` +
          `has. Folded ${requests(this.folded)} onto it (offset modulo capacity), which keeps runs sequential.`,
      ],
    ];
    return notices.filter(([count]) => count > 0).map(([, text]) => text);
  }
}

function sourceOf(trace: Spool): RequestSource {
  return {
    issue: (port, onDone) => {
      if (!trace.next()) return false;
      port.submit(trace.op, trace.offsetBytes, trace.bytes, port.clock.nowNs, onDone);
      return true;
    },
    shareDone: () => trace.shareRead,
  };
}

class TracePlan implements Plan {
  readonly load: string;
  readonly depth: number;
  readonly notices: string[];
  private readonly spool = new Spool();

  constructor(
    private readonly path: string,
    private readonly dialect: Dialect,
    private readonly target: Target,
  ) {
    const depth = target.settings["host.depth"];
    this.depth = depth === "auto" ? 0 : depth;
    this.load =
      depth === "auto" ? "open loop, at the trace's times" : `closed loop, depth ${depth}`;
    this.notices = [
      `Read as ${dialect.name}, with times in ${dialect.timeUnit} and addresses in ` +
        `${dialect.addressUnit}. trace.timeUnit and trace.addressUnit change that.`,
    ];
  }

  /** Reads the whole trace, so a bad line is found before the run and not in the middle of it. */
  *survey(markRead: MarkRead): Steps<Tally> {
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
    if (this.depth === 0) return new OpenLoopReplay(this.spool, port);
    return new ClosedLoop(port, [[{ source: sourceOf(this.spool), depth: this.depth }]]);
  }

  close(): void {
    this.spool.close();
  }

  private *scan(visit: (trace: TraceReader) => void): Steps<Tally> {
    const trace = new TraceReader(this.path, this.dialect);
    const tally = emptyTally();
    const oddities = new Oddities(this.target);
    const scanSome = (): boolean => {
      for (let rows = 0; rows < ROWS_PER_STEP; rows++) {
        if (!trace.next()) return false;
        addRequest(tally, trace.op, trace.bytes);
        oddities.note(trace);
        visit(trace);
      }
      return true;
    };
    while (scanSome()) yield trace.shareRead;
    this.notices.push(...oddities.describe(trace));
    return { ...tally, seconds: trace.timeNs / NS_PER_SECOND };
  }
}

export function openTrace(path: string, settings: HostSettings): Workload {
  const dialect = detectDialect(path, settings);
  return {
    name: basename(path),
    format: dialect.name,
    plan: (target) => new TracePlan(path, dialect, target),
  };
}
