import { normal } from "../sim/distributions";
import type { Random } from "../sim/random";
import { roundUp } from "../sim/units";
import type { Kernel } from "./plain-kernel";
import { simdKernel } from "./simd-kernel";

/** Address 0 means none. */
const FIRST_FLOAT = 4;

/** Places are in bytes. */
interface Layer {
  readonly inputs: number;
  readonly outputs: number;
  /** Padded to whole vectors. */
  readonly width: number;
  readonly weightsAt: number;
  readonly inputAt: number;
  readonly outputAt: number;
}

/** A network of dense layers, with ReLU between them and none on the last. It learns by Adam. */
export class Mlp {
  /** Fill it, and then call `forward`. */
  readonly input: Float32Array;
  readonly output: Float32Array;
  /** Fill it with the loss's slope by each output, and then call `backward`. */
  readonly outputError: Float32Array;
  /** With padding. `layerWeights` gives them without. */
  readonly weights: Float32Array;
  readonly gradients: Float32Array;
  private readonly kernel: Kernel;
  private readonly layers: Layer[] = [];
  /** From each activation to its error. */
  private readonly errorBytes: number;
  private steps = 0;

  constructor(
    readonly sizes: readonly number[],
    makeKernel: (floatCount: number) => Kernel = simdKernel,
  ) {
    const widths = sizes.map((size) => roundUp(size, 4));
    const count = sizes
      .slice(1)
      .reduce((sum, _, layer) => sum + (sizes[layer] + 1) * widths[layer + 1], 0);
    const activations = widths.reduce((sum, width) => sum + width);
    // The weights, their gradients and Adam's two moments; then activations, and their errors.
    const firstActivation = FIRST_FLOAT + 4 * count;
    const { floats } = (this.kernel = makeKernel(firstActivation + 2 * activations));
    let [weightsAt, inputAt] = [4 * FIRST_FLOAT, 4 * firstActivation];
    for (let layer = 0; layer + 1 < sizes.length; layer++) {
      const outputAt = inputAt + 4 * widths[layer];
      this.layers.push({
        inputs: sizes[layer],
        outputs: sizes[layer + 1],
        width: widths[layer + 1],
        weightsAt,
        inputAt,
        outputAt,
      });
      weightsAt += 4 * (sizes[layer] + 1) * widths[layer + 1];
      inputAt = outputAt;
    }
    const view = (first: number, length: number): Float32Array =>
      floats.subarray(first, first + length);
    this.errorBytes = 4 * activations;
    this.weights = view(FIRST_FLOAT, count);
    this.gradients = view(FIRST_FLOAT + count, count);
    this.input = view(firstActivation, sizes[0]);
    this.output = view(inputAt / 4, sizes[sizes.length - 1]);
    this.outputError = view(inputAt / 4 + activations, this.output.length);
  }

  /** By layer: a row for each input, and then the biases. */
  get layerWeights(): Float32Array[] {
    return this.layers.map(({ inputs, outputs, width, weightsAt }) =>
      Float32Array.from(
        { length: (inputs + 1) * outputs },
        (_, index) =>
          this.kernel.floats[
            weightsAt / 4 + Math.floor(index / outputs) * width + (index % outputs)
          ],
      ),
    );
  }

  set layerWeights(byLayer: readonly Float32Array[]) {
    for (const [layer, { inputs, outputs, width, weightsAt }] of this.layers.entries()) {
      for (let row = 0; row <= inputs; row++)
        this.kernel.floats.set(
          byLayer[layer].subarray(row * outputs, (row + 1) * outputs),
          weightsAt / 4 + row * width,
        );
    }
  }

  /** By He's rule. */
  randomize(random: Random): this {
    this.layerWeights = this.layers.map(({ inputs, outputs }) =>
      Float32Array.from({ length: (inputs + 1) * outputs }, (_, index) =>
        index < inputs * outputs ? normal(random) * Math.sqrt(2 / inputs) : 0,
      ),
    );
    return this;
  }

  forward(): Float32Array {
    const { layers, kernel } = this;
    for (let index = 0; index < layers.length; index++) {
      const { inputAt, weightsAt, outputAt, inputs, width } = layers[index];
      kernel.forward(inputAt, weightsAt, outputAt, inputs, width, index + 1 < layers.length);
    }
    return this.output;
  }

  /** Adds the last `forward`'s gradients to those that wait. */
  backward(): void {
    const { layers, kernel, errorBytes } = this;
    for (let index = layers.length - 1; index >= 0; index--) {
      const { inputAt, weightsAt, outputAt, inputs, width } = layers[index];
      kernel.backward(
        inputAt,
        weightsAt,
        weightsAt + this.weights.byteLength,
        outputAt + errorBytes,
        index === 0 ? 0 : inputAt + errorBytes,
        inputs,
        width,
      );
    }
  }

  /** Applies the mean gradient of a batch. */
  step(rate: number, batchSize: number): void {
    const [at, bytes] = [4 * FIRST_FLOAT, this.weights.byteLength];
    const unbias = Math.sqrt(1 - 0.999 ** ++this.steps) / (1 - 0.9 ** this.steps);
    this.kernel.adam(
      at,
      at + bytes,
      at + 2 * bytes,
      at + 3 * bytes,
      this.weights.length,
      rate * unbias,
      1 / batchSize,
    );
  }
}

/** The multiply-adds of one forward pass. */
export function multiplyAddsOf(sizes: readonly number[]): number {
  return sizes.slice(1).reduce((sum, size, layer) => sum + sizes[layer] * size, 0);
}
