import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { meanOf, sumOf } from "./statistics";

type Point = readonly number[];

/** The sum of a radial basis function, a rational quadratic with a shape of 1, and white noise. */
export interface Kernel {
  readonly rbfVariance: number;
  readonly rbfLength: number;
  readonly quadraticVariance: number;
  readonly quadraticLength: number;
  readonly noiseVariance: number;
}

const FIT_SWEEPS = 2;
const FIT_FACTOR = 2;

function covarianceOf(kernel: Kernel, a: Point, b: Point): number {
  let squared = 0;
  for (let axis = 0; axis < a.length; axis++) squared += (a[axis] - b[axis]) ** 2;
  return (
    kernel.rbfVariance * Math.exp(-squared / (2 * kernel.rbfLength ** 2)) +
    kernel.quadraticVariance / (1 + squared / (2 * kernel.quadraticLength ** 2))
  );
}

function dot(a: Point, b: Point): number {
  let sum = 0;
  for (let index = 0; index < a.length; index++) sum += a[index] * b[index];
  return sum;
}

/** Regression with a constant mean that is fitted by generalised least squares. */
export class GaussianProcess {
  readonly priorMean: number;
  /** Up to a constant. */
  readonly logLikelihood: number;
  private readonly lower: number[][];
  private readonly whitenedResiduals: number[];

  constructor(
    private readonly points: readonly Point[],
    values: readonly number[],
    readonly kernel: Kernel,
  ) {
    const covariances = new Matrix(
      points.map((a, row) =>
        points.map(
          (b, column) => covarianceOf(kernel, a, b) + (row === column ? kernel.noiseVariance : 0),
        ),
      ),
    );
    this.lower = new CholeskyDecomposition(covariances).lowerTriangularMatrix.to2DArray();
    const [ones, whitened] = [this.whiten(values.map(() => 1)), this.whiten(values)];
    this.priorMean = dot(ones, whitened) / dot(ones, ones);
    const residuals = whitened.map((value, row) => value - this.priorMean * ones[row]);
    this.whitenedResiduals = residuals;
    this.logLikelihood =
      -dot(residuals, residuals) / 2 - sumOf(this.lower.map((row, index) => Math.log(row[index])));
  }

  /** Chooses the kernel by its likelihood, doubling and halving one figure at a time. */
  static fit(points: readonly Point[], values: readonly number[]): GaussianProcess {
    const mean = meanOf(values);
    const variance = 1e-6 + meanOf(values.map((value) => (value - mean) ** 2));
    let best = new GaussianProcess(points, values, {
      rbfVariance: variance,
      rbfLength: 2,
      quadraticVariance: variance / 2,
      quadraticLength: 0.7,
      noiseVariance: variance / 50,
    });
    for (let sweep = 0; sweep < FIT_SWEEPS; sweep++) {
      for (const key of Object.keys(best.kernel) as (keyof Kernel)[]) {
        const { kernel } = best;
        for (const factor of [FIT_FACTOR, 1 / FIT_FACTOR]) {
          const other = new GaussianProcess(points, values, {
            ...kernel,
            [key]: factor * kernel[key],
          });
          if (other.logLikelihood > best.logLikelihood) best = other;
        }
      }
    }
    return best;
  }

  /** `deviation` is of the function, without the noise. */
  predict(point: Point): { mean: number; deviation: number } {
    const { kernel } = this;
    const whitened = this.whiten(this.points.map((known) => covarianceOf(kernel, known, point)));
    const variance = kernel.rbfVariance + kernel.quadraticVariance - dot(whitened, whitened);
    return {
      mean: this.priorMean + dot(whitened, this.whitenedResiduals),
      deviation: Math.sqrt(Math.max(0, variance)),
    };
  }

  /** Solves by the covariances' Cholesky factor. */
  private whiten(values: readonly number[]): number[] {
    const solved: number[] = [];
    for (const [index, row] of this.lower.entries())
      solved.push((values[index] - dot(solved, row)) / row[index]);
    return solved;
  }
}
