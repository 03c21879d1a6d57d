import { FeatureExtractor } from "../../../firmware/classifier/features";
import { type ClassifierModel, MAX_CLASSES } from "../../../firmware/classifier/model";
import { SAMPLE_BYTES, usedBytesOf } from "../../../firmware/classifier/profile";
import { firmwareSchema } from "../../../firmware/settings";
import { Forest, type Tree } from "../../../ml/forest";
import { checkOutputs, writeFileWhole } from "../../../report/whole-file";
import { encodeModelFile } from "../../../rig/models/classifier";
import { InputError, locate, printable } from "../../../sim/errors";
import { count } from "../../../sim/setting";
import { pace } from "../../../sim/steps";
import { ThreadPool } from "../../jobs/thread-pool";
import { seedOf } from "../../options";
import { findClasses, type Labels } from "./labels";
import { chunksOf, drawSamples, type Sample, type Samples } from "./samples";
import type * as tasks from "./tasks";
import type { ForestFigures, TrainClassifierOptions, TrainingReport } from "./types";

const CLASS_COUNTS = [4, 8, 16, 32, 64, 128];
const PAPER_CLASSES = 64;
const SAMPLE_LENGTHS_BYTES = [64, 128, 256, 512, 1024, 2048, 4096];
const DICTIONARY_BYTES = firmwareSchema["dictionary.size"].default;
const NEAR_TIE_SHARE = 0.01;
const REGRET_CHUNKS = 1000;

interface ForestShape {
  readonly trees: number;
  readonly rows: number;
  readonly featureShare: number;
}

const FOREST: ForestShape = { trees: 16, rows: 6000, featureShare: 0.6 };
const SINGLE_TREE: ForestShape = { trees: 1, rows: 6000, featureShare: 1 };
const SMALL_FOREST: ForestShape = { trees: 5, rows: 2000, featureShare: 0.6 };

function shareOf<Item>(
  items: readonly Item[],
  counts: (item: Item, index: number) => boolean,
): number {
  return items.filter(counts).length / items.length;
}

/** The sweep assumes that every chunk finds its class. The forest errs more with more, so near-ties go to fewer. */
export function chooseClassCount(sweep: TrainingReport["sweep"]): number {
  const leastShare = Math.min(...sweep.map(({ storedShare }) => storedShare));
  const nearTies = sweep.filter(
    ({ storedShare }) => storedShare <= leastShare * (1 + NEAR_TIE_SHARE),
  );
  return Math.min(...nearTies.map(({ classes }) => classes));
}

/** Trains and measures forests for one class count. */
class Course {
  constructor(
    private readonly shared: {
      workers: ThreadPool<typeof tasks>;
      samples: Samples;
      axes: number[][];
      seed: number;
    },
    private readonly classCount: number,
    private readonly labels: Labels,
  ) {}

  async accuracyAt(shape: ForestShape, sampleBytes: number): Promise<number> {
    const trees = await this.grow(shape, sampleBytes);
    return this.accuracyOf(this.predict(trees, this.shared.samples.test, sampleBytes));
  }

  async train(): Promise<{ model: ClassifierModel; figures: ForestFigures }> {
    const { classCount, labels } = this;
    const { workers, samples, axes } = this.shared;
    const [trees, singleTreeAccuracy] = await Promise.all([
      this.grow(FOREST, SAMPLE_BYTES),
      this.accuracyAt(SINGLE_TREE, SAMPLE_BYTES),
    ]);
    const classes = await workers.run("describeClasses", {
      sample: samples.training,
      predicted: this.predict(trees, samples.training, SAMPLE_BYTES),
      classCount,
      dictionaryBytes: DICTIONARY_BYTES,
    });
    const predicted = this.predict(trees, samples.test, SAMPLE_BYTES);
    const { chosenBytes, bestBytes } = await workers.run("regret", {
      sample: samples.test,
      predicted,
      classes,
      chunks: REGRET_CHUNKS,
    });
    const figures = {
      classes: classCount,
      bypassClasses: classes.filter(({ bypass }) => bypass).length,
      accuracy: this.accuracyOf(predicted),
      singleTreeAccuracy,
      commonestClassShare: Math.max(
        ...classes.map((_, one) => shareOf(labels.test, (label) => label === one)),
      ),
      bytesLostShare: chosenBytes / bestBytes - 1,
    };
    return { model: { axes, trees, classes }, figures };
  }

  private grow({ trees, rows, featureShare }: ForestShape, sampleBytes: number): Promise<Tree[]> {
    const { workers, samples, axes, seed } = this.shared;
    const task = {
      sample: samples.training,
      labels: this.labels.training,
      axes,
      sampleBytes,
      rows,
      featureShare,
      seed,
    };
    return Promise.all(
      Array.from({ length: trees }, (_, tree) =>
        workers.run("tree", { ...task, purpose: `tree ${tree}` }),
      ),
    );
  }

  private predict(trees: readonly Tree[], sample: Sample, sampleBytes: number): number[] {
    const forest = new Forest(trees, this.classCount);
    const extractor = new FeatureExtractor(this.shared.axes);
    return chunksOf(sample).map((chunk) =>
      forest.predict(extractor.extract(chunk, usedBytesOf(chunk), sampleBytes)),
    );
  }

  private accuracyOf(predicted: readonly number[]): number {
    return shareOf(predicted, (label, index) => label === this.labels.test[index]);
  }
}

export async function trainClassifier(
  directory: string,
  options: TrainClassifierOptions = {},
): Promise<TrainingReport> {
  const startMs = performance.now();
  const { out = "classifier.model" } = options;
  const seed = seedOf(options);
  const forced =
    options.classes === undefined
      ? undefined
      : locate("classes", () => count(2, 2, MAX_CLASSES, "").parse(String(options.classes)));
  checkOutputs([out], []);

  const samples = await pace("sampling", drawSamples(directory, seed), options);
  const { training, validation, test } = samples;
  options.onProgress?.({ phase: "clustering", share: 0 });
  const chunks = {
    training: chunksOf(training),
    validation: chunksOf(validation),
    test: chunksOf(test),
  };
  const { axes, mostClasses, labelsFor } = locate(printable(directory), () => findClasses(chunks));
  if (forced !== undefined && forced > mostClasses) {
    throw new InputError(
      `${printable(directory)}: it has data for ${mostClasses} classes at most. Ask for fewer, or add files.`,
    );
  }

  const workers = new ThreadPool<typeof tasks>(require.resolve("./tasks"), options);
  try {
    workers.beginPhase("choosing the class count");
    const counts = CLASS_COUNTS.filter((classes) => classes <= mostClasses);
    const sweep = await Promise.all(
      counts.map(async (classes) => {
        const task = {
          samples,
          labels: labelsFor(classes),
          classCount: classes,
          dictionaryBytes: DICTIONARY_BYTES,
        };
        return { classes, storedShare: await workers.run("storedShare", task) };
      }),
    );
    const chosen = forced ?? chooseClassCount(sweep);

    workers.beginPhase("growing forests");
    const wanted = new Set([chosen, ...(mostClasses >= PAPER_CLASSES ? [PAPER_CLASSES] : [])]);
    const courses = [...wanted].map(
      (classes) => new Course({ workers, samples, axes, seed }, classes, labelsFor(classes)),
    );
    const [trained, accuracies] = await Promise.all([
      Promise.all(courses.map((course) => course.train())),
      Promise.all(
        SAMPLE_LENGTHS_BYTES.map((sampleBytes) => courses[0].accuracyAt(SMALL_FOREST, sampleBytes)),
      ),
    ]);

    const models = trained.map(({ model }) => {
      if (options.dictionaries !== false) return model;
      return {
        ...model,
        classes: model.classes.map(({ bypass }) => ({ bypass, dictionaries: {} })),
      };
    });
    writeFileWhole(out, encodeModelFile(models));
    return {
      format: 1,
      model: out,
      files: {
        training: training.fileCount,
        validation: validation.fileCount,
        test: test.fileCount,
      },
      chunks: { training: training.count, validation: validation.count, test: test.count },
      sweep,
      forests: trained.map(({ figures }) => figures),
      accuracyBySampleBytes: SAMPLE_LENGTHS_BYTES.map((sampleBytes, index) => ({
        sampleBytes,
        accuracy: accuracies[index],
      })),
      seed,
      wall: { seconds: (performance.now() - startMs) / 1000 },
    };
  } finally {
    await workers.close();
  }
}
