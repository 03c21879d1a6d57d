import { simdKernel } from "../../ml/simd-kernel";
import { lazily } from "../../sim/lazily";
import { PROFILE_LENGTH, Profiler, SKEW, STRIDE_REPEATS } from "./profile";

export const AXES = 16;
/** A profile along the axes; then its skew, its repeats and its sample's size. */
export const FEATURE_COUNT = AXES + 3;

// The projection is a layer of a network, with no biases. Its floats start with the profile.
const WEIGHT_COUNT = (PROFILE_LENGTH + 1) * AXES;
const FEATURES_AT = PROFILE_LENGTH;
/** Never 0, which the kernel takes for no address. */
const WEIGHTS_AT = FEATURES_AT + FEATURE_COUNT;

/** All extractors take turns with one kernel, since each reserves gigabytes of addresses. */
const projector = lazily(() => {
  const kernel = simdKernel(WEIGHTS_AT + WEIGHT_COUNT);
  const profiler = new Profiler(kernel.floats.subarray(0, FEATURES_AT));
  const features = kernel.floats.subarray(FEATURES_AT, WEIGHTS_AT);
  return { kernel, profiler, features };
});
let loadedWeights: Float32Array | undefined;

/** Turns a chunk into the few numbers that the forest asks about. */
export class FeatureExtractor {
  private readonly weights = new Float32Array(WEIGHT_COUNT);

  /** `axes` are the directions in which profiles differ most. */
  constructor(axes: readonly (readonly number[])[]) {
    for (const [axis, direction] of axes.entries())
      for (const [index, weight] of direction.entries()) this.weights[index * AXES + axis] = weight;
  }

  /** The result is overwritten by the next call on any extractor. */
  extract(plain: Buffer, usedBytes: number, sampleBytes: number): Float32Array {
    const { kernel, profiler, features } = projector();
    if (loadedWeights !== this.weights)
      kernel.floats.set((loadedWeights = this.weights), WEIGHTS_AT);
    const profile = profiler.measure(plain, usedBytes, sampleBytes);
    kernel.forward(0, 4 * WEIGHTS_AT, 4 * FEATURES_AT, PROFILE_LENGTH, AXES, false);
    features[AXES] = profile[SKEW];
    features[AXES + 1] = profile[STRIDE_REPEATS];
    features[AXES + 2] = profiler.sampledBytes;
    return features;
  }
}
