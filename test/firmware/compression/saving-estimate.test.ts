import { expect } from "chai";
import { SavingEstimate } from "../../../firmware/compression/saving-estimate";

describe("an estimate of a dictionary's saving", () => {
  it("is in doubt until it has tried enough, and exact once it has tried all", () => {
    const chunks = Array.from({ length: 40 }, (_, index) => Buffer.alloc(4096, index));
    const estimate = new SavingEstimate(chunks);
    const tryNext = (count) => {
      for (let left = count; left > 0; left--) estimate.tryNext((chunk) => chunk[0]);
      return [estimate.bytes, estimate.variance, estimate.isExact];
    };
    expect(tryNext(7)).to.deep.equal([3 * 40, Infinity, false]);
    // The numbers 0 to 7 have a sample variance of 6.
    expect(tryNext(1)).to.deep.equal([3.5 * 40, 40 ** 2 * (6 / 8) * (1 - 8 / 40), false]);
    expect(tryNext(32)).to.deep.equal([780, 0, true]);
  });
});
