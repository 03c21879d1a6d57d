import { expect } from "chai";
import { OnlineRegression } from "../../ml/online-regression";
import { Random } from "../../sim/random";

describe("an online regression", () => {
  it("finds a line through noise, follows it when it moves, and bears an input that never varies", () => {
    const random = new Random(1, "regression");
    const model = new OnlineRegression([0, 0, 0], 10, 100);
    for (const slope of [3, -2]) {
      for (let row = 0; row < 50_000; row++) {
        const x = random.fraction();
        model.learn(Float64Array.of(1, x, 0), 5 + slope * x + (random.fraction() - 0.5) / 2);
      }
      expect(model.predict(Float64Array.of(1, 1, 1))).to.be.closeTo(5 + slope, 0.1);
    }
  });
});
