// The heavy parts of training. They run on worker threads, so they take and give plain data.
import { FeatureExtractor } from "../../../firmware/classifier/features";
import type { ContentClass } from "../../../firmware/classifier/model";
import { usedBytesOf } from "../../../firmware/classifier/profile";
import { SAMPLE_BYTES_PER_DICTIONARY_BYTE } from "../../../firmware/compression/dictionary-search";
import { huffman } from "../../../firmware/compression/huffman";
import { lz4 } from "../../../firmware/compression/lz4";
import type { Coder } from "../../../firmware/ftl/chunk-coder";
import { FILE_BLOCK_BYTES } from "../../../host/content/content-pool";
import type { Tree } from "../../../ml/forest";
import { type Example, growTree } from "../../../ml/grow-tree";
import { Random } from "../../../sim/random";
import { compressibilityOf, evenly, INCOMPRESSIBLE, type Labels, LEAST_SAVING } from "./labels";
import { chunksOf, type Sample, type Samples } from "./samples";

const MOST_CHUNKS_PER_DICTIONARY = 640;
/** Made-up random chunks, so that the forest knows them even if the files hold none. */
const NOISE_ROWS = 300;

function membersOf(sample: Sample, labels: readonly number[], classCount: number): Buffer[][] {
  const members = Array.from({ length: classCount }, (): Buffer[] => []);
  chunksOf(sample).forEach((chunk, index) => members[labels[index]].push(chunk));
  return members;
}

function sumOf<Item>(items: readonly Item[], amount: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + amount(item), 0);
}

function storedBytes(coder: Coder, chunk: Buffer): number {
  return Math.min(usedBytesOf(chunk), coder.compress(chunk).length);
}

function lzDictionaryFor(members: readonly Buffer[], mostBytes: number): Buffer | undefined {
  const samples = evenly(members, MOST_CHUNKS_PER_DICTIONARY);
  const maxBytes = Math.min(
    mostBytes,
    (samples.length * FILE_BLOCK_BYTES) / SAMPLE_BYTES_PER_DICTIONARY_BYTE,
  );
  const dictionary = lz4.dictionaries.train(samples, maxBytes);
  return dictionary.length === 0 ? undefined : dictionary;
}

/** What LZ4 would store for all the files, dictionaries included, estimated from the validation part. */
export function storedShare(task: {
  samples: Samples;
  labels: Labels;
  classCount: number;
  dictionaryBytes: number;
}): number {
  const { samples, labels, classCount } = task;
  const training = membersOf(samples.training, labels.training, classCount);
  const validation = membersOf(samples.validation, labels.validation, classCount);
  const scale = samples.totalBytes / (samples.validation.count * FILE_BLOCK_BYTES);
  let totalBytes = scale * sumOf(validation[INCOMPRESSIBLE], usedBytesOf);
  for (let label = INCOMPRESSIBLE + 1; label < classCount; label++) {
    const dictionary = lzDictionaryFor(training[label], task.dictionaryBytes);
    const coder = lz4.open(dictionary);
    totalBytes += scale * sumOf(validation[label], (chunk) => storedBytes(coder, chunk));
    if (dictionary !== undefined) totalBytes += lz4.open().compress(dictionary).length;
  }
  return totalBytes / samples.totalBytes;
}

/** Bytes as uneven as an entropy coder may leave them. Half are as short as a file's last block can be. */
function noiseChunk(random: Random): Buffer {
  const unevenness = random.fraction();
  const odds = Array.from({ length: 256 }, () => 1 - unevenness * random.fraction());
  const chunk = Buffer.alloc(FILE_BLOCK_BYTES);
  const usedBytes = Math.min(FILE_BLOCK_BYTES, Math.floor(64 * 4096 ** random.fraction()));
  for (let at = 0; at < usedBytes;) {
    const byte = random.below(256);
    if (random.fraction() < odds[byte]) chunk[at++] = byte;
  }
  return chunk;
}

export interface TreeTask {
  readonly sample: Sample;
  readonly labels: readonly number[];
  readonly axes: readonly (readonly number[])[];
  readonly sampleBytes: number;
  readonly rows: number;
  /** Under 1, the tree is one of a forest, and draws its rows at random. */
  readonly featureShare: number;
  readonly seed: number;
  readonly purpose: string;
}

export function tree(task: TreeTask): Tree {
  const { sample, labels, axes, sampleBytes, rows, featureShare, seed, purpose } = task;
  const random = new Random(seed, purpose);
  const extractor = new FeatureExtractor(axes);
  const exampleOf = (chunk: Buffer, label: number): Example => ({
    row: [...extractor.extract(chunk, usedBytesOf(chunk), sampleBytes)],
    label,
  });
  const chunks = chunksOf(sample);
  const inTurn = evenly([...chunks.keys()], rows);
  const drawn = featureShare === 1 ? inTurn : inTurn.map(() => random.below(chunks.length));
  const examples = [
    ...drawn.map((index) => exampleOf(chunks[index], labels[index])),
    ...Array.from({ length: NOISE_ROWS }, () => exampleOf(noiseChunk(random), INCOMPRESSIBLE)),
  ];
  return growTree(examples, featureShare, random);
}

/** From the chunks that the forest really sends to each class, its mistakes included. */
export function describeClasses(task: {
  sample: Sample;
  predicted: readonly number[];
  classCount: number;
  dictionaryBytes: number;
}): ContentClass[] {
  return membersOf(task.sample, task.predicted, task.classCount).map((members, label) => {
    const sizes = evenly(members, MOST_CHUNKS_PER_DICTIONARY).map(compressibilityOf);
    const keptShare =
      sumOf(sizes, (size) => size.deflatedBytes) / sumOf(sizes, (size) => size.usedBytes);
    const bypass = members.length === 0 ? label === INCOMPRESSIBLE : keptShare > 1 - LEAST_SAVING;
    if (bypass || members.length === 0) return { bypass, dictionaries: {} };
    const table = huffman.dictionaries.train(members, Infinity);
    return {
      bypass,
      dictionaries: { lz: lzDictionaryFor(members, task.dictionaryBytes), huffman: table },
    };
  });
}

/** LZ4's bytes for test chunks under the forest's choice, and under the best choice for each chunk. */
export function regret(task: {
  sample: Sample;
  predicted: readonly number[];
  classes: readonly ContentClass[];
  chunks: number;
}): { chosenBytes: number; bestBytes: number } {
  // Buffers arrive from another thread as plain byte arrays.
  const coders = task.classes.map(({ dictionaries: { lz } }) => lz4.open(lz && Buffer.from(lz)));
  const chunks = chunksOf(task.sample);
  let [chosenBytes, bestBytes] = [0, 0];
  for (const index of evenly([...chunks.keys()], task.chunks)) {
    const sizes = coders.map((coder) => storedBytes(coder, chunks[index]));
    const label = task.predicted[index];
    chosenBytes += task.classes[label].bypass ? usedBytesOf(chunks[index]) : sizes[label];
    bestBytes += Math.min(...sizes);
  }
  return { chosenBytes, bestBytes };
}
