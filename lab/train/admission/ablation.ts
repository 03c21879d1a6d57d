import {
  digits,
  fitRanges,
  HEIMDALL_FEATURES,
  LINNOS_FEATURES,
  minMax,
  unscaled,
} from "../../../host/admission/encodings";
import { DEPTH, Feature, latest } from "../../../host/admission/history";
import {
  jointLabels,
  kneeOf,
  labelByCutoff,
  labelPeriods,
  searchThresholds,
  withoutNoise,
} from "../../../host/admission/labels";
import {
  fitNetwork,
  floatPredictor,
  HEIMDALL_LAYERS,
  joined,
  LINNOS_LAYERS,
} from "../../../host/admission/models";
import { featuresAt, type Reads, sliceReads } from "../../../host/admission/read-log";
import { type ClassifierFigures, judgeScores } from "../../../ml/binary-classifier";
import { Random } from "../../../sim/random";
import type { Steps } from "../../../sim/steps";

interface Recipe {
  readonly scaling: "digits" | "none" | "min-max";
  readonly features: readonly number[];
  readonly hasPeriods: boolean;
  /** After the input. */
  readonly layers: readonly number[];
  readonly isFiltered: boolean;
}

const CHANGES: readonly [step: string, change: Partial<Recipe>][] = [
  ["LinnOS", {}],
  ["without its digits", { scaling: "none" }],
  ["min-max scaling", { scaling: "min-max" }],
  ["period labels", { hasPeriods: true }],
  [
    "size and throughput",
    { features: [...LINNOS_FEATURES, Feature.bytes, ...latest(Feature.pastThroughputs, DEPTH)] },
  ],
  ["eleven features", { features: HEIMDALL_FEATURES }],
  ["128-16-1 network", { layers: HEIMDALL_LAYERS.slice(1) }],
  ["noise filters", { isFiltered: true }],
];
const LINNOS: Recipe = {
  scaling: "digits",
  features: LINNOS_FEATURES,
  hasPeriods: false,
  layers: LINNOS_LAYERS.slice(1),
  isFiltered: false,
};

/** The paper's steps from LinnOS to Heimdall, each with all those before it. */
export const ABLATION = CHANGES.map(([step], index) => ({
  step,
  recipe: Object.assign(
    { ...LINNOS },
    ...CHANGES.slice(0, index + 1).map(([, change]) => change),
  ) as Recipe,
}));

/** Trains on half of the reads and judges on the rest. For the artifact's protocol, `reads` should have peeked. */
export function* tryRecipe(
  reads: Reads,
  recipe: Recipe,
  protocol: "honest" | "artifact",
  jointSize: number,
  seed: number,
): Steps<ClassifierFigures> {
  const random = new Random(seed, "ablation");
  const half = reads.count >> 1;
  const known = protocol === "honest" ? sliceReads(reads, 0, half) : reads;
  const thresholds = searchThresholds(known);
  const ownLabels = recipe.hasPeriods
    ? labelPeriods(reads, thresholds)
    : labelByCutoff(reads, kneeOf(known.latenciesNs));
  const labels = jointLabels(ownLabels, jointSize);
  const everyRow = [...labels.keys()];
  const kept = recipe.isFiltered ? withoutNoise(reads, ownLabels, thresholds) : everyRow;
  const isForTraining = everyRow.map((row) =>
    protocol === "honest" ? row < half : random.below(2) === 0,
  );
  const testRows = (protocol === "honest" ? everyRow : kept).filter((row) => !isForTraining[row]);
  const examples = joined([{ reads, labels, rows: kept.filter((row) => isForTraining[row]) }]);
  const { scaling, features } = recipe;
  const encoding =
    scaling === "digits"
      ? digits
      : scaling === "none"
        ? unscaled(features)
        : minMax(features, fitRanges(features, examples.count, examples.featuresOf));
  const predictor = floatPredictor(
    yield* fitNetwork([encoding.inputs, ...recipe.layers], encoding, examples, random),
    encoding,
  );
  return judgeScores(
    testRows.map((row) => predictor.score(featuresAt(reads, row))),
    testRows.map((row) => labels[row]),
  );
}
