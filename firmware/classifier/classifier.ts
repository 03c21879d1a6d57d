import type { BoardSettings } from "../../boards/settings";
import { Forest } from "../../ml/forest";
import type { Policy } from "../../sim/setting";
import { FeatureExtractor } from "./features";
import type { ClassifierModel, ContentClass } from "./model";
import { SAMPLE_BYTES } from "./profile";

export interface Classifier extends Policy {
  readonly classes: readonly ContentClass[];
  readonly dramBytes: number;
  /** `usedBytes` is the chunk's length without its trailing zeros. */
  classify(plain: Buffer, usedBytes: number): number;
}

/** Everything is one class, which costs nothing to find. */
export const noClassifier: Classifier = {
  name: "off",
  cycles: 0,
  classes: [{ bypass: false, dictionaries: {} }],
  dramBytes: 0,
  classify: () => 0,
};

export function forestClassifier(model: ClassifierModel, board: BoardSettings): Classifier {
  const extractor = new FeatureExtractor(model.axes);
  const forest = new Forest(model.trees, model.classes.length);
  return {
    name: "forest",
    cycles: board["cycles.classify"],
    classes: model.classes,
    dramBytes: forest.bytes,
    classify: (plain, usedBytes) =>
      forest.predict(extractor.extract(plain, usedBytes, SAMPLE_BYTES)),
  };
}
