import { locate } from "../../sim/errors";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { KiB, roundDown } from "../../sim/units";
import { ByteSource } from "../files/byte-source";
import { hostSchema } from "../settings";
import { isBlktrace } from "../traces/blktrace";
import { openBlktrace, openTextTrace } from "../traces/open-trace";
import type { TimedSource } from "../traces/trace-workload";
import { Op, type Target } from "../workloads/workload";
import type { JobSpec } from "./job-spec";

/** The requests of a `read_iolog`, after the `replay_` options. */
export class LogReplay {
  op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;
  /** From the job's start. */
  timeNs = DOUBLE_ZERO;

  constructor(
    private readonly trace: TimedSource,
    private readonly shape: JobSpec["replay"],
    private readonly formatName: string,
  ) {}

  get shareRead(): number {
    return this.trace.shareRead;
  }

  /** What was unusual, once all has been read. */
  describe(): string[] {
    const hasWaits = this.formatName === "iolog2" && this.shape.hasTimes;
    return [
      `It is read as ${this.formatName}${hasWaits ? ", and any wait lines in it are passed over" : ""}.`,
      ...this.trace.describe(),
    ];
  }

  next(): boolean {
    const { trace } = this;
    const { skipped, hasTimes, speed, offsetDivisor, alignBytes } = this.shape;
    do if (!trace.next()) return false;
    while (skipped.includes(trace.op));
    this.op = trace.op;
    this.offsetBytes = roundDown(Math.floor(trace.offsetBytes / offsetDivisor), alignBytes);
    this.bytes = Math.ceil(trace.bytes / alignBytes) * alignBytes;
    this.timeNs = hasTimes ? trace.timeNs / speed : 0;
    return true;
  }
}

/** Undefined for a job that has no log. Each clone takes the next of the logs that are named. */
export function replayOpener(
  spec: JobSpec,
  clone: number,
  target: Target,
): (() => LogReplay) | undefined {
  if (spec.logPaths.length === 0) return undefined;
  const path = spec.logPaths[clone % spec.logPaths.length];
  // The trace settings are for the run's traces, and a job has options of its own.
  const defaults = Object.entries(hostSchema)
    .filter(([name]) => name.startsWith("trace."))
    .map(([name, setting]) => [name, setting.default] as const);
  const settings = {
    ...target.settings,
    ...Object.fromEntries(defaults),
    "trace.spread": "off" as const,
  };
  const log = locate(`${spec.place}: read_iolog`, () =>
    isBlktrace(new ByteSource(path).stream.take(KiB))
      ? openBlktrace(path, [path], settings)
      : openTextTrace(path, path, settings),
  );
  const plan = log.plan({ ...target, settings });
  return () => new LogReplay(plan.open(), spec.replay, log.format);
}
