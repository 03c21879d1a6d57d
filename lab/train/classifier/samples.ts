import { createHash } from "node:crypto";
import { usedBytesOf } from "../../../firmware/classifier/profile";
import { FILE_BLOCK_BYTES } from "../../../host/content/content-pool";
import { listFiles, type TreeFile } from "../../../host/content/file-tree";
import { readInto } from "../../../host/files/access";
import { InputError, printable } from "../../../sim/errors";
import type { Steps } from "../../../sim/steps";
import { countOf } from "../../../sim/units";

const MOST_CHUNKS = { training: 16384, validation: 3072, test: 4096 };
/** Of every ten files. */
const PARTS: readonly Part[] = [
  "test",
  "validation",
  "training",
  "training",
  "training",
  "test",
  "training",
  "training",
  "training",
  "training",
];
const LEAST_TRAINING_CHUNKS = 64;
const IDENTITY_BYTES = 512;

export type Part = keyof typeof MOST_CHUNKS;

/** 4 KiB chunks from one part of the files, in memory that worker threads can share. */
export interface Sample {
  readonly memory: SharedArrayBuffer;
  readonly count: number;
  readonly fileCount: number;
}

export interface Samples extends Readonly<Record<Part, Sample>> {
  /** Of all the files, padded. */
  readonly totalBytes: number;
}

export function chunksOf({ memory, count }: Sample): Buffer[] {
  return Array.from({ length: count }, (_, index) =>
    Buffer.from(memory, index * FILE_BLOCK_BYTES, FILE_BLOCK_BYTES),
  );
}

/** Evenly spaced, so that every byte has the same chance. Chunks of zeros need no class. */
function* sampleOf(files: readonly TreeFile[], mostChunks: number): Steps<Sample> {
  const total = files.reduce((sum, file) => sum + file.paddedBytes / FILE_BLOCK_BYTES, 0);
  const step = Math.max(1, total / mostChunks);
  const memory = new SharedArrayBuffer((Math.min(total, mostChunks) + 1) * FILE_BLOCK_BYTES);
  let [count, position] = [0, 0];
  for (const [index, { path, paddedBytes }] of files.entries()) {
    for (; position < paddedBytes / FILE_BLOCK_BYTES; position += step) {
      const chunk = Buffer.from(memory, count * FILE_BLOCK_BYTES, FILE_BLOCK_BYTES);
      readInto(path, chunk, Math.floor(position) * FILE_BLOCK_BYTES);
      if (usedBytesOf(chunk) > 0) count++;
    }
    position -= paddedBytes / FILE_BLOCK_BYTES;
    yield index / files.length;
  }
  return { memory, count, fileCount: files.length };
}

/** Splits by file. Copies of a file stay together, or one could be tested on after training on another. */
export function* drawSamples(directory: string, seed: number): Steps<Samples> {
  const tree = listFiles(directory);
  const copies = new Map<string, TreeFile[]>();
  for (const [index, file] of tree.files.entries()) {
    const head = Buffer.alloc(IDENTITY_BYTES);
    readInto(file.path, head);
    const identity = createHash("sha1").update(`${seed} ${file.bytes} `).update(head).digest("hex");
    const alike = copies.get(identity) ?? [];
    alike.push(file);
    copies.set(identity, alike);
    yield index / tree.files.length;
  }
  const parts: Record<Part, TreeFile[]> = { training: [], validation: [], test: [] };
  for (const [rank, identity] of [...copies.keys()].sort().entries()) {
    for (const file of copies.get(identity) ?? []) parts[PARTS[rank % PARTS.length]].push(file);
  }
  const inOrder = (part: Part): TreeFile[] =>
    parts[part].sort((a, b) => a.offsetBytes - b.offsetBytes);
  const training = yield* sampleOf(inOrder("training"), MOST_CHUNKS.training);
  const validation = yield* sampleOf(inOrder("validation"), MOST_CHUNKS.validation);
  const test = yield* sampleOf(inOrder("test"), MOST_CHUNKS.test);
  if (training.count < LEAST_TRAINING_CHUNKS || validation.count === 0 || test.count === 0) {
    throw new InputError(
      `${printable(directory)}: its ${countOf(copies.size, "distinct file")} are too little to split into training, ` +
        `validation and test. Give it ten or more files, with 1 MiB or more between them.`,
    );
  }
  return { training, validation, test, totalBytes: tree.paddedBytes };
}
