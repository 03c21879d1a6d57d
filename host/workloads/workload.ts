import type { Clock } from "../../sim/clock";
import type { MemoryBudget } from "../../sim/memory";
import type { ContentPool } from "../content/content-pool";
import type { HostSettings } from "../settings";

export const enum Op {
  read = 0,
  write = 1,
  trim = 2,
  flush = 3,
}

/** Long work in pieces. It yields the share that is done. */
export type Steps<Result = void> = Generator<number, Result, void>;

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
  } else if (op === Op.write) {
    tally.writes++;
    tally.bytesWritten += bytes;
  } else if (op === Op.trim) {
    tally.trims++;
  } else {
    tally.flushes++;
  }
}

/** A workload's way to its part of the drive. */
export interface IoPort {
  readonly clock: Clock;
  /** No request may be issued from this time on. */
  readonly endNs: number;
  /** Whether requests are waiting for room in the NVMe queue. */
  readonly isBackedUp: boolean;
  /**
   * Offsets past the end fold back to the start. Latency counts from `arrivalNs`. A write carries
   * the content at `contentOffset`, or else whatever comes next.
   */
  submit(
    op: Op,
    offsetBytes: number,
    bytes: number,
    arrivalNs: number,
    onDone: () => void,
    contentOffset?: number,
  ): void;
}

/** The part of the drive that a workload gets. */
export interface Target {
  readonly capacityBytes: number;
  readonly blockBytes: number;
  readonly settings: HostSettings;
  readonly seed: number;
  /** Tells apart workloads that run together, so that they draw different random numbers. */
  readonly tenant: number;
}

export type MarkRead = (offsetBytes: number, bytes: number) => void;

/** A workload that is running. */
export interface Job {
  /** It will issue nothing more. */
  readonly isExhausted: boolean;
  readonly shareDone: number;
}

/** A workload fitted to a drive. */
export interface Plan {
  /** How the drive is loaded, in words. */
  readonly load: string;
  /** The most requests that it keeps in flight; 0 for an open loop. */
  readonly depth: number;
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

export interface Workload {
  readonly name: string;
  readonly format: string;
  /** For a workload that brings its own bytes. */
  loadContent?(budget: MemoryBudget): ContentPool;
  plan(target: Target): Plan;
}
