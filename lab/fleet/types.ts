import type { Latency } from "../../report/report";
import type { Listeners } from "../../sim/steps";
import type { RunnerOptions } from "../jobs/job-runner";
import type { DriveOptions, InspectOptions, TelemetryOptions } from "../options";

type BrokerOptions = Pick<
  TelemetryOptions,
  "mqtt" | "mqttPrefix" | "mqttCa" | "mqttCert" | "mqttKey"
>;

export interface FleetRunOptions
  extends DriveOptions, RunnerOptions, Listeners, BrokerOptions, Pick<InspectOptions, "seed"> {
  /** Default 100, dealt out among the classes in turn. */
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
}

export interface FleetDrive {
  readonly name: string;
  readonly workload: string;
  /** What was planted. The scorer never sees it. */
  readonly weakDies: readonly number[];
  readonly checkpoints: readonly FleetCheckpoint[];
}

export interface Fleet {
  readonly kind: "nandlab fleet";
  readonly format: 1;
  readonly steps: readonly string[];
  readonly drives: readonly FleetDrive[];
  readonly seed: number;
  readonly settings: Readonly<Record<string, string | number | boolean>>;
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
  /** The share of each class that is flagged. Default 0.02. */
  readonly contamination?: number | string;
}

/** Drives of one workload class at one checkpoint, which are scored among themselves. */
export interface Population {
  readonly workload: string;
  readonly checkpoint: string;
  readonly samples: number;
  readonly threshold: number;
  /** Of each step's scores. */
  readonly p99: readonly number[];
  readonly p999: readonly number[];
}

export interface FlaggedSample {
  readonly name: string;
  /** Its row with the highest score, which the rest describes. */
  readonly row: number;
  readonly score: number;
  /** An index into `populations`. */
  readonly population: number;
  readonly counts: readonly number[];
  readonly stepScores: readonly number[];
  /** The steps for which its count is in the population's top 5%. */
  readonly causes: readonly string[];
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
  /** The highest score first. */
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
