import { expect } from "chai";
import fc from "fast-check";
import { codecs } from "../../../firmware/compression/codecs";
import { huffman } from "../../../firmware/compression/huffman";
import { decompressPortably, lz4 } from "../../../firmware/compression/lz4";
import { Lz4DictionaryEncoder } from "../../../firmware/compression/lz4-encoder";
import { codeLengthsFor } from "../../../firmware/compression/prefix-code";
import { synthesizeContent } from "../../../host/content/synthetic";
import { Random } from "../../../sim/random";
import { KiB, MiB } from "../../../sim/units";
import { compressible, expectSameBytes, noise, stockPhrases } from "../../support/data";
import { seeded } from "../../support/seeded";

const random = new Random(1, "codecs");
const phrases = (count) => Array.from({ length: count }, () => stockPhrases(random, 4 * KiB));

function roundTrip(coder, sample, decompress = coder.decompress) {
  const plain = Buffer.alloc(sample.length, 1);
  const compressed = Buffer.from(coder.compress(sample));
  decompress(compressed, plain);
  expectSameBytes(plain, sample);
  return compressed.length;
}

describe("every codec", () => {
  const mixed = synthesizeContent(1).bytes.subarray(0, MiB);
  const samples = [
    Buffer.alloc(4 * KiB),
    compressible(random, 4 * KiB),
    noise(random, 4 * KiB),
    noise(random, MiB),
    mixed,
  ];

  for (const codec of codecs) {
    it(`round-trips any data, and gains from a dictionary on data like it: ${codec.name}`, () => {
      const [alone, helped] = [
        codec.open(),
        codec.open(codec.dictionaries.train(phrases(200), 16 * KiB)),
      ];
      for (const sample of samples) for (const coder of [alone, helped]) roundTrip(coder, sample);
      const [unseen] = phrases(1);
      expect(roundTrip(helped, unseen)).to.be.below(0.95 * roundTrip(alone, unseen));
    });
  }
});

describe("LZ4", () => {
  it("round-trips through the prebuilt decoder as well as the fastest one here", () => {
    expect(roundTrip(lz4.open(), Buffer.alloc(4 * KiB), decompressPortably)).to.be.below(40);
  });

  it("against a dictionary is what an independent decoder expects, at every length", () => {
    const text = (maxLength) =>
      fc.array(fc.constantFrom("a", "ab", "hello ", "x".repeat(300), "\0"), {
        maxLength,
        size: "max",
      });
    const property = fc.property(text(100), text(400), (known, words) => {
      const dictionary = Buffer.from(known.join(""));
      roundTrip(new Lz4DictionaryEncoder(dictionary), Buffer.from(words.join("")), (block, plain) =>
        decompressPortably(block, plain, dictionary),
      );
    });
    fc.assert(property, seeded(300));
  });
});

describe("Huffman coding", () => {
  it("finds the optimal lengths, and holds them to 24 bits", () => {
    expect([...codeLengthsFor([45, 13, 12, 16, 9, 5])]).to.deep.equal([1, 3, 3, 3, 4, 4]);
    const lengths = codeLengthsFor(Array.from({ length: 32 }, (_, power) => 2 ** power));
    expect(Math.max(...lengths)).to.be.at.most(24);
    expect(lengths.reduce((sum, length) => sum + 2 ** -length, 0)).to.equal(1);
  });

  it("comes close to the entropy of 16-bit symbols", () => {
    const symbols = Uint16Array.from({ length: 64 * KiB }, () => 257 * random.below(16));
    expect(roundTrip(huffman.open(), Buffer.from(symbols.buffer))).to.be.within(
      32 * KiB,
      32.1 * KiB,
    );
  });
});
