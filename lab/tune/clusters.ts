import { kmeans } from "ml-kmeans";
import { PCA } from "ml-pca";
import { type Recording, sliceRecording } from "../../host/traces/recording";
import { meanOf, quantile } from "../../ml/statistics";
import { MiB } from "../../sim/units";

export const WINDOW_REQUESTS = 3000;
const COMPONENTS = 4;
/** A workload has phases, so a category has several centres. */
const MOST_CENTRES = 4;
/** A window that is further than this from every centre is like nothing known. */
export const MOST_DISTANCE = 0.65;

/** A window's figures. Their scales are fixed, so that a distance means the same whatever ConfDB holds. */
export type Window = readonly number[];

function describeWindow({ timesNs, areWrites, offsetsBytes, bytes }: Recording): Window {
  const later = [...bytes.keys()].slice(1);
  const spread = (values: readonly number[]): number => {
    const mean = meanOf(values);
    return Math.sqrt(meanOf(values.map((value) => (value - mean) ** 2)));
  };
  const sizes = bytes.map(Math.log2);
  const jumps = later.map((row) => offsetsBytes[row] - offsetsBytes[row - 1] - bytes[row - 1]);
  return [
    2 * meanOf(areWrites),
    meanOf(sizes) / 2,
    spread(sizes) / 1.5,
    Math.log10(1 + timesNs[timesNs.length - 1]) / 2,
    spread(later.map((row) => Math.log10(1000 + timesNs[row] - timesNs[row - 1]))),
    1.5 * meanOf(jumps.map((jump) => Number(jump === 0))),
    Math.log2(MiB + quantile(offsetsBytes, 0.9) - quantile(offsetsBytes, 0.1)) / 6,
    Math.log2(MiB + quantile(offsetsBytes, 0.5)) / 6,
  ];
}

export function windowsOf(recording: Recording): Window[] {
  return Array.from({ length: Math.floor(recording.bytes.length / WINDOW_REQUESTS) }, (_, index) =>
    describeWindow(
      sliceRecording(recording, index * WINDOW_REQUESTS, (index + 1) * WINDOW_REQUESTS),
    ),
  );
}

export interface Placing {
  /** An index into the categories. */
  readonly category: number;
  readonly distance: number;
}

function centresOf(points: number[][]): number[][] {
  const distinct = [...new Map(points.map((point) => [point.join(), point])).values()];
  if (distinct.length <= MOST_CENTRES) return distinct;
  return kmeans(distinct, MOST_CENTRES, { seed: 1 }).centroids;
}

/** The nearest category of each window, in the principal components of them all. There must be a category. */
export function placeWindows(
  categories: readonly (readonly Window[])[],
  windows: readonly Window[],
  components = COMPONENTS,
): Placing[] {
  const all = [...categories.flat(), ...windows] as number[][];
  const pca = new PCA(all, { method: "covarianceMatrix" });
  const project = (some: readonly Window[]): number[][] =>
    pca.predict(some as number[][], { nComponents: components }).to2DArray();
  const centres = categories.flatMap((own, category) =>
    centresOf(project(own)).map((centre) => ({ centre, category })),
  );
  return project(windows).map((point) =>
    centres
      .map(({ centre, category }) => ({
        category,
        distance: Math.hypot(...point.map((value, axis) => value - centre[axis])),
      }))
      .reduce((nearest, one) => (one.distance < nearest.distance ? one : nearest)),
  );
}

/** The category that most of the windows fall in, if there is one. */
export function categoryOf(
  categories: readonly (readonly Window[])[],
  windows: readonly Window[],
): number | undefined {
  if (categories.length === 0) return undefined;
  const near = placeWindows(categories, windows).filter(
    ({ distance }) => distance <= MOST_DISTANCE,
  );
  return [...categories.keys()].find(
    (index) => 2 * near.filter(({ category }) => category === index).length > windows.length,
  );
}
