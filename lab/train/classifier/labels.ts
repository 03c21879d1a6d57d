import { PCA } from "ml-pca";
import { AXES, FeatureExtractor } from "../../../firmware/classifier/features";
import { PROFILE_LENGTH, Profiler, usedBytesOf } from "../../../firmware/classifier/profile";
import { deflate } from "../../../firmware/compression/deflate";
import { nearest, WardClustering } from "../../../ml/ward";
import { InputError } from "../../../sim/errors";

/** Class 0 is for chunks that do not compress. Clustering would only split those by their noise. */
export const INCOMPRESSIBLE = 0;
/** Where deflate saves less than this, LZ4 saves nothing, and neither is worth its time. */
export const LEAST_SAVING = 0.08;
const MOST_CLUSTERED_CHUNKS = 4000;
const LEAST_CHUNKS_PER_CLASS = 4;

/** A chunk's used bytes, and what the strongest codec makes of them. */
export function compressibilityOf(chunk: Buffer): { usedBytes: number; deflatedBytes: number } {
  const usedBytes = usedBytesOf(chunk);
  return {
    usedBytes,
    deflatedBytes: Math.min(
      usedBytes,
      deflate.open().compress(chunk.subarray(0, usedBytes)).length,
    ),
  };
}

export function evenly<Item>(items: readonly Item[], most: number): Item[] {
  const count = Math.min(items.length, most);
  return Array.from(
    { length: count },
    (_, index) => items[Math.floor((index * items.length) / count)],
  );
}

function compresses(chunk: Buffer): boolean {
  const { usedBytes, deflatedBytes } = compressibilityOf(chunk);
  return deflatedBytes < (1 - LEAST_SAVING) * usedBytes;
}

function principalAxes(chunks: readonly Buffer[]): number[][] {
  const profiler = new Profiler();
  const profiles = chunks.map((chunk) => [
    ...profiler.measure(chunk, usedBytesOf(chunk), chunk.length),
  ]);
  const found = new PCA(profiles, { method: "covarianceMatrix" }).getLoadings().to2DArray();
  return found
    .slice(0, AXES)
    .map((axis) => axis.slice(0, PROFILE_LENGTH).map((weight) => Number(weight.toFixed(4))));
}

/** By part of the samples, the class of each chunk. */
export type Labels = Readonly<Record<"training" | "validation" | "test", readonly number[]>>;

/**
 * Finds the classes, by clustering whole chunks of the training files. These are the labels that
 * the forest has to predict from 512 bytes.
 */
export function findClasses(chunks: Readonly<Record<keyof Labels, readonly Buffer[]>>): {
  axes: number[][];
  mostClasses: number;
  labelsFor(classCount: number): Labels;
} {
  const compressible = new Set(Object.values(chunks).flat().filter(compresses));
  const clustered = evenly(
    chunks.training.filter((chunk) => compressible.has(chunk)),
    MOST_CLUSTERED_CHUNKS,
  );
  const mostClasses = Math.floor(clustered.length / LEAST_CHUNKS_PER_CLASS);
  if (mostClasses < 4)
    throw new InputError(
      "hardly any of its data compresses, so there is nothing to learn. Choose other files.",
    );

  const axes = principalAxes(clustered);
  const extractor = new FeatureExtractor(axes);
  const pointOf = (chunk: Buffer): Float32Array =>
    extractor.extract(chunk, usedBytesOf(chunk), chunk.length).slice(0, AXES);
  const points = new Map([...compressible].map((chunk) => [chunk, pointOf(chunk)]));
  const clustering = new WardClustering(clustered.map(pointOf));
  const labelsFor = (classCount: number): Labels => {
    const centres = clustering.centres(classCount - 1);
    const labelOf = (chunk: Buffer): number => {
      const point = points.get(chunk);
      return point === undefined ? INCOMPRESSIBLE : 1 + nearest(centres, point);
    };
    return {
      training: chunks.training.map(labelOf),
      validation: chunks.validation.map(labelOf),
      test: chunks.test.map(labelOf),
    };
  };
  return { axes, mostClasses, labelsFor };
}
