import { expect } from "chai";
import { run } from "../../../index";
import { Random } from "../../../sim/random";
import { KiB, MiB } from "../../../sim/units";
import { compressible, expectSameBytes, noise, stockPhrases } from "../../support/data";
import { directoryWith, job } from "../../support/files";
import { ModelCheck } from "../../support/model-check";
import { Rig, TINY_FLASH } from "../../support/rig";

const random = new Random(1, "extents");
const CHUNK = 4 * KiB;
const EXTENT = 64 * KiB;
const EXTENTS = { "compression.codec": "lz4", "extent.size": "64KiB", "flash.blocks": 32 };

const validBytesOf = (rig) =>
  rig.drive.firmware.ftl.parts.ledger.validBytes.reduce((sum, bytes) => sum + bytes, 0);

/** A drive with one extent at its start. Its chunks are alike, and none compresses alone. */
function withOneExtent(set = {}) {
  const rig = Rig.tiny({ ...EXTENTS, ...set });
  const data = Buffer.alloc(EXTENT, noise(random, CHUNK));
  for (let at = 0; at < EXTENT; at += CHUNK) data.writeInt32LE(at, at);
  rig.write(0, data, { fua: true });
  return { rig, data };
}

/** Overwrites the drive past its first extent, until GC has been everywhere. */
function churn(rig) {
  const { cells, geometry } = rig.drive.board;
  const chunks = (rig.capacityBytes - EXTENT) / CHUNK;
  while (cells.totals.erases < 3 * geometry.blocks) {
    const offsets = Array.from({ length: 16 }, () => EXTENT + CHUNK * random.below(chunks));
    rig.succeed(...offsets.map((offset) => rig.startWrite(offset, noise(random, CHUNK))));
  }
}

describe("an extent", () => {
  it("stores once what its chunks have in common", () => {
    const { rig, data } = withOneExtent();
    expect(rig.counters).to.include({
      "firmware.extentsStored": 1,
      "firmware.chunksInExtents": 16,
    });
    expect(validBytesOf(rig)).to.be.within(CHUNK, 1.2 * CHUNK);
    expect(validBytesOf(withOneExtent({ "extent.size": "off" }).rig)).to.equal(EXTENT);
    expectSameBytes(rig.read(0, EXTENT), data);
  });

  it("is made of small writes that come together, in any order", () => {
    const rig = Rig.tiny(EXTENTS);
    for (const chunk of [3, 1, 0, 2, 9, 8, 15, 16])
      rig.write(chunk * CHUNK, compressible(random, CHUNK));
    rig.flush();
    // Chunks 15 and 16 lie on two sides of a boundary.
    expect(rig.counters).to.include({ "firmware.extentsStored": 2, "firmware.chunksInExtents": 6 });
  });

  it("is neither read nor written again for a lone overwrite", () => {
    const { rig, data } = withOneExtent();
    const before = rig.counters;
    const fresh = noise(random, CHUNK);
    rig.write(5 * CHUNK, fresh, { fua: true });
    const added = (name) => rig.counters[name] - before[name];
    expect(["flash.reads", "firmware.storedBytes"].map(added)).to.deep.equal([0, CHUNK]);
    fresh.copy(data, 5 * CHUNK);
    expectSameBytes(rig.read(0, EXTENT), data);
  });

  it("is read from flash once for all its chunks", () => {
    const { rig, data } = withOneExtent();
    const before = rig.counters["flash.reads"];
    for (const chunk of [7, 0, 15]) {
      const at = chunk * CHUNK;
      expectSameBytes(rig.read(at, CHUNK), data.subarray(at, at + CHUNK));
    }
    expect(rig.counters["flash.reads"] - before).to.equal(1);
  });

  it("is not made of random bytes, which take no more room than raw", () => {
    const rig = Rig.tiny(EXTENTS);
    rig.write(0, noise(random, EXTENT), { fua: true });
    expect([rig.counters["firmware.extentsStored"], validBytesOf(rig)]).to.deep.equal([0, EXTENT]);
  });

  it("takes no room once its last chunk is trimmed", () => {
    const { rig } = withOneExtent();
    rig.succeed(rig.startTrim([[0, EXTENT - CHUNK]]));
    expect(validBytesOf(rig)).to.equal(CHUNK);
    rig.succeed(rig.startTrim([[EXTENT - CHUNK, CHUNK]]));
    expect(validBytesOf(rig)).to.equal(0);
    rig.audit();
  });

  for (const [name, set] of Object.entries({
    "the whole map": {},
    "a paged map": { "map.cacheSize": "4KiB" },
  })) {
    it(`that is partly stale outlasts a power cut, and GC sheds the stale part: ${name}`, () => {
      const { rig, data } = withOneExtent({ ...set, "wear.staticThreshold": 1 });
      const fresh = compressible(random, 2 * CHUNK);
      rig.write(0, fresh);
      rig.succeed(rig.startTrim([[6 * CHUNK, 3 * CHUNK]]));
      rig.flush();
      fresh.copy(data.fill(0, 6 * CHUNK, 9 * CHUNK));
      rig.powerCycle();
      expectSameBytes(rig.read(0, EXTENT), data);

      const storedBytes = () => rig.drive.firmware.ftl.parts.map.storedBytesOf(15);
      const staleBytes = storedBytes();
      churn(rig);
      expect(storedBytes()).to.be.below(staleBytes);
      rig.powerCycle();
      expectSameBytes(rig.read(0, EXTENT), data);
      rig.audit();
    });
  }

  it("is cut to what the drive's groups have room for, with a notice", async () => {
    const { notices } = await run(job("rw=write bs=64k size=1m"), {
      set: { ...TINY_FLASH, ...EXTENTS, "flash.pages": 2, "flash.blocks": 128 },
    });
    expect(notices.join()).to.match(/Extents were cut to 32 KiB/);
  });
});

describe("pensieve-engine", () => {
  const others = {
    alone: {},
    "with a paged map and no cache": { "map.cacheSize": "4KiB", "cache.size": 0 },
    "with an SLC cache": { "slc.share": 0.05, "flash.blocks": 48, "flash.pages": 12 },
    "with streams and one core": { "streams.inference": "frequency", "cores.count": 1 },
  };
  for (const [name, set] of Object.entries(others)) {
    it(`matches a byte array while GC repacks its extents: ${name}`, () => {
      const rig = new Rig({
        firmware: "pensieve-engine",
        set: { ...TINY_FLASH, "flash.blocks": 40, "flash.dies": 1, ...set },
      });
      const check = new ModelCheck(rig, 1);
      check.fill();
      for (let rounds = 0; rig.counters["firmware.extentsRepacked"] < 20; rounds++) {
        expect(rounds).to.be.below(5000);
        check.round();
      }
      check.checkAll();
      rig.audit();
    });
  }

  it("takes fewer programs than the same codec on lone chunks", async () => {
    const files = directoryWith({ phrases: stockPhrases(random, MiB) });
    const programsWith = async (size) => {
      const set = { "extent.size": size, "compression.dictionaries": false };
      const { flash, host } = await run(files, { firmware: "pensieve-engine", set, verify: true });
      expect(host.verifyFailures).to.equal(0);
      return flash.programs;
    };
    expect(await programsWith("64KiB")).to.be.below((await programsWith("off")) / 3);
  });
});
