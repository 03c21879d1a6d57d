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
