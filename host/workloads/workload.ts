import type { Directive } from "../../nvme/constants";
import type { Clock } from "../../sim/clock";
import type { Histogram } from "../../sim/histogram";
import type { MemoryBudget } from "../../sim/memory";
import type { Steps } from "../../sim/steps";
import type { ContentPool } from "../content/content-pool";
import type { HostSettings } from "../settings";

export const enum Op {
  read = 0,
  write = 1,
  trim = 2,
  flush = 3,
  /** A write with FUA. It is counted as a write. */
  forcedWrite = 4,
}

export interface Tally {
  reads: number;
  writes: number;
  trims: number;
  flushes: number;
  bytesRead: number;
  bytesWritten: number;
  /** The workload's own length; 0 if the drive's speed decides it. */
  seconds: number;
}

export function emptyTally(): Tally {
  return { reads: 0, writes: 0, trims: 0, flushes: 0, bytesRead: 0, bytesWritten: 0, seconds: 0 };
}

export function addRequest(tally: Tally, op: Op, bytes: number): void {
  if (op === Op.read) {
    tally.reads++;
    tally.bytesRead += bytes;
  } else if (op === Op.write || op === Op.forcedWrite) {
    tally.writes++;
    tally.bytesWritten += bytes;
  } else if (op === Op.trim) {
    tally.trims++;
  } else {
    tally.flushes++;
  }
}

/** In place of an arrival time: the request's latency is not recorded. */
export const UNMEASURED = -1;

/** Overrides for a Filebench model's variables. */
export type Variables = Readonly<Record<string, string | number | boolean>>;

export type OnDone = (hasFailed: boolean) => void;

/** What a workload and whoever measures it tell each other. */
export interface Course {
  /** While this holds, nothing that the workload does counts toward its amount or its time. */
  readonly isWarmingUp: boolean;
  /** Called once, at the end of the warm-up. */
  onWarmed(listener: () => void): void;
  /** The drive's figures leave out the first `rampNs`. */
  beginPhase(name: string, rampNs: number): void;
  /** Returns the number for `IoPort.job`. The job's own figures start at `fromNs`. */
  beginJob(name: string, fromNs: number): number;
}

export const NO_JOB = -1;
export const NO_TAG = -1;

/** Linux's I/O priority classes, by their numbers. */
export const enum Priority {
  realTime = 1,
  bestEffort = 2,
  idle = 3,
}

/** A thread of the host that has a core to itself. */
export interface HostThread {
  readonly bypassesKernel: boolean;
  readonly priority: Priority;
  /** The placement or stream id of its next write, if it chooses one. */
  tag: number | undefined;
  freeAtNs: number;
}

/** A workload's way to its part of the drive. */
export interface IoPort {
  readonly clock: Clock;
  /** No request may be issued from this time on. */
  readonly endNs: number;
  /** Whether requests are waiting for room in the NVMe queue. */
  readonly isBackedUp: boolean;
  readonly course?: Course;
  /** Whose the requests are that are submitted next. */
  job?: number;
  thread?: HostThread;
  /**
   * Offsets past the end fold back to the start. Latency counts from `arrivalNs`. A write carries
   * the content at `contentOffset`, or else whatever comes next.
   */
  submit(
    op: Op,
    offsetBytes: number,
    bytes: number,
    arrivalNs: number,
    onDone: OnDone,
    contentOffset?: number,
  ): void;
}

/** The part of the drive that a workload gets. */
export interface Target {
  readonly capacityBytes: number;
  readonly blockBytes: number;
  readonly maxTransferBytes: number;
  /** Undefined in a run without content. */
  readonly content: ContentPool | undefined;
  readonly settings: HostSettings;
  readonly seed: number;
  /** For a faithful scale model, how many times as large its board is. */
  readonly scale?: number;
  /** Only if the ids that it chooses will be heeded: how many handles there are for a job that names none. */
  readonly handles?: number;
  /** Tells apart workloads that run together, so that they draw different random numbers. */
  readonly tenant: number;
}

export type MarkRead = (offsetBytes: number, bytes: number) => void;

export interface OperationFigures {
  readonly name: string;
  readonly type: string;
  bytes: number;
  readonly latencyNs: Histogram;
}

/** What a workload did above the file system. */
export interface FileFigures {
  readonly operations: number;
  readonly seconds: number;
  readonly byName: readonly OperationFigures[];
}

/** A workload that is running. */
export interface Job {
  /** It will issue nothing more. */
  readonly isExhausted: boolean;
  readonly shareDone: number;
  readonly files?: FileFigures;
  readonly notices?: readonly string[];
}

/** A workload fitted to a drive. */
export interface Plan {
  /** How the drive is loaded, in words. */
  readonly load: string;
  /** The most requests that it keeps in flight; 0 for an open loop. */
  readonly depth: number;
  /** Time, and not an amount, ends it, so how much it writes is not known beforehand. */
  readonly runsOnTime?: boolean;
  /** Its range is a share of the drive, and so shrinks with it. */
  readonly followsCapacity?: boolean;
  /** Where in the content pool preconditioning should take a place's data from, if it cares. */
  contentAt?(offsetBytes: number): number | undefined;
  /** Complete once `survey` or `count` has run. */
  readonly notices: readonly string[];
  /** Marks what should be on flash beforehand, and gives a floor for the bytes to be written. */
  survey(markRead: MarkRead): Steps<{ readonly bytesWritten: number }>;
  count(): Steps<Tally>;
  /** Once, after `survey`. */
  start(port: IoPort): Job;
  /** Lets go of any files, whether or not the run got to its end. */
  close?(): void;
}

/** Of a job that tags its own writes. */
export interface PlacementNeeds {
  /** Its file and line. */
  readonly place: string;
  readonly directive: Directive;
  /** With none, it uses all the handles that there are. */
  readonly ids: readonly number[];
}

export interface Workload {
  readonly name: string;
  readonly format: string;
  /** Whether it turns content on, and verification too. */
  readonly needsContent?: boolean;
  readonly verifies?: boolean;
  /** It spreads over the drive by a power law, so what DRAM holds of it depends on the drive's size. */
  readonly isSkewed?: boolean;
  /** A synthetic trace, which has a length and a pace but no file. */
  readonly isStandIn?: boolean;
  /** Those that its threads have, besides best effort. */
  readonly priorities?: readonly Priority[];
  readonly placement?: readonly PlacementNeeds[];
  /** With their $. */
  readonly variableNames?: readonly string[];
  /** For a workload that has its own bytes, in a run with content. */
  loadContent?(budget: MemoryBudget): ContentPool;
  plan(target: Target): Plan;
}
