import { quantile } from "./statistics";

/** Eight bits a weight, and one scale. */
export interface QuantisedLayer {
  readonly scale: number;
  readonly values: Int8Array;
}

/** Zeroes the given share of the weights, the smallest first. The biases, which come last, all stay. */
export function prune(weights: Float32Array, biasCount: number, share: number): Float32Array {
  const least = quantile(weights.subarray(0, -biasCount).map(Math.abs), share);
  return weights.map((weight, index) =>
    index < weights.length - biasCount && Math.abs(weight) <= least ? 0 : weight,
  );
}

export function quantise(weights: Float32Array): QuantisedLayer {
  const scale = weights.reduce((most, weight) => Math.max(most, Math.abs(weight)), 1e-30) / 127;
  return { scale, values: Int8Array.from(weights, (weight) => Math.round(weight / scale)) };
}

export function dequantise({ scale, values }: QuantisedLayer): Float32Array {
  return Float32Array.from(values, (value) => value * scale);
}
