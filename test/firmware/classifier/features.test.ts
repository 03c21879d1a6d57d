import { expect } from "chai";
import { AXES, FeatureExtractor } from "../../../firmware/classifier/features";
import { PROFILE_LENGTH, Profiler, STRIDE_REPEATS } from "../../../firmware/classifier/profile";
import { Random } from "../../../sim/random";
import { noise } from "../../support/data";

const random = new Random(1, "features");

describe("a chunk's profile", () => {
  it("counts the bytes that repeat the one eight before, at every length of one run", () => {
    const bytes = Buffer.from(noise(random, 512).map((byte) => byte & 0x81));
    const profiler = new Profiler();
    for (let length = 9; length <= bytes.length; length++) {
      const repeats = bytes.subarray(8, length).filter((byte, at) => byte === bytes[at]).length;
      expect(profiler.measure(bytes, length, 512)[STRIDE_REPEATS]).to.equal(
        Math.fround(repeats / (length - 8)),
      );
    }
  });

  it("is projected on each extractor's own axes, when they take turns", () => {
    const chunk = Buffer.from(noise(random, 4096).map((byte, at) => (at % 3 === 0 ? 0 : byte)));
    const profile = new Profiler().measure(chunk, chunk.length, 512);
    const models = [0, 1].map(() => {
      const axes = Array.from({ length: AXES }, () =>
        Array.from({ length: PROFILE_LENGTH }, () => random.fraction() - 0.5),
      );
      return { axes, extractor: new FeatureExtractor(axes) };
    });
    for (const { axes, extractor } of [...models, ...models]) {
      const features = extractor.extract(chunk, chunk.length, 512);
      for (const [axis, weights] of axes.entries()) {
        const expected = weights.reduce((sum, weight, at) => sum + weight * profile[at], 0);
        expect(features[axis]).to.be.closeTo(expected, 1e-5);
      }
    }
  });
});
