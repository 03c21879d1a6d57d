import { deflateRawSync, inflateRawSync } from "node:zlib";
import type { AllocatorWeights } from "../../firmware/allocator/allocator-spec";
import { LENDING_LAYERS } from "../../firmware/allocator/lending-network";
import { RL_LAYERS, STATE_VERSION } from "../../firmware/allocator/rl-state";
import { dequantise, quantise } from "../../ml/compress-weights";
import { InputError } from "../../sim/errors";
import { lazily } from "../../sim/lazily";
import { packagePath } from "../../sim/package-path";
import { ModelFiles } from "./envelope";

/** Each is deflated and in base64: bytes with a scale, or without one, 32-bit floats. */
type StoredLayers = readonly { readonly scale?: number; readonly weights: string }[];

interface StoredAllocator {
  readonly stateVersion: number;
  readonly layers: StoredLayers;
  /** A file without it gets the built-in one. */
  readonly lendingLayers?: StoredLayers;
}

const files = new ModelFiles<StoredAllocator>("allocator", 1);

function encodeLayers(layers: readonly Float32Array[], isQuantised: boolean): StoredLayers {
  return layers.map((layer) => {
    const { scale, values } = isQuantised ? quantise(layer) : { scale: undefined, values: layer };
    return { scale, weights: deflateRawSync(values, { level: 9 }).toString("base64") };
  });
}

/** The lending network is too small to be worth quantising. */
export function encodeAllocator({ moves, lending }: AllocatorWeights, isQuantised: boolean): string {
  return files.encode({
    stateVersion: STATE_VERSION,
    layers: encodeLayers(moves, isQuantised),
    lendingLayers: encodeLayers(lending, false),
  });
}

function decodeLayers(stored: StoredLayers, sizes: readonly number[]): Float32Array[] {
  return sizes.slice(1).map((outputs, layer) => {
    const { scale, weights } = stored[layer];
    const count = (sizes[layer] + 1) * outputs;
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
}

function readAllocator(path: string): AllocatorWeights {
  const stored = files.read(path);
  return files.unlessDamaged(path, () => {
    const { stateVersion, layers, lendingLayers } = stored;
    if (stateVersion !== STATE_VERSION)
      throw new InputError(
        `it was trained on a state that this nandlab does not compute. ${files.remedy}`,
      );
    return {
      moves: decodeLayers(layers, RL_LAYERS),
      lending:
        lendingLayers === undefined ? builtIn().lending : decodeLayers(lendingLayers, LENDING_LAYERS),
    };
  });
}

const builtIn = lazily(() => readAllocator(packagePath("models", "allocator.json")));

/** From a file, or else the built-in networks. */
export function loadAllocator(path: string | undefined): AllocatorWeights {
  return path === undefined ? builtIn() : readAllocator(path);
}
