import { createHash } from "node:crypto";
import { dirname, join } from "node:path";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { AXES, FEATURE_COUNT } from "../../firmware/classifier/features";
import {
  type ClassifierModel,
  type ContentClass,
  MAX_CLASSES,
} from "../../firmware/classifier/model";
import { PROFILE_LENGTH, PROFILE_VERSION } from "../../firmware/classifier/profile";
import { isSoundTable } from "../../firmware/compression/huffman";
import { readSmallFile } from "../../host/files/access";
import { decodeText } from "../../host/files/text";
import { isSoundTree, type Tree } from "../../ml/forest";
import { InputError, locate, printable } from "../../sim/errors";
import { lazily } from "../../sim/lazily";
import { KiB, MiB } from "../../sim/units";

const KIND = "nandlab classifier";
const FORMAT = 1;
const MAX_FILE_BYTES = 256 * MiB;
const MAX_DICTIONARY_BYTES = 64 * KiB;
const REMEDY = 'Make one with "nandlab train classifier DIR".';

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

/** Of the values and not the text, so that an editor's line ends or indenting do no harm. */
function checksumOf(model: unknown): string {
  return createHash("sha256")
    .update(JSON.stringify(model ?? null))
    .digest("hex");
}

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
  return `${JSON.stringify({ kind: KIND, format: FORMAT, sha256: checksumOf(model), model })}\n`;
}

/** Turns any fault in `read` into a refusal. */
function unlessDamaged<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`it is damaged, or is not a classifier model. ${REMEDY}`);
  }
}

function unwrap(text: string): StoredModel {
  const { kind, format, sha256, model } = JSON.parse(text) as Record<string, unknown>;
  if (kind !== KIND) throw new InputError(`it is not a classifier model. ${REMEDY}`);
  if (format !== FORMAT) {
    throw new InputError(
      `it has format ${printable(String(format))}, and this nandlab reads format ${FORMAT}. Upgrade nandlab.`,
    );
  }
  if (sha256 !== checksumOf(model))
    throw new InputError(`it is damaged: its checksum does not match. ${REMEDY}`);
  if ((model as StoredModel).profileVersion !== PROFILE_VERSION) {
    throw new InputError(
      `it was trained on features that this nandlab does not compute. ${REMEDY}`,
    );
  }
  return model as StoredModel;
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

function choose({ axes, forests }: StoredModel, classCount: number | "best"): ClassifierModel {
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

function readModelFile(path: string): StoredModel {
  const bytes = readSmallFile(path, MAX_FILE_BYTES);
  return locate(printable(path), () => unlessDamaged(() => unwrap(decodeText(bytes))));
}

const builtIn = lazily(() =>
  readModelFile(
    join(dirname(require.resolve("nandlab/package.json")), "models", "classifier.json"),
  ),
);

/** From a file, or else the built-in forest. */
export function loadModel(classCount: number | "best", path: string | undefined): ClassifierModel {
  const stored = path === undefined ? builtIn() : readModelFile(path);
  return locate(printable(path ?? "the built-in model"), () =>
    unlessDamaged(() => choose(stored, classCount)),
  );
}
