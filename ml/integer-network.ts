import { roundUp } from "../sim/units";
import type { Mlp } from "./mlp";
import { type Exports, instantiate } from "./simd-kernel";

/** Weights, inputs and activations are all this many times their real value. */
export const ONE = 1024;
const MOST_INT16 = 32767;

export interface IntegerLayer {
  /** A row for each output. */
  readonly weights: readonly (readonly number[])[];
  /** Times ONE twice, as the products are. */
  readonly biases: readonly number[];
}

export function quantiseNetwork({ layerWeights, sizes }: Mlp): IntegerLayer[] {
  const limited = (value: number, most: number): number =>
    Math.max(-most, Math.min(most, Math.round(value))) || 0;
  return layerWeights.map((floats, layer) => {
    const [inputs, outputs] = [sizes[layer], sizes[layer + 1]];
    return {
      weights: Array.from({ length: outputs }, (_, output) =>
        Array.from({ length: inputs }, (_, input) =>
          limited(ONE * floats[input * outputs + output], MOST_INT16),
        ),
      ),
      biases: Array.from({ length: outputs }, (_, output) =>
        limited(ONE * ONE * floats[inputs * outputs + output], 2 ** 30),
      ),
    };
  });
}

/** Sums wrap at 32 bits, are shifted down by ONE, and are kept from 0 to 32,767. Returns the last output before that limit. */
function plainLayer(buffer: ArrayBuffer): Exports["integerLayer"] {
  const [shorts, ints] = [new Int16Array(buffer), new Int32Array(buffer)];
  return (x, weights, biases, y, inputs, outputs) => {
    let sum = 0;
    for (let output = 0; output < outputs; output++) {
      sum = ints[biases / 4 + output];
      for (let input = 0; input < inputs; input++)
        sum = (sum + shorts[weights / 2 + output * inputs + input] * shorts[x / 2 + input]) | 0;
      shorts[y / 2 + output] = Math.max(0, Math.min(MOST_INT16, (sum >>= 10)));
    }
    return sum;
  };
}

/** A ReLU network with one output, in integers alone, as a kernel or firmware would run it. */
export class IntegerNetwork {
  readonly input: Int16Array;
  private readonly calls: {
    x: number;
    weights: number;
    biases: number;
    y: number;
    inputs: number;
    outputs: number;
  }[];
  private readonly runLayer: Exports["integerLayer"];

  constructor(layers: readonly IntegerLayer[], usesSimd = true) {
    let bytes = 0;
    const place = (length: number): number => (bytes += roundUp(length, 16)) - roundUp(length, 16);
    let y = place(2 * layers[0].weights[0].length);
    this.calls = layers.map(({ weights: rows }) => {
      const [inputs, outputs] = [roundUp(rows[0].length, 8), rows.length];
      const x = y;
      return {
        x,
        inputs,
        outputs,
        weights: place(2 * inputs * outputs),
        biases: place(4 * outputs),
        y: (y = place(2 * outputs)),
      };
    });
    const instance = usesSimd ? instantiate(bytes) : undefined;
    const buffer = instance?.buffer ?? new ArrayBuffer(bytes);
    for (const [layer, { weights, biases, inputs }] of this.calls.entries()) {
      layers[layer].weights.forEach((row, output) =>
        new Int16Array(buffer, weights + 2 * inputs * output).set(row),
      );
      new Int32Array(buffer, biases).set(layers[layer].biases);
    }
    this.input = new Int16Array(buffer, 0, layers[0].weights[0].length);
    this.runLayer = instance?.exports.integerLayer ?? plainLayer(buffer);
  }

  /** The logit, times ONE. */
  infer(): number {
    let logit = 0;
    for (const { x, weights, biases, y, inputs, outputs } of this.calls)
      logit = this.runLayer(x, weights, biases, y, inputs, outputs);
    return logit;
  }
}
