import { Clock } from "../../sim/clock";
import { Fifo } from "../../sim/fifo";
import type { Steps } from "../../sim/steps";
import { NS_PER_US } from "../../sim/units";
import { type IoPort, type OnDone, Op, type Plan, type Workload } from "../workloads/workload";
import { type TimedSource, TracePlan } from "./trace-workload";

/** Reads and writes in the order of their arrival, as plain data. */
export interface Recording {
  readonly timesNs: number[];
  /** 1 or 0. */
  readonly areWrites: number[];
  readonly offsetsBytes: number[];
  readonly bytes: number[];
}

/** A closed loop needs some drive to pace it. */
const SERVICE_NS = 100 * NS_PER_US;
const EVENTS_PER_STEP = 4096;

/** The workload's first requests, as it would send them to a drive that always takes the same time. */
export function* record(plan: Plan, mostRequests: number, endNs: number): Steps<Recording> {
  const recording: Recording = { timesNs: [], areWrites: [], offsetsBytes: [], bytes: [] };
  const clock = new Clock();
  const waiting = new Fifo<OnDone>();
  const timer = clock.createTimer(() => waiting.shift()?.(false));
  const port: IoPort = {
    clock,
    endNs,
    get isBackedUp() {
      return recording.bytes.length >= mostRequests;
    },
    submit: (op, offsetBytes, bytes, _arrivalNs, onDone) => {
      waiting.push(onDone);
      clock.schedule(timer, clock.nowNs + SERVICE_NS);
      if (op === Op.trim || op === Op.flush || bytes === 0 || port.isBackedUp) return;
      recording.timesNs.push(clock.nowNs);
      recording.areWrites.push(Number(op !== Op.read));
      recording.offsetsBytes.push(offsetBytes);
      recording.bytes.push(bytes);
    },
  };
  try {
    yield* plan.survey(() => {});
    const job = plan.start(port);
    while (!job.isExhausted && !clock.isIdle && !port.isBackedUp) {
      clock.runSlice(EVENTS_PER_STEP);
      yield Math.max(job.shareDone, recording.bytes.length / mostRequests);
    }
    return recording;
  } finally {
    plan.close?.();
  }
}

/** Its times start from zero. */
export function sliceRecording(whole: Recording, first: number, end: number): Recording {
  return {
    timesNs: whole.timesNs.slice(first, end).map((timeNs) => timeNs - whole.timesNs[first]),
    areWrites: whole.areWrites.slice(first, end),
    offsetsBytes: whole.offsetsBytes.slice(first, end),
    bytes: whole.bytes.slice(first, end),
  };
}

export function recordedWorkload(name: string, recording: Recording): Workload {
  const open = (rate: number): TimedSource => {
    let row = 0;
    const source = {
      timeNs: 0,
      op: Op.read,
      offsetBytes: 0,
      bytes: 0,
      shareRead: 0,
      describe: () => [],
      next: (): boolean => {
        if (row === recording.bytes.length) return false;
        source.timeNs = recording.timesNs[row] / rate;
        source.op = recording.areWrites[row] === 1 ? Op.write : Op.read;
        source.offsetBytes = recording.offsetsBytes[row];
        source.bytes = recording.bytes[row];
        source.shareRead = ++row / recording.bytes.length;
        return true;
      },
    };
    return source;
  };
  return {
    name,
    format: "recording",
    plan: (target) =>
      new TracePlan(() => open(target.settings["trace.rate"]), target, {
        hasTimes: true,
        notice: "An excerpt.",
      }),
  };
}
