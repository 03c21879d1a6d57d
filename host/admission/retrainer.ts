import { judgeScores } from "../../ml/binary-classifier";
import type { Random } from "../../sim/random";
import { finish } from "../../sim/steps";
import { jointLabels, labelPeriods, searchThresholds } from "./labels";
import { heimdallPredictor, type Predictor, scoresOf, trainHeimdall } from "./models";
import type { Reads } from "./read-log";

const LEAST_ACCURACY = 0.8;

export interface WindowReview {
  /** The share of the window's reads that the model in use got right. */
  readonly accuracy: number;
  readonly isRetrained: boolean;
}

/** Labels a window that has passed, and trains on it alone if the model did badly there. */
export function reviewWindow(
  predictor: Predictor,
  reads: Reads,
  mayRetrain: boolean,
  random: Random,
): WindowReview & { predictor: Predictor } {
  const labels = jointLabels(labelPeriods(reads, searchThresholds(reads)), predictor.jointSize);
  const { accuracy } = judgeScores(scoresOf(predictor, reads), labels);
  const isRetrained = mayRetrain && accuracy < LEAST_ACCURACY;
  return {
    accuracy,
    isRetrained,
    predictor: isRetrained
      ? heimdallPredictor(finish(trainHeimdall([reads], predictor.jointSize, random)).model)
      : predictor,
  };
}
