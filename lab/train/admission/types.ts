import type { ClassifierFigures } from "../../../ml/binary-classifier";
import type { SharedOptions } from "../../array/types";
import type { RunOptions } from "../../options";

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
