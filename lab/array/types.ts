import type { AdmissionPolicy } from "../../host/admission/admission-policy";
import type { FlashFigures, Report } from "../../report/report";
import type { RunOptions, TelemetryOptions } from "../options";

export type { AdmissionPolicy, DriveView } from "../../host/admission/admission-policy";

export const POLICY_NAMES = [
  "baseline",
  "random",
  "hedging",
  "c3",
  "linnos",
  "heimdall",
  "shorter-queue",
  "forecast",
] as const;

export type SharedOptions = Pick<
  RunOptions,
  | "set"
  | "capacity"
  | "seed"
  | "depth"
  | "duration"
  | "columns"
  | "var"
  | "runtime"
  | "content"
  | "precondition"
  | "onNotice"
  | "onProgress"
  | "signal"
>;

export interface ArrayOptions
  extends SharedOptions, TelemetryOptions, Pick<RunOptions, "verify" | "html" | "csv" | "assert"> {
  /** Names, files whose default export is a policy, or policies. Default: all that are built in. */
  readonly policy?: readonly (string | AdmissionPolicy)[];
  /** One for all the drives, or several to be dealt out in turn. */
  readonly board?: string | readonly string[];
  readonly firmware?: RunOptions["firmware"] | readonly NonNullable<RunOptions["firmware"]>[];
  /** Default: one for each workload, and at least two. */
  readonly drives?: number | string;
  /** Every write goes to every drive. It is the default for one workload, and with `verify`. */
  readonly mirror?: boolean;
  /** Sub-requests, to as many drives, that each read waits for. Default 1. */
  readonly scale?: number | string;
  /** Drives that have a neighbour who writes in bursts. Default 0. */
  readonly noisy?: number | string;
  /** A file from `trainAdmission`, for every drive. Without one, each drive's is trained on the first half. */
  readonly model?: string;
}

export interface AdmissionFigures {
  /** Simulated time before the measured part began. */
  readonly trainingSeconds: number;
  /** Sub-requests that the policy saw, and what it did with them. */
  readonly reads: number;
  readonly reroutes: number;
  readonly hedges: number;
  readonly probes: number;
  readonly inferences: number;
  /** Heimdall's, as each window of a drive's reads ended. */
  readonly windows: readonly {
    readonly drive: number;
    readonly seconds: number;
    readonly accuracy: number;
    readonly isRetrained: boolean;
  }[];
}

/** `flash` and the counters are sums over the drives. The other figures of a drive are the first one's. */
export interface ArrayReport extends Report {
  readonly admission: AdmissionFigures;
  readonly drives: readonly {
    readonly board: string;
    readonly firmware: string;
    readonly flash: FlashFigures;
  }[];
}

export interface ArrayComparison {
  readonly format: 1;
  readonly runs: readonly ArrayReport[];
}
