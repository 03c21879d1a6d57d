import { deflateRawSync, inflateRawSync } from "node:zlib";
import { AXES, FEATURE_COUNT } from "../../firmware/classifier/features";
import {
  type ClassifierModel,
  type ContentClass,
  MAX_CLASSES,
} from "../../firmware/classifier/model";
import { PROFILE_LENGTH, PROFILE_VERSION } from "../../firmware/classifier/profile";
import { isSoundTable } from "../../firmware/compression/huffman";
import { isSoundTree, type Tree } from "../../ml/forest";
import { InputError } from "../../sim/errors";
import { lazily } from "../../sim/lazily";
import { packagePath } from "../../sim/package-path";
import { KiB } from "../../sim/units";
import { ModelFiles } from "./envelope";

const MAX_DICTIONARY_BYTES = 64 * KiB;

/** Dictionaries are deflated, and in base64. */
interface StoredClass {
  readonly bypass: boolean;
  readonly lz?: string;
  readonly huffman?: string;
}

interface StoredModel {
  readonly profileVersion: number;
  readonly axes: readonly (readonly number[])[];
  /** One for each class count. The first is the one that training chose. */
  readonly forests: readonly {
    readonly trees: readonly Tree[];
    readonly classes: readonly StoredClass[];
  }[];
}

const files = new ModelFiles<StoredModel>("classifier", 1);

/** The models share their axes. */
export function encodeModelFile(models: readonly ClassifierModel[]): string {
  const pack = (bytes: Uint8Array | undefined): string | undefined =>
    bytes && deflateRawSync(bytes).toString("base64");
  const model: StoredModel = {
    profileVersion: PROFILE_VERSION,
    axes: models[0].axes,
    forests: models.map(({ trees, classes }) => ({
      trees,
      classes: classes.map(({ bypass, dictionaries }) => ({
        bypass,
        lz: pack(dictionaries.lz),
        huffman: pack(dictionaries.huffman),
      })),
    })),
  };
  return files.encode(model);
}

function unpackClass({ bypass, lz, huffman }: StoredClass): ContentClass {
  const unpack = (text: string | undefined): Buffer | undefined =>
    text === undefined
      ? undefined
      : inflateRawSync(Buffer.from(text, "base64"), { maxOutputLength: MAX_DICTIONARY_BYTES });
  const dictionaries = { lz: unpack(lz), huffman: unpack(huffman) };
  const isSound =
    typeof bypass === "boolean" &&
    (dictionaries.huffman === undefined || isSoundTable(dictionaries.huffman));
  if (!isSound) throw new RangeError("unsound class");
  return { bypass, dictionaries };
}

function choose(
  { profileVersion, axes, forests }: StoredModel,
  classCount: number | "best",
): ClassifierModel {
  if (profileVersion !== PROFILE_VERSION)
    throw new InputError(
      `it was trained on features that this nandlab does not compute. ${files.remedy}`,
    );
  const counts = forests.map(({ classes }) => classes.length);
  const index = classCount === "best" ? 0 : counts.indexOf(classCount);
  if (index < 0) {
    throw new InputError(
      `it has forests for ${counts.join(" and ")} classes, and classifier.classes is ${classCount}. ` +
        `Set that to best, or train with --classes ${classCount}.`,
    );
  }
  const { trees, classes } = forests[index];
  const isSound =
    axes.length === AXES &&
    axes.every((axis) => axis.length === PROFILE_LENGTH && axis.every(Number.isFinite)) &&
    classes.length <= MAX_CLASSES &&
    trees.length > 0 &&
    trees.every((tree) => isSoundTree(tree, FEATURE_COUNT, classes.length));
  if (!isSound) throw new RangeError("unsound forest");
  return { axes, trees, classes: classes.map(unpackClass) };
}

const builtIn = lazily(() => files.read(packagePath("models", "classifier.json")));

/** From a file, or else the built-in forest. */
export function loadModel(classCount: number | "best", path: string | undefined): ClassifierModel {
  const stored = path === undefined ? builtIn() : files.read(path);
  return files.unlessDamaged(path ?? "the built-in model", () => choose(stored, classCount));
}
