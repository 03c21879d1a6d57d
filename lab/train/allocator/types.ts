import type { DriveOptions, InspectOptions } from "../../options";

export interface TrainAllocatorOptions
  extends Omit<DriveOptions, "firmware">, Pick<InspectOptions, "seed" | "onProgress" | "signal"> {
  /** A preset or a settings file. Default `multistream`, as for the board. */
  readonly firmware?: string;
  /** Default `allocator.model`. */
  readonly out?: string;
  /** A file for the network as it was before it was pruned and quantised. */
  readonly uncompressed?: string;
  /** Decisions to learn from. Default 30,000. */
  readonly steps?: number | string;
  /** A file for a page with the learning curve. */
  readonly html?: string;
}

export interface LearningPoint {
  readonly steps: number;
  readonly exploration: number;
  /** The mean over episodes of how much better the drive did in their second half than at their start, on a log scale. */
  readonly gain: number;
  readonly squaredError: number;
}

export interface AllocatorTrainingReport {
  readonly format: 1;
  readonly model: string;
  readonly modelBytes: number;
  /** As 32-bit floats. */
  readonly uncompressedBytes: number;
  readonly episodes: number;
  readonly curve: readonly LearningPoint[];
  readonly seed: number;
  readonly wall: { readonly seconds: number };
}
