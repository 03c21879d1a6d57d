import { expect } from "chai";
import { decompressPortably, lz4 } from "../firmware/compression/lz4";
import { Random } from "../sim/random";
import { compressible, expectSameBytes, noise } from "./support/data";

describe("LZ4", () => {
  const random = new Random(1, "codecs");
  const samples = [
    Buffer.alloc(4096),
    compressible(random, 4096),
    compressible(random, 1 << 20),
    noise(random, 4096),
  ];

  it("round-trips through the prebuilt decoder as well as the fastest one here", () => {
    for (const decompress of [lz4.decompress, decompressPortably]) {
      for (const sample of samples) {
        const plain = Buffer.alloc(sample.length, 1);
        decompress(Buffer.from(lz4.compress(sample)), plain);
        expectSameBytes(plain, sample);
      }
    }
    expect(lz4.compress(samples[0]).length).to.be.below(40);
  });
});
