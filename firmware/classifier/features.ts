import { PROFILE_LENGTH, Profiler, SKEW, STRIDE_REPEATS } from "./profile";

export const AXES = 16;
/** A profile along the axes; then its skew, its repeats and its sample's size. */
export const FEATURE_COUNT = AXES + 3;

/** Turns a chunk into the few numbers that the forest asks about. */
export class FeatureExtractor {
  private readonly profiler = new Profiler();
  private readonly weights: Float32Array;
  private readonly features = new Float32Array(FEATURE_COUNT);

  /** `axes` are the directions in which profiles differ most. */
  constructor(axes: readonly (readonly number[])[]) {
    this.weights = Float32Array.from(axes.flat());
  }

  /** The result is reused by the next call. */
  extract(plain: Buffer, usedBytes: number, sampleBytes: number): Float32Array {
    const { weights, features } = this;
    const profile = this.profiler.measure(plain, usedBytes, sampleBytes);
    const length = PROFILE_LENGTH;
    for (let axis = 0, at = 0; axis < AXES; axis++) {
      let sum = 0;
      for (let index = 0; index < length; index++) sum += weights[at++] * profile[index];
      features[axis] = sum;
    }
    features[AXES] = profile[SKEW];
    features[AXES + 1] = profile[STRIDE_REPEATS];
    features[AXES + 2] = this.profiler.sampledBytes;
    return features;
  }
}
