import type { Latency, UberFigures } from "../../report/report";
import type { Listeners } from "../../sim/steps";
import type { RunnerOptions } from "../jobs/job-runner";
import type { DriveOptions, InspectOptions, TelemetryOptions } from "../options";

type BrokerOptions = Pick<
  TelemetryOptions,
  "mqtt" | "mqttPrefix" | "mqttCa" | "mqttCert" | "mqttKey"
>;

export interface FleetRunOptions
  extends
    Omit<DriveOptions, "board" | "capacity">,
    RunnerOptions,
    Listeners,
    BrokerOptions,
    Pick<InspectOptions, "seed"> {
  /** Serves a live page while it runs. */
  readonly live?: boolean;
  /** How long an embedded broker, and so the page, stays up afterwards. */
  readonly mqttLinger?: string;
  /** With several of either, each board at each capacity is a kind of drive, which is scored on its own. */
  readonly board?: string | readonly string[];
  readonly capacity?: string | number | readonly (string | number)[];
  /** Default 100, dealt out among the classes and kinds in turn. */
  readonly drives?: number | string;
  /** Stress classes, any workloads, or "all". Default: jesd219, ycsb-a, retention, read-disturb and write-stress. */
  readonly workload?: readonly string[];
  /** Default 3. */
  readonly checkpoints?: number | string;
  /** For each drive at each checkpoint. Default 3,000. */
  readonly requests?: number | string;
  /** The share of the drives that have a weak die. Default 0. */
  readonly weak?: number | string;
  /** Files for the fleet as JSON, and for its counts as CSV. */
  readonly out?: string;
  readonly csv?: string;
}

export interface FleetCheckpoint {
  /** By die and step, since the start. */
  readonly counts: readonly (readonly number[])[];
  /** Of this checkpoint's requests alone. */
  readonly readLatencyUs: Latency;
  readonly hostErrors: number;
  /** Since the start. A fleet's file may lack these two. */
  readonly uber?: UberFigures;
  readonly isReadOnly?: boolean;
}

/** JESD218's figures for one kind of drive. Each `upperLimit` is the rate's at 60% confidence. */
export interface Reliability {
  readonly kind?: string;
  readonly drives: number;
  /** A functional failure is a drive that has turned read-only. */
  readonly ffr: { readonly failures: number; readonly rate: number; readonly upperLimit: number };
  readonly uber: UberFigures & { readonly upperLimit: number };
}

export interface FleetDrive {
  readonly name: string;
  readonly workload: string;
  /** Only in a fleet of several. */
  readonly kind?: string;
  /** What was planted. The scorer never sees it. */
  readonly weakDies: readonly number[];
  readonly checkpoints: readonly FleetCheckpoint[];
}

export interface Fleet {
  readonly kind: "nandlab fleet";
  readonly format: 1;
  /** Those of every kind. A drive counts 0 for a step that it lacks. */
  readonly steps: readonly string[];
  readonly drives: readonly FleetDrive[];
  readonly reliability?: readonly Reliability[];
  readonly seed: number;
  /** Of the first kind. */
  readonly settings: Readonly<Record<string, string | number | boolean>>;
  /** With several kinds, the settings of each by its name. */
  readonly kinds?: Readonly<Record<string, Fleet["settings"]>>;
  readonly wall: { readonly seconds: number };
}

export interface CountsOptions extends Listeners {
  /** What a sample is. Default: a fleet's drives, or a CSV's rows. */
  readonly by?: "drive" | "die";
  /** Columns or steps to leave out. */
  readonly ignore?: readonly string[];
  readonly html?: string;
}

export interface FleetScoreOptions extends CountsOptions {
  /** Flags this share of each population, by ECOD's score. Without it, a flag takes evidence. */
  readonly contamination?: number | string;
}

/** Drives of one kind and workload class at one checkpoint, which are scored among themselves. */
export interface Population {
  readonly workload: string;
  readonly kind?: string;
  readonly checkpoint: string;
  readonly samples: number;
  /** The score that the top `contamination` exceed, or without one the top 2%. */
  readonly threshold: number;
  /** Of each step's scores. */
  readonly p99: readonly number[];
  readonly p999: readonly number[];
  /** Each step's median count, and the most that could pass for healthy if it has a limit. Absent with `contamination`. */
  readonly healthy?: readonly { readonly median: number; readonly limit?: number }[];
}

export interface Evidence {
  readonly step: string;
  readonly count: number;
  /** The population's. */
  readonly median: number;
  /** The most that could pass for a healthy member of it. */
  readonly limit: number;
}

export interface FlaggedSample {
  readonly name: string;
  /** Its flagged row with the most evidence, or else the highest score, which the rest describes. */
  readonly row: number;
  readonly score: number;
  /** An index into `populations`. */
  readonly population: number;
  readonly counts: readonly number[];
  readonly stepScores: readonly number[];
  /** The steps that give evidence; or with `contamination`, those for which it is in the top 5%. */
  readonly causes: readonly string[];
  /** Of the step that gives the most. Absent with `contamination`. */
  readonly evidence?: Evidence;
  readonly course: readonly {
    readonly checkpoint: string;
    readonly score: number;
    readonly rank: number;
    readonly isFlagged: boolean;
  }[];
}

export interface FleetScores {
  readonly format: 1;
  readonly steps: readonly string[];
  /** In row order. A fleet has a row for each drive, or die, and within it each checkpoint. */
  readonly scores: readonly number[];
  readonly populations: readonly Population[];
  /** The most evidence first, or with `contamination` the highest score. */
  readonly flagged: readonly FlaggedSample[];
}

export interface FleetMapOptions extends CountsOptions {
  /** Whether ECOD is fitted on all classes together, the default, or inside each as in the paper. */
  readonly fit?: "pooled" | "class";
  /** Further fleets or CSVs, whose workloads are put on the map and do not shape it. */
  readonly place?: readonly string[];
}

export interface MapPoint {
  readonly workload: string;
  readonly medianScores: readonly number[];
  /** Along the first three components. */
  readonly position: readonly number[];
  readonly isPlaced: boolean;
  /** The closest other workload of those that made the map. */
  readonly nearest: string;
}

export interface FleetMap {
  readonly format: 1;
  readonly fit: "pooled" | "class";
  readonly steps: readonly string[];
  /** By component. */
  readonly varianceShares: readonly number[];
  readonly points: readonly MapPoint[];
}

export interface FleetAlert {
  readonly format: 1;
  readonly drive: string;
  readonly workload: string;
  readonly state: "raised" | "cleared";
  readonly score: number;
  readonly threshold: number;
  readonly population: number;
  readonly causes: readonly string[];
  readonly time: string;
}

export interface FleetWatchOptions
  extends BrokerOptions, Pick<FleetScoreOptions, "contamination" | "onNotice"> {
  /** A class is scored once it has this many drives. Default 10. */
  readonly minDrives?: number | string;
  readonly onReady?: () => void;
  readonly onAlert?: (alert: FleetAlert) => void;
  /** Ends the watch. */
  readonly signal: AbortSignal;
}

export interface FleetWatchReport {
  readonly format: 1;
  readonly drives: number;
  readonly messages: {
    readonly used: number;
    readonly malformed: number;
    readonly stale: number;
    readonly withoutCounts: number;
  };
  /** Those that still stand. */
  readonly alerts: readonly FleetAlert[];
}
