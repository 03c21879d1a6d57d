import type { Listeners } from "../../sim/steps";
import type { RunnerOptions } from "../jobs/job-runner";
import type { DriveOptions } from "../options";

export interface CalibrateOptions
  extends Pick<DriveOptions, "board" | "set" | "capacity">, RunnerOptions, Listeners {
  /** The board file to write. */
  readonly out?: string;
  /** Fits nothing, and only compares `board` with the results. */
  readonly check?: boolean;
  /** What the drive held during its random writes. Default: told from their speed. */
  readonly precondition?: "fill" | "steady";
  readonly seed?: number;
  /** A file for a page of curves. */
  readonly html?: string;
}

export interface Speed {
  readonly iops: number;
  /** Absent if fio was told not to keep them. */
  readonly meanUs?: number;
  readonly p99Us?: number;
}

/** The reads or the writes of one job, with all its clones. */
export interface ComparedFigures {
  readonly job: string;
  readonly op: "read" | "write" | "all";
  /** What the job does, without its depth. */
  readonly load: string;
  readonly depth: number;
  /** Both the drive and the board kept up with the job's rate, so the IOPS say nothing. */
  readonly isAtRate: boolean;
  readonly measured: Speed;
  readonly simulated: Speed;
}

/** Jobs that ran together. */
export interface ComparedResult {
  readonly name: string;
  /** A `guessed` result lacks the options of one of its jobs. It is neither fitted nor in any summary. */
  readonly use: "fitted" | "held out" | "checked" | "guessed";
  readonly precondition: "fill" | "steady";
  readonly figures: readonly ComparedFigures[];
}

/** Of the sizes of the errors, as shares of what was measured. */
export interface ErrorSummary {
  readonly median: number;
  readonly worst: number;
}

export interface Agreement {
  readonly use: ComparedResult["use"];
  readonly results: number;
  readonly iops?: ErrorSummary;
  readonly p99?: ErrorSummary;
}

export interface BoardValue {
  readonly name: string;
  readonly value: string;
  readonly origin: "given" | "fitted" | "not determined";
}

export interface Calibration {
  readonly format: 1;
  /** The file that was written, or the board that was checked. */
  readonly board: string;
  /** Empty for a check. */
  readonly values: readonly BoardValue[];
  readonly results: readonly ComparedResult[];
  readonly agreement: readonly Agreement[];
  readonly notices: readonly string[];
  readonly wall: { readonly seconds: number };
}
