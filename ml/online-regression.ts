/** Linear regression that learns a row at a time, by recursive least squares, and slowly forgets. */
export class OnlineRegression {
  private readonly weights: Float64Array;
  /** Of the weights, row by row. */
  private readonly covariance: Float64Array;
  private readonly gain: Float64Array;

  /** `priorVariance` is how far each weight is expected to lie from the prior, over the noise's variance. */
  constructor(
    prior: readonly number[],
    private readonly priorVariance: number,
    private readonly memoryRows: number,
  ) {
    const count = prior.length;
    this.weights = Float64Array.from(prior);
    this.gain = new Float64Array(count);
    this.covariance = new Float64Array(count * count);
    for (let index = 0; index < count; index++)
      this.covariance[index * (count + 1)] = priorVariance;
  }

  predict(inputs: Float64Array): number {
    let sum = 0;
    for (let index = 0; index < inputs.length; index++) sum += this.weights[index] * inputs[index];
    return sum;
  }

  learn(inputs: Float64Array, target: number): void {
    const { weights, covariance, gain } = this;
    const count = weights.length;
    let spread = 1;
    for (let row = 0; row < count; row++) {
      let sum = 0;
      for (let column = 0; column < count; column++)
        sum += covariance[row * count + column] * inputs[column];
      gain[row] = sum;
      spread += sum * inputs[row];
    }
    const error = target - this.predict(inputs);
    for (let row = 0; row < count; row++) {
      weights[row] += (gain[row] * error) / spread;
      for (let column = 0; column < count; column++)
        covariance[row * count + column] -= (gain[row] * gain[column]) / spread;
      // It forgets as if the weights drifted. Scaling them all would blow up for an input that never varies.
      if (covariance[row * (count + 1)] < this.priorVariance)
        covariance[row * (count + 1)] += 1 / this.memoryRows ** 2;
    }
  }
}
