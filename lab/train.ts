import type { AdmissionTrainingReport, TrainAdmissionOptions } from "./array/array-types";
import type * as AdmissionTrainer from "./array/train-admission";
import type * as AllocatorTrainer from "./allocator/trainer";
import type { AllocatorTrainingReport, TrainAllocatorOptions } from "./allocator/training-types";
import type * as Trainer from "./classifier/trainer";
import type { TrainClassifierOptions, TrainingReport } from "./classifier/training-report";

/** Learns classes, a forest and dictionaries from a directory's files, and writes a model file. */
export async function trainClassifier(
  directory: string,
  options: TrainClassifierOptions = {},
): Promise<TrainingReport> {
  // Its libraries take longer to load than most runs take.
  const { trainAndWrite } = require("./classifier/trainer") as typeof Trainer;
  return trainAndWrite(directory, options);
}

/** Pre-trains RLAlloc's network on random synthetic mixes, and writes it pruned and quantised. */
export function trainAllocator(
  options: TrainAllocatorOptions = {},
): Promise<AllocatorTrainingReport> {
  return (require("./allocator/trainer") as typeof AllocatorTrainer).trainAndWrite(options);
}

/** Learns when a drive is slow from a latency log, or from a workload on a simulated drive, and writes a model file. */
export async function trainAdmission(
  source: string,
  options: TrainAdmissionOptions = {},
): Promise<AdmissionTrainingReport> {
  return (require("./array/train-admission") as typeof AdmissionTrainer).trainAndWrite(
    source,
    options,
  );
}
