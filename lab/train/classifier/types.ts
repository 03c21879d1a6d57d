import type { InspectOptions } from "../../options";

export interface TrainClassifierOptions extends Pick<
  InspectOptions,
  "seed" | "onProgress" | "signal"
> {
  /** The model file to write. Default `classifier.model`. */
  readonly out?: string;
  /** Use this many classes, and not the count that stores least. */
  readonly classes?: number | string;
  /** False leaves the dictionaries out, so that the file holds no piece of the training files. */
  readonly dictionaries?: boolean;
}

/** All measured on test files, which neither training nor the choice of class count saw. */
export interface ForestFigures {
  readonly classes: number;
  readonly bypassClasses: number;
  /** The share of chunks put in the class that clustering gives the whole chunk. */
  readonly accuracy: number;
  readonly singleTreeAccuracy: number;
  /** What always naming the commonest class would score. */
  readonly commonestClassShare: number;
  /** Extra bytes stored, over always choosing the best dictionary, as a share of the latter. */
  readonly bytesLostShare: number;
}

export interface TrainingReport {
  readonly format: 1;
  readonly model: string;
  readonly files: Readonly<Record<"training" | "validation" | "test", number>>;
  readonly chunks: Readonly<Record<"training" | "validation" | "test", number>>;
  /** Stored bytes over written bytes with LZ4, dictionaries included, estimated on validation files. */
  readonly sweep: readonly { readonly classes: number; readonly storedShare: number }[];
  /** The chosen class count first, and then the paper's 64. */
  readonly forests: readonly ForestFigures[];
  /** At the chosen count, from smaller forests trained for each length. */
  readonly accuracyBySampleBytes: readonly {
    readonly sampleBytes: number;
    readonly accuracy: number;
  }[];
  readonly seed: number;
  readonly wall: { readonly seconds: number };
}
