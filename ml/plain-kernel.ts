/** The arithmetic of a network. Addresses are in bytes. A layer's weights are a row for each input, and then the biases. */
export interface Kernel {
  readonly floats: Float32Array;
  forward(
    x: number,
    weights: number,
    y: number,
    inputs: number,
    outputs: number,
    rectifies: boolean,
  ): void;
  /** Adds to `gradients`, and unless `dx` is 0, passes the error back through the ReLU that made `x`. */
  backward(
    x: number,
    weights: number,
    gradients: number,
    dy: number,
    dx: number,
    inputs: number,
    outputs: number,
  ): void;
  /** One step of Adam on the gradients times `scale`, which it then clears. */
  adam(
    weights: number,
    gradients: number,
    means: number,
    squares: number,
    count: number,
    rate: number,
    scale: number,
  ): void;
}

/** For a Node without WebAssembly, and as the yardstick of the SIMD kernel. */
export function plainKernel(floatCount: number): Kernel {
  const floats = new Float32Array(floatCount);
  return {
    floats,
    forward(x, weights, y, inputs, outputs, rectifies) {
      for (let output = 0; output < outputs; output++) {
        const column = weights / 4 + output;
        let sum = floats[column + inputs * outputs];
        for (let input = 0; input < inputs; input++)
          sum += floats[x / 4 + input] * floats[column + input * outputs];
        floats[y / 4 + output] = rectifies ? Math.max(0, sum) : sum;
      }
    },
    backward(x, weights, gradients, dy, dx, inputs, outputs) {
      for (let input = 0; input <= inputs; input++) {
        const value = input === inputs ? 1 : floats[x / 4 + input];
        let sum = 0;
        for (let output = 0; output < outputs && value !== 0; output++) {
          floats[gradients / 4 + input * outputs + output] += value * floats[dy / 4 + output];
          sum += floats[weights / 4 + input * outputs + output] * floats[dy / 4 + output];
        }
        if (dx !== 0 && input < inputs) floats[dx / 4 + input] = sum;
      }
    },
    adam(weights, gradients, means, squares, count, rate, scale) {
      for (let index = 0; index < count; index++) {
        // The trace keeps a dead unit's moments from sinking into denormals, which are slow.
        const gradient = floats[gradients / 4 + index] * scale + 1e-16;
        const mean = (floats[means / 4 + index] += 0.1 * (gradient - floats[means / 4 + index]));
        const square = (floats[squares / 4 + index] +=
          0.001 * (gradient * gradient - floats[squares / 4 + index]));
        floats[weights / 4 + index] -= (rate * mean) / (Math.sqrt(square) + 1e-7);
        floats[gradients / 4 + index] = 0;
      }
    },
  };
}
