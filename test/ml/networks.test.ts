import { expect } from "chai";
import { judgeScores } from "../../ml/binary-classifier";
import { dequantise, quantise } from "../../ml/compress-weights";
import { Dqn } from "../../ml/dqn";
import { Mlp } from "../../ml/mlp";
import { plainKernel } from "../../ml/plain-kernel";
import { simdKernel } from "../../ml/simd-kernel";
import { Random } from "../../sim/random";

function taught(kernel, sizes = [7, 10, 9, 3]) {
  const random = new Random(1, "network");
  const network = new Mlp(sizes, kernel).randomize(random);
  network.input.set(network.input.map(() => random.fraction() - 0.3));
  network.outputError.set(network.forward());
  network.backward();
  return network;
}

describe("a network", () => {
  for (const [name, kernel] of Object.entries({ plain: plainKernel, SIMD: simdKernel })) {
    it(`has the gradients that finite differences give, with the ${name} kernel`, () => {
      const network = taught(kernel);
      const lossAt = (index, change) => {
        const weight = network.weights[index];
        network.weights[index] += change;
        const loss = network.forward().reduce((sum, output) => sum + output ** 2 / 2, 0);
        network.weights[index] = weight;
        return loss;
      };
      const used = [...network.weights.keys()].filter((index) => network.weights[index] !== 0);
      for (const index of used) {
        const slope = (lossAt(index, 1e-3) - lossAt(index, -1e-3)) / 2e-3;
        expect(network.gradients[index]).to.be.closeTo(slope, 1e-3);
      }
      expect(network.gradients.filter((slope) => Math.abs(slope) > 0.01).length).to.be.above(30);
    });
  }

  it("gives the same outputs and steps with either kernel", () => {
    const [plain, simd] = [plainKernel, simdKernel].map((kernel) =>
      taught(kernel, [224, 500, 500, 57]),
    );
    plain.output.forEach((output, index) => expect(simd.output[index]).to.be.closeTo(output, 1e-4));
    const widestGap = (key) =>
      plain[key].reduce((gap, value, at) => Math.max(gap, Math.abs(value - simd[key][at])), 0);
    expect(widestGap("gradients")).to.be.below(1e-4);
    const before = plain.weights.slice();
    for (const network of [plain, simd]) network.step(0.01, 1);
    expect(plain.weights.some((weight, at) => Math.abs(weight - before[at]) > 0.005)).to.equal(
      true,
    );
    expect(widestGap("weights")).to.be.below(2e-3);
  });

  it("is quantised to within half a step", () => {
    const weights = Float32Array.of(0, 0.5, -1.27, 0.013);
    const small = quantise(weights);
    dequantise(small).forEach((weight, at) =>
      expect(weight).to.be.closeTo(weights[at], small.scale / 2),
    );
  });
});

describe("deep Q-learning", () => {
  it("passes up a small reward for a larger one a step later", () => {
    const random = new Random(1, "dqn");
    const spec = {
      discount: 0.5,
      rate: 0.003,
      batchSize: 16,
      replaySize: 99,
      stepsPerTargetCopy: 20,
    };
    const dqn = new Dqn(new Mlp([2, 16, 2]).randomize(random), spec, random);
    const [home, away] = [Float32Array.of(1, 0), Float32Array.of(0, 1)].map((state) => ({
      state,
      allowed: [0, 1],
    }));
    dqn.remember({ from: home, action: 0, reward: 0.1, to: home });
    dqn.remember({ from: home, action: 1, reward: 0, to: away });
    dqn.remember({ from: away, action: 0, reward: 1, to: home });
    dqn.remember({ from: away, action: 1, reward: 0, to: away });
    for (let step = 0; step < 1500; step++) dqn.learn();
    expect([dqn.best(home), dqn.best(away)]).to.deep.equal([1, 0]);
  });
});

describe("a classifier's figures", () => {
  it("match a case worked by hand", () => {
    const figures = judgeScores([3, 2, 1, -1, -2], [1, 0, 1, 1, 0]);
    const wanted = {
      rocAuc: 4 / 6,
      prAuc: (1 + 2 / 3 + 3 / 4) / 3,
      f1: 2 / 3,
      fnr: 1 / 3,
      fpr: 0.5,
    };
    for (const [key, value] of Object.entries(wanted))
      expect(figures[key]).to.be.closeTo(value, 1e-9);
  });
});
