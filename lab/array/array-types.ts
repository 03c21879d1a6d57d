import type { AdmissionPolicy } from "../../host/admission/admission-policy";
import type { ClassifierFigures } from "../../ml/binary-classifier";
import type { RunOptions } from "../options";
import type { FlashFigures, Report } from "../report";

export type { AdmissionPolicy, DriveView } from "../../host/admission/admission-policy";
export type { ClassifierFigures } from "../../ml/binary-classifier";

export const POLICY_NAMES = ["baseline", "random", "hedging", "c3", "linnos", "heimdall"] as const;

type SharedOptions = Pick<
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
  extends SharedOptions, Pick<RunOptions, "verify" | "html" | "csv" | "assert"> {
  /** Names, files whose default export is a policy, or policies. Default: all six. */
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

export interface TrainAdmissionOptions
  extends SharedOptions, Pick<RunOptions, "board" | "firmware"> {
  /** Default `admission.model`. */
  readonly out?: string;
  /** A file for a self-contained C header. */
  readonly header?: string;
  /** Reads that one inference decides, from 1 to 9. */
  readonly joint?: number | string;
  /** Runs a latency log as a trace on a simulated drive, in place of learning from its latencies. */
  readonly simulate?: boolean;
  /** Learns also from the trace at half and twice its rate, and two and four times its sizes. */
  readonly augment?: boolean;
  /** Adds the paper's steps from LinnOS to Heimdall to the report. */
  readonly ablation?: boolean;
}

export interface ProtocolFigures {
  /** On the later half, unfiltered, with history from completed reads only. */
  readonly honest: ClassifierFigures;
  /** On a random half, filtered as the training rows are, with history that includes reads in flight. */
  readonly artifact: ClassifierFigures;
}

export interface AdmissionTrainingReport extends ProtocolFigures {
  readonly format: 1;
  readonly model: string;
  readonly source: "log" | "simulation";
  readonly reads: number;
  /** Of the first half and any augmentation, after the filters. */
  readonly trainingRows: number;
  readonly jointSize: number;
  readonly thresholds: {
    readonly latencyUs: number;
    readonly speed: number;
    readonly drop: number;
    readonly endSpeed: number;
  };
  readonly quantised: { readonly bytes: number; readonly agreement: number };
  /** For a simulation: how the labels match the moments when the drive was programming, erasing or collecting. */
  readonly labelsAgainstTruth?: {
    readonly periods: ClassifierFigures;
    readonly cutoff: ClassifierFigures;
  };
  readonly ablation?: readonly (ProtocolFigures & { readonly step: string })[];
  readonly seed: number;
  readonly wall: { readonly seconds: number; readonly trainingSeconds: number };
}
