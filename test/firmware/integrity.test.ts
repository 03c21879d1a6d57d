import { expect } from "chai";
import { Random } from "../../sim/random";
import { KiB, MiB } from "../../sim/units";
import { CODECS, matchByteArray } from "../support/byte-array-cases";
import { compressible, expectSameBytes, noise } from "../support/data";
import { Rig } from "../support/rig";

describe("stored bytes", () => {
  matchByteArray("quick");

  /** Writes every `stepBytes` of the drive once a pass, in random order, 16 at a time. */
  function overwrite(rig, model, passes, stepBytes, makeData) {
    const random = new Random(passes, "overwrite");
    for (let pass = 0; pass < passes; pass++) {
      const offsets = Array.from({ length: model.length / stepBytes }, (_, step) => [
        random.int32(),
        step * stepBytes,
      ]);
      offsets.sort(([a], [b]) => a - b);
      for (let start = 0; start < offsets.length; start += 16) {
        const writes = offsets.slice(start, start + 16).map(([, offset]) => {
          const data = makeData(random, stepBytes);
          data.copy(model, offset);
          return rig.startWrite(offset, data);
        });
        rig.succeed(...writes);
      }
      rig.flush();
    }
  }

  const drives = [
    ...["none", "lz4"].map((codec) => ({
      firmware: "conventional",
      set: { "compression.codec": codec },
      stepBytes: 4 * KiB,
    })),
    { firmware: "pensieve", set: {}, stepBytes: 16 * KiB },
    { firmware: "pensieve-engine", set: {}, stepBytes: 32 * KiB },
    { firmware: "bare", set: {}, stepBytes: 8 * KiB },
    { firmware: "lz4", set: { "chunk.size": "64KiB" }, stepBytes: 32 * KiB },
    {
      firmware: "lz4",
      set: { "chunk.size": "1MiB", "chunk.allocation": "whole-pages", "nvme.maxTransfer": "1MiB" },
      stepBytes: MiB,
    },
    { firmware: "lz4", set: { "map.cacheSize": "4KiB" }, stepBytes: 8 * KiB },
  ];
  for (const { firmware, set, stepBytes } of drives) {
    const name = `${firmware} ${JSON.stringify(set)}`;

    it(`survive ten overwrites of a drive full of random bytes: ${name}`, () => {
      const rig = new Rig({ firmware, set, capacity: "4MiB" });
      const model = Buffer.alloc(rig.capacityBytes);
      overwrite(rig, model, 11, stepBytes, noise);
      expectSameBytes(rig.read(0, model.length), model);
      rig.audit();
      expect(rig.counters["flash.erases"]).to.be.above(rig.drive.board.geometry.blocks);
    });

    it(`survive compressible data being replaced by random data: ${name}`, () => {
      const rig = new Rig({ firmware, set, capacity: "4MiB" });
      const model = Buffer.alloc(rig.capacityBytes);
      overwrite(rig, model, 4, stepBytes, compressible);
      overwrite(rig, model, 2, stepBytes, noise);
      expectSameBytes(rig.read(0, model.length), model);
      rig.audit();
    });
  }

  for (const codec of CODECS) {
    it(`are never returned once the flash has changed them: codec ${codec}`, () => {
      const rig = Rig.tiny({ "compression.codec": codec });
      rig.write(0, compressible(new Random(1, "damage"), 4 * KiB), { fua: true });
      for (const block of rig.drive.cells.pages.payloads.values()) block[100] ^= 1;
      expect(() => rig.read(0, 4 * KiB)).to.throw(/wrong checksum|cannot be decompressed/);
    });
  }
});
