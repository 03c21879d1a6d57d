import { expect } from "chai";
import { GaussianProcess } from "../../ml/gaussian-process";
import { fitLasso } from "../../ml/lasso";

describe("LASSO", () => {
  const rows = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) =>
    [0, 1, 2].map((bit) => 2 * ((bits >> bit) & 1) - 1),
  );

  it("shrinks each coefficient by the penalty when the columns are orthonormal", () => {
    const values = rows.map(([a, b, c]) => 7 + 3 * a - 2 * b + 0.2 * c);
    fitLasso(rows, values, 0.5).forEach((found, at) =>
      expect(found).to.be.closeTo([2.5, -1.5, 0][at], 1e-9),
    );
  });

  it("is least squares with no penalty, whatever the columns share", () => {
    const mixed = rows.map(([a, b, c]) => [a, a + b, b + c + 5, 1]);
    const values = mixed.map(([a, b, c]) => a - 2 * b + 4 * c);
    fitLasso(mixed, values, 0).forEach((found, at) =>
      expect(found).to.be.closeTo([1, -2, 4, 0][at], 1e-6),
    );
  });
});

describe("a Gaussian process", () => {
  it("matches the closed form for two points", () => {
    const kernel = {
      rbfVariance: 2,
      rbfLength: 1,
      quadraticVariance: 1,
      quadraticLength: 1,
      noiseVariance: 0.5,
    };
    const k = (gap) => 2 * Math.exp(-(gap ** 2) / 2) + 1 / (1 + gap ** 2 / 2);
    const model = new GaussianProcess([[0], [1]], [10, 14], kernel);
    // The covariance's eigenvectors are the sum and the difference of the two.
    const [ofSum, ofDifference] = [3.5 + k(1), 3.5 - k(1)];
    const [far, near] = [k(2), k(1)];
    const { mean, deviation } = model.predict([2]);
    expect(model.priorMean).to.be.closeTo(12, 1e-9);
    expect(mean).to.be.closeTo(12 + (2 * (near - far)) / ofDifference, 1e-9);
    const explained = (near + far) ** 2 / 2 / ofSum + (near - far) ** 2 / 2 / ofDifference;
    expect(deviation ** 2).to.be.closeTo(3 - explained, 1e-9);
    expect(model.logLikelihood).to.be.closeTo(
      -4 / ofDifference - Math.log(ofSum * ofDifference) / 2,
      1e-9,
    );
  });

  it("fits its kernel to a smooth curve, and is unsure far from it", () => {
    const points = Array.from({ length: 15 }, (_, step) => [step / 2]);
    const model = GaussianProcess.fit(
      points,
      points.map(([x]) => 100 + Math.sin(x)),
    );
    expect(model.predict([2.25]).mean).to.be.closeTo(100 + Math.sin(2.25), 0.03);
    expect(model.predict([50]).deviation).to.be.above(5 * model.predict([2.25]).deviation);
  });
});
