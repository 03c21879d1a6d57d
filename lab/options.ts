export const PRECONDITIONS = ["none", "touched", "fill", "steady"] as const;
export type Precondition = (typeof PRECONDITIONS)[number];

export interface Progress {
  /** Such as "scanning", "preconditioning" or "running". */
  readonly phase: string;
  /** From 0 to 1, within the phase. */
  readonly share: number;
}

/** What decides the drive. */
export interface DriveOptions {
  /** A profile's name, or a YAML or JSON file. Default `ls2088a`. */
  readonly board?: string;
  /** A preset's name, or a YAML or JSON file. Default `conventional`. */
  readonly firmware?: string;
  /** Any settings, as people type them: `{ "chunk.size": "16KiB" }`. */
  readonly set?: Readonly<Record<string, string | number | boolean>>;
  /** Resizes the board to expose this much: bytes, or text such as "4GiB". */
  readonly capacity?: string | number;
}

export interface InspectOptions extends DriveOptions {
  /** The same inputs and seed give the same report. Default 1. */
  readonly seed?: number;
  /** Requests that each job keeps in flight; a trace then runs closed-loop. */
  readonly depth?: string | number;
  /** Names for the columns of a trace in no known format, such as "time,-,op,offset,size". */
  readonly columns?: string;
  /** Overrides for a Filebench model's variables: `{ nfiles: 500 }`. */
  readonly var?: Readonly<Record<string, string | number | boolean>>;
  /** Replaces the time in a Filebench model's `run` command, such as "10s". */
  readonly runtime?: string;
  readonly onProgress?: (progress: Progress) => void;
  /** Stops the work, whose promise then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

export interface RunOptions extends InspectOptions {
  /** Default `touched`. */
  readonly precondition?: Precondition;
  /** A directory whose files the writes carry. */
  readonly content?: string;
  /** A file from `trainClassifier`, for firmware with a classifier. Default: the built-in forest. */
  readonly model?: string;
  /** Turns content on, and checks every read against what was written. */
  readonly verify?: boolean;
  /** Simulated time after which no more requests are issued, such as "10s". */
  readonly duration?: string;
  /** Hears each of the report's notices as it arises. */
  readonly onNotice?: (notice: string) => void;
}

export interface CompareOptions extends Omit<RunOptions, "firmware"> {
  /** Presets or files. Each runs the same workloads on a drive of its own. */
  readonly firmware: readonly string[];
}
