import { readFileSync } from "node:fs";
import { lazily } from "../sim/lazily";
import { packagePath } from "../sim/package-path";
import { type Kernel, plainKernel } from "./plain-kernel";

const PAGE_BYTES = 65536;

export interface Exports extends Omit<Kernel, "floats"> {
  integerLayer(
    x: number,
    weights: number,
    biases: number,
    y: number,
    inputs: number,
    outputs: number,
  ): number;
}

/** The little of it that is used. Its real types come only with the browser's. */
interface WebAssemblyApi {
  validate(bytes: Uint8Array): boolean;
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Exports };
}

const { WebAssembly: api } = globalThis as { WebAssembly?: WebAssemblyApi };

const compiled = lazily(() => {
  const bytes = readFileSync(packagePath("dist", "ml", "kernel.wasm"));
  return api?.validate(bytes) === true ? new api.Module(bytes) : undefined;
});

/** The kernel with memory of its own. Undefined where there is no SIMD. */
export function instantiate(bytes: number): { buffer: ArrayBuffer; exports: Exports } | undefined {
  const module = compiled();
  if (api === undefined || module === undefined) return undefined;
  const memory = new api.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
  return { exports: new api.Instance(module, { env: { memory } }).exports, buffer: memory.buffer };
}

/** The plain one where there is no SIMD. */
export function simdKernel(floatCount: number): Kernel {
  const instance = instantiate(4 * floatCount);
  if (instance === undefined) return plainKernel(floatCount);
  const { forward, backward, adam } = instance.exports;
  return { floats: new Float32Array(instance.buffer), forward, backward, adam };
}
