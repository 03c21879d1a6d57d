import { expect } from "chai";
import { gzipSync } from "node:zlib";
import { codecs } from "../../../firmware/compression/codecs";
import { lz4 } from "../../../firmware/compression/lz4";
import { synthesizeContent } from "../../../host/content/synthetic";
import { compare, run } from "../../../index";
import { Random } from "../../../sim/random";
import { KiB, MiB } from "../../../sim/units";
import { compressible, expectSameBytes, noise, stockPhrases } from "../../support/data";
import { directoryWith, job } from "../../support/files";
import { ModelCheck } from "../../support/model-check";
import { Rig } from "../../support/rig";

const random = new Random(1, "pensieve");
const sumOf = ({ classes }, key) => classes.reduce((sum, one) => sum + one[key], 0);
const store = (files, options = {}) =>
  run(directoryWith(files), { firmware: "pensieve", verify: true, ...options });

/** A drive that has learned a dictionary from the first MiB. */
function taughtRig(set = {}) {
  const rig = new Rig({
    firmware: "pensieve",
    capacity: "16MiB",
    set: { "buffer.size": "4MiB", "cache.size": 0, ...set },
  });
  const write = (offset, topic) => {
    const data = stockPhrases(random, MiB, topic);
    for (let at = 0; at < MiB; at += 128 * KiB)
      rig.write(offset + at, data.subarray(at, at + 128 * KiB));
    rig.flush();
    return data;
  };
  return { rig, write, first: write(0, 1) };
}

describe("the classifier", () => {
  it("keeps random and gzip data from the codec, and charges only for looking", async () => {
    const text = synthesizeContent(2).bytes;
    const report = await store({
      random: noise(random, MiB),
      "text.gz": gzipSync(text.subarray(0, 2 * MiB)),
    });
    const chunks = sumOf(report, "chunks");
    expect(sumOf(report, "bypassed")).to.be.above(0.95 * chunks);
    expect(report.coreSeconds.classify).to.be.closeTo(chunks * 13.5e-6, 1e-7);
    expect(report.coreSeconds.compress).to.be.closeTo(
      (chunks - sumOf(report, "bypassed")) * 4096 * 5e-9,
      1e-7,
    );
  });

  it("is not fooled by sectors that only start with random bytes", async () => {
    const report = await store(
      { data: compressible(random, MiB, 0.1) },
      { set: { "chunk.size": "64KiB" } },
    );
    expect(sumOf(report, "bypassed")).to.equal(0);
  });

  it("does not store the padding of a bypassed file", async () => {
    const files = Object.fromEntries(
      Array.from({ length: 64 }, (_, index) => [index, noise(random, 1000)]),
    );
    const report = await store(files);
    expect([sumOf(report, "bypassed"), report.flash.programs]).to.deep.equal([64, 8]);
  });

  it("counts a chunk that the codec could not shrink, and stores it raw", async () => {
    const letters = Buffer.from(noise(random, 48 * KiB).toString("base64"));
    const report = await store({ letters }, { set: { "compression.dictionaries": false } });
    expect([
      sumOf(report, "mispredicted"),
      sumOf(report, "bytesOut"),
      report.flash.programs,
    ]).to.deep.equal([16, 64 * KiB, 8]);
  });
});

describe("a self-taught dictionary", () => {
  for (const codec of ["lz4", "deflate"]) {
    it(`is stored where it pays, with its programs counted: ${codec}`, async () => {
      const files = { phrases: stockPhrases(random, 2 * MiB) };
      const [taught, plain] = await Promise.all(
        [true, false].map((on) =>
          store(files, { set: { "compression.codec": codec, "compression.dictionaries": on } }),
        ),
      );
      expect(taught.host.verifyFailures).to.equal(0);
      expect(taught.flash.programsBy.metadata).to.be.above(0);
      expect(taught.flash.programs).to.be.below(plain.flash.programs / 3);
      expect(taught.coreSeconds.learn).to.be.above(0);
    });
  }

  it("is a shared table for the paper's Huffman codec", async () => {
    const set = { "compression.codec": "huffman" };
    const files = { phrases: stockPhrases(random, 4 * MiB) };
    const [shared, own] = await Promise.all(
      [true, false].map((on) => store(files, { set: { ...set, "compression.dictionaries": on } })),
    );
    expect(shared.counters.dictionariesStored).to.be.above(0);
    expect(shared.flash.programs).to.be.below(0.95 * own.flash.programs);
  });

  it("never makes small data take more pages than lz4 does (long)", async () => {
    const mixed = synthesizeContent(3).bytes;
    const samples = [16, 64, 200, 600, 3000].flatMap((size) => [
      mixed.subarray(0, size * KiB),
      stockPhrases(random, size * KiB),
      compressible(random, size * KiB),
    ]);
    for (const data of samples) {
      const { runs } = await compare(directoryWith({ data }), {
        workers: 1,
        firmware: ["lz4", "pensieve"],
        capacity: "1GiB",
      });
      expect(runs[1].flash.programs, `${data.length} bytes`).to.be.at.most(runs[0].flash.programs);
    }
  });

  it("is learned without a write buffer too, once the data is no longer small", async () => {
    const content = directoryWith({ phrases: stockPhrases(random, MiB) });
    const { counters } = await run(job("rw=write bs=64k size=40m"), {
      firmware: "pensieve",
      content,
      set: { "buffer.size": 0 },
    });
    expect(counters.dictionariesStored).to.be.above(0);
  });

  it("stays within its cycle budget (long)", async () => {
    const share = 0.05;
    const coreSecondsAt = async (cycleShare) => {
      const set = { "dictionary.cycleShare": cycleShare, "buffer.size": "2MiB" };
      const workload = job("rw=write bs=64k iodepth=8 size=48m");
      return (await run(workload, { firmware: "pensieve", set })).coreSeconds;
    };
    const { learn, compress } = await coreSecondsAt(share);
    // The head start of 32 MiB, and one attempt that overdraws: 512 KiB trained on, and the whole
    // buffer compressed both ways.
    const allowanceCycles = share * 32 * MiB * 10 + 0.5 * MiB * 40 + 2 * MiB * 20;
    const limitSeconds = share * compress + allowanceCycles / 2e9;
    expect(learn).to.be.within(0.001, limitSeconds);
    expect((await coreSecondsAt(1)).learn).to.be.above(limitSeconds);
  });

  it("stays for as long as a chunk refers to it, and no longer", () => {
    const { rig, write, first } = taughtRig({ "classifier.classes": "off" });
    write(MiB, 2);
    expect(rig.counters).to.include({
      "firmware.dictionariesStored": 2,
      "firmware.dictionariesDropped": 0,
    });
    rig.succeed(rig.startTrim([[4 * KiB, MiB - 4 * KiB]]));
    expectSameBytes(rig.read(0, 4 * KiB), first.subarray(0, 4 * KiB));
    expect(rig.counters["firmware.dictionariesDropped"]).to.equal(0);
    rig.succeed(rig.startTrim([[0, 4 * KiB]]));
    expect(rig.counters["firmware.dictionariesDropped"]).to.equal(1);
    rig.audit();
  });

  it("comes and goes under GC with no byte lost (long)", () => {
    const rig = new Rig({
      firmware: "pensieve",
      capacity: "4MiB",
      set: { "buffer.size": "1MiB", "dictionary.size": "12KiB" },
    });
    const check = new ModelCheck(rig, 1, (source, bytes) =>
      source.below(2)
        ? noise(source, bytes)
        : stockPhrases(source, bytes, Math.floor(check.writtenBytes / (6 * MiB))),
    );
    while (check.writtenBytes < 48 * MiB) check.round();
    check.checkAll();
    rig.audit();
    expect(rig.counters["firmware.dictionariesDropped"]).to.be.above(0);
    expect(rig.counters["programsBy.gc"]).to.be.above(0);
  });

  for (const codec of ["lz4", "deflate", "huffman"]) {
    it(`can never give wrong bytes silently if it is the wrong one: ${codec}`, () => {
      const { rig } = taughtRig({ "compression.codec": codec, "classifier.classes": "off" });
      const { schemes } = rig.drive.firmware.ftl.parts.coder;
      const scheme = schemes.get(rig.drive.firmware.ftl.parts.map.encodingOf(100));
      expect(scheme.encoding >> 3).to.be.above(0);
      const { open, dictionaries } = codecs.find(({ name }) => name === codec);
      const wrong =
        codec === "huffman"
          ? dictionaries.train([compressible(random, 4 * KiB)])
          : noise(random, lz4.dictionaries.maxBytes(Infinity));
      schemes.set(scheme.encoding, { ...scheme, coder: open(wrong) });
      expect(() => rig.read(400 * KiB, 4 * KiB)).to.throw(/wrong checksum|cannot be decompressed/);
    });
  }
});

describe("a read of a large compressed chunk", () => {
  it("completes when decompression reaches its offset, and leaves the chunk in the cache", () => {
    const rig = new Rig({
      firmware: "pensieve-paper",
      capacity: "4GiB",
      set: { "nvme.maxTransfer": "1MiB" },
    });
    for (const chunk of [0, 1]) rig.write(chunk * MiB, compressible(random, MiB), { fua: true });
    const latencyUs = (offset) => {
      const { latencyNs } = rig.succeed(rig.startRead(offset, 4 * KiB));
      rig.clock.runSlice(Infinity);
      return latencyNs / 1000;
    };
    const wholeChunkUs = (12 * MiB) / 2000;
    expect(latencyUs(2 * MiB - 4 * KiB) - latencyUs(0)).to.be.closeTo(wholeChunkUs, 100);
    expect(latencyUs(512 * KiB)).to.be.below(10);
  });
});
