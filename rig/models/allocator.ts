import { deflateRawSync, inflateRawSync } from "node:zlib";
import { RL_LAYERS, STATE_VERSION } from "../../firmware/allocator/rl-state";
import { dequantise, quantise } from "../../ml/compress-weights";
import { InputError } from "../../sim/errors";
import { lazily } from "../../sim/lazily";
import { packagePath } from "../../sim/package-path";
import { ModelFiles } from "./envelope";

interface StoredAllocator {
  readonly stateVersion: number;
  /** Each is deflated and in base64: bytes with a scale, or without one, 32-bit floats. */
  readonly layers: readonly { readonly scale?: number; readonly weights: string }[];
}

const files = new ModelFiles<StoredAllocator>("allocator", 1);

export function encodeAllocator(layers: readonly Float32Array[], isQuantised: boolean): string {
  const pack = (values: Int8Array | Float32Array): string =>
    deflateRawSync(values, { level: 9 }).toString("base64");
  const stored = layers.map((layer) =>
    isQuantised ? quantise(layer) : { scale: undefined, values: layer },
  );
  return files.encode({
    stateVersion: STATE_VERSION,
    layers: stored.map(({ scale, values }) => ({ scale, weights: pack(values) })),
  });
}

function readAllocator(path: string): Float32Array[] {
  const stored = files.read(path);
  return files.unlessDamaged(path, () => {
    if (stored.stateVersion !== STATE_VERSION)
      throw new InputError(
        `it was trained on a state that this nandlab does not compute. ${files.remedy}`,
      );
    return RL_LAYERS.slice(1).map((outputs, layer) => {
      const { scale, weights } = stored.layers[layer];
      const count = (RL_LAYERS[layer] + 1) * outputs;
      const { buffer } = new Uint8Array(
        inflateRawSync(Buffer.from(weights, "base64"), { maxOutputLength: 4 * count }),
      );
      const values =
        scale === undefined
          ? new Float32Array(buffer)
          : dequantise({ scale, values: new Int8Array(buffer) });
      if (values.length !== count || !values.every(Number.isFinite))
        throw new RangeError("unsound layer");
      return values;
    });
  });
}

const builtIn = lazily(() => readAllocator(packagePath("models", "allocator.json")));

/** From a file, or else the built-in network. */
export function loadAllocator(path: string | undefined): Float32Array[] {
  return path === undefined ? builtIn() : readAllocator(path);
}
