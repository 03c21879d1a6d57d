import fc from "fast-check";
import { expect } from "chai";
import { join } from "node:path";
import { ageingRate } from "../../../boards/flash/cell-physics";
import { loseChunk } from "../../../firmware/ftl/losses";
import { defineFirmware, run } from "../../../index";
import { Status } from "../../../nvme/constants";
import { ocpSmartLog, smartLog } from "../../../nvme/log-pages";
import { applyConditions } from "../../../rig/instruments/oven";
import { configure } from "../../../rig/settings/configure";
import { normalTail } from "../../../sim/distributions";
import { Random } from "../../../sim/random";
import { KiB } from "../../../sim/units";
import { compressible, expectSameBytes, noise } from "../../support/data";
import { directoryWith, job, refusal } from "../../support/files";
import { Rig, TINY_FLASH } from "../../support/rig";
import { seeded } from "../../support/seeded";

const TINY_TLC = { ...TINY_FLASH, "flash.cell": "tlc", "flash.errors": "on", "flash.blocks": 32 };
const reads = (count = 1500) => job(`rw=randread bs=4k norandommap number_ios=${count} io_size=1g`);
const mixed = (size = "6m") =>
  job(`rw=randrw bsrange=512-32k iodepth=8 norandommap io_size=${size} fsync=50`);
const aged = (cycles, bake, set = {}) => ({
  "age.cycles": cycles,
  "age.bakeTime": bake,
  "cache.size": 0,
  "em.refreshAfterSoft": false,
  ...set,
});
const onTlc = (set, options = {}) =>
  run(reads(), { board: "tlc-datacenter", capacity: "32MiB", set, ...options });
const count = ({ errorSteps: { names, counts } }, name) => counts[names.indexOf(name)];

/** Full of known bytes, and then put through the conditions. */
function filledRig(set, conditions, makeData = noise) {
  const rig = Rig.tiny({ ...TINY_TLC, "cache.size": 0, ...set });
  const expected = makeData(new Random(1, "errors"), rig.capacityBytes);
  for (let at = 0; at < expected.length; at += 64 * KiB)
    rig.write(at, expected.subarray(at, at + 64 * KiB));
  rig.audit();
  applyConditions(rig.drive, configure({ set: conditions }).settings);
  return { rig, expected };
}

describe("flash that errs", () => {
  it("ages in 13 hours at 85 °C as in about a year at 30", () =>
    expect((13 * ageingRate(85)) / 24).to.be.within(330, 380));

  it("draws on the normal tail", () => {
    for (const [z, tail] of [
      [0, 0.5],
      [-1, 0.8413447],
      [3, 1.349898e-3],
      [6, 9.865876e-10],
    ])
      expect(normalTail(z) / tail).to.be.closeTo(1, 1e-6);
  });

  it("needs retries as Park et al. measured, and far fewer with levels remembered", async () => {
    const retries = async (cycles, bake, remembers = false) =>
      (await onTlc(aged(cycles, bake, { "em.rememberLevels": remembers }))).errorSteps
        .retriesPerRead;
    expect(await retries(0, 0)).to.equal(0);
    expect(await retries(0, "3mo")).to.be.within(3, 6);
    expect(await retries(1000, "3mo")).to.be.within(8, 12);
    expect(await retries(2000, "1y")).to.be.within(18, 22);
    expect(await retries(2000, "1y", true)).to.be.below(8);
  });

  it("charges each step to the die, and shows it as retry time", async () => {
    const report = await onTlc(aged(1000, "3mo"), { breakdown: true });
    const { retriesPerRead, names, counts, byDie } = report.errorSteps;
    expect(names).to.have.length.of.at.least(37);
    expect(counts).to.deep.equal(
      names.map((_, step) => byDie.reduce((sum, ofDie) => sum + ofDie[step], 0)),
    );
    expect(report.flash.reads).to.be.closeTo(1500 * (1 + retriesPerRead), 15);
    expect(report.breakdown.latencyUs.read.mean.retry / retriesPerRead).to.be.within(110, 125);
  });

  it("keeps its age in an image", async () => {
    const image = join(directoryWith(), "aged.img");
    const first = await onTlc(aged(1000, "3mo", { "em.rememberLevels": false }), { image });
    const later = await run(reads(), { image });
    expect(later.errorSteps.retriesPerRead).to.be.closeTo(first.errorSteps.retriesPerRead, 0.1);
    expect(later.flash.eraseCounts.min).to.equal(1000);
  });

  it("never gives wrong bytes, however old, weak or dead it is, and whenever the power is cut (long)", function () {
    const options = seeded(14);
    this.timeout(options.numRuns * 30_000);
    const pick = (...values) => fc.constantFrom(...values);
    const drives = fc.record({
      "age.cycles": pick(0, 2000, 2900),
      "age.bakeTime": pick(0, "1y", "20y"),
      "fault.weakDies": pick(0, 1, 2),
      "fault.weakFactor": pick(3, 5, 12),
      "fault.deadDie": pick("none", 0, 3),
      "em.parity": pick("on", "on", "off"),
      "em.steps": pick("calibrate,soft,neighbour,parity", "calibrate,parity", "parity,calibrate"),
      "em.refreshReads": pick("off", 3),
      "em.refreshAge": pick("off", "1d"),
      "em.retireAfter": pick(1, 4),
      "chunk.size": pick("4KiB", "4KiB", "32KiB"),
      "group.width": pick("all", 2),
      "group.allPlanes": fc.boolean(),
      "map.cacheSize": pick("all", "all", "32KiB"),
      "flash.programFailShare": pick(0, 0.002),
    });
    const property = fc.asyncProperty(
      drives,
      pick("conventional", "lz4", "pensieve"),
      pick(0, 4),
      fc.nat(),
      async (set, firmware, powerCuts, seed) => {
        const { host, flash } = await run(mixed(), {
          set: { ...TINY_TLC, ...set },
          firmware,
          powerCuts,
          seed,
          verify: true,
          precondition: "fill",
        });
        expect(host.verifyFailures).to.equal(0);
        expect(Object.values(flash.programsBy).reduce((sum, one) => sum + one)).to.equal(
          flash.programs,
        );
      },
    );
    return fc.assert(property, options);
  });

  it("reports UBER with the bits behind it", async () => {
    const { uber, host } = await onTlc(aged(2900, "50y", { "em.steps": "calibrate" }));
    expect(host.errors).to.be.above(100);
    // Reads that failed are not in the host's bytes, but the rate is a share of all that was asked for.
    const askedBytes = host.bytesRead + 4096 * host.errors;
    expect(uber).to.deep.equal({
      bitsRead: 8 * askedBytes,
      sectors: 8 * host.errors,
      rate: host.errors / askedBytes,
    });
  });
});

describe("parity", () => {
  it("costs a die's capacity, and its programs", async () => {
    const [without, withIt] = await Promise.all(
      ["off", "on"].map((parity) =>
        run(job("rw=write bs=64k size=3m"), { set: { ...TINY_TLC, "em.parity": parity } }),
      ),
    );
    expect(withIt.drive.capacityBytes / without.drive.capacityBytes).to.equal(3 / 4);
    expect([without, withIt].map(({ flash }) => flash.programsBy.parity)).to.deep.equal([
      0,
      384 / 3,
    ]);
  });

  for (const firmware of ["conventional", "pensieve"]) {
    it(`returns everything with a whole die dead, and the drive goes on taking writes: ${firmware}`, async () => {
      const options = {
        board: "tlc-datacenter",
        capacity: "16MiB",
        firmware,
        set: { "fault.deadDie": 5 },
        precondition: "steady",
        verify: true,
      };
      const { host, counters, health, flash } = await run(
        job(
          "rw=read bs=128k [churn] stonewall rw=randrw bs=16k iodepth=8 norandommap io_size=64m [again] stonewall rw=read bs=128k",
        ),
        options,
      );
      expect([
        host.errors,
        host.verifyFailures,
        counters.chunksLost,
        health.readOnly,
      ]).to.deep.equal([0, 0, 0, false]);
      expect(counters.pagesRebuilt).to.be.above(20);
      expect(flash.erases).to.be.above(100);
    });
  }

  it("covers a row that is not full yet", () => {
    const rig = Rig.tiny({ ...TINY_TLC, "cache.size": 0 });
    const data = noise(new Random(1, "row"), 24 * KiB);
    rig.write(0, data, { fua: true });
    rig.drive.cells.dieWeakness[rig.drive.firmware.ftl.parts.layout.members.dies[0]] = Infinity;
    expect(rig.counters["programsBy.parity"]).to.equal(0);
    expectSameBytes(rig.read(0, data.length), data);
    expect(ocpSmartLog.decode(rig.driver.device.peekLogPage(0xc0)).parityRecoveries).to.be.above(0);
  });

  it("is made of the stored bytes, so damage to it is caught", () => {
    const { rig } = filledRig({}, { "fault.deadDie": 1 });
    const { layout } = rig.drive.firmware.ftl.parts;
    for (const [block, bytes] of rig.drive.cells.pages.payloads) {
      if (
        block < rig.drive.board.geometry.blocks &&
        layout.members.locate(block).member >= layout.blocksPerGroup
      )
        bytes[7] ^= 1;
    }
    expect(() => rig.read(0, 512 * KiB)).to.throw(/wrong checksum/);
  });
});

describe("data that is lost", () => {
  const statusesOf = (rig, expected) =>
    Array.from({ length: expected.length / (4 * KiB) }, (_, chunk) => {
      const { status, data } = rig.wait(rig.startRead(chunk * 4 * KiB, 4 * KiB));
      if (status === Status.success)
        expectSameBytes(data, expected.subarray(chunk * 4 * KiB, (chunk + 1) * 4 * KiB));
      return status;
    });

  for (const codec of ["none", "lz4"]) {
    it(`stays an error through GC and power cuts, until it is written or trimmed: codec ${codec}`, () => {
      const set = {
        "em.parity": "off",
        "compression.codec": codec,
        "em.steps": "none",
        "em.retireAfter": "off",
        "em.refreshAge": "1d",
      };
      const { rig, expected } = filledRig(
        set,
        { "fault.weakDies": 1, "fault.weakFactor": 20 },
        compressible,
      );
      const before = statusesOf(rig, expected);
      const lost = before.flatMap((status, chunk) =>
        status === Status.unrecoveredRead ? chunk * 4 * KiB : [],
      );
      expect(lost.length / before.length).to.be.within(0.2, 0.4);
      expect(smartLog.decode(rig.driver.device.peekLogPage(2)).mediaErrors).to.equal(lost.length);

      const [lane] = rig.drive.firmware.ftl.placement.lanes;
      const { ledger } = rig.drive.firmware.ftl.parts;
      [...ledger.validBytes.keys()]
        .filter((group) => ledger.validBytes[group] > 0)
        .forEach((group) => lane.refresh(group));
      rig.audit();
      expect(rig.counters["firmware.chunksLost"]).to.be.at.least(lost.length);
      rig.drive.cells.dieWeakness.fill(1);
      rig.powerCycle();
      const statusAt = (offset) => rig.wait(rig.startRead(offset, 4 * KiB)).status;
      expect(new Set(lost.map(statusAt))).to.deep.equal(new Set([Status.unrecoveredRead]));

      rig.write(lost[0], expected.subarray(lost[0], lost[0] + 4 * KiB));
      rig.succeed(rig.startTrim([[lost[1], 4 * KiB]]));
      expected.fill(0, lost[1], lost[1] + 4 * KiB);
      rig.flush();
      expect(rig.wait(rig.startWrite(lost[2], Buffer.alloc(512), { fua: true })).status).to.equal(
        Status.writeFault,
      );
      rig.powerCycle();
      expect(lost.slice(0, 3).map(statusAt)).to.deep.equal([0, 0, Status.unrecoveredRead]);
      statusesOf(rig, expected);
      rig.audit();
    });
  }

  it("stays an error over every later boot, if it is lost in the checkpoint, written, and lost again", () => {
    const { rig } = filledRig({}, {});
    const { parts, checkpointer } = rig.drive.firmware.ftl;
    loseChunk(parts, 0);
    checkpointer.taken(() => {});
    rig.audit();
    rig.write(0, Buffer.alloc(4 * KiB, 1));
    rig.flush();
    loseChunk(parts, 0);
    for (let boot = 0; boot < 3; boot++) {
      rig.audit();
      rig.powerCycle();
      expect(rig.wait(rig.startRead(0, 4 * KiB)).status).to.equal(Status.unrecoveredRead);
    }
  });
});

describe("refresh", () => {
  it("saves a block that is read over and over", async () => {
    const hammer = job("rw=randread bs=4k size=8k norandommap number_ios=30000 io_size=1g");
    const [without, withIt] = await Promise.all(
      ["off", 500].map((limit) =>
        run(hammer, { set: { ...TINY_TLC, ...aged(1000, 0), "em.refreshReads": limit } }),
      ),
    );
    expect([
      without.host.errors + count(without, "retry-1") > 0,
      without.counters.refreshes,
    ]).to.deep.equal([true, 0]);
    expect([count(withIt, "retry-1"), withIt.flash.programsBy.refresh > 0]).to.deep.equal([
      0,
      true,
    ]);
  });

  it("makes old data young", async () => {
    const retries = async (age) =>
      (
        await run(reads(4000), {
          set: {
            ...TINY_TLC,
            ...aged(1000, "1y"),
            "em.rememberLevels": false,
            "em.refreshAge": age,
          },
        })
      ).errorSteps.retriesPerRead;
    expect(await retries("180d")).to.be.below((await retries("2y")) / 2);
  });
});

describe("a user's error steps", () => {
  it("can be put before, between or in place of the built-in ones", async () => {
    const guess = {
      name: "guess",
      cycles: 50,
      attempt: ({ eraseCount }) => ({ level: 8.3 + eraseCount / 170 }),
    };
    const firmware = defineFirmware({
      errorSteps: (builtIn) => [guess, ...builtIn.filter(({ name }) => !name.startsWith("retry"))],
    });
    const report = await onTlc(aged(1000, "1y", { "em.rememberLevels": false }), { firmware });
    expect(report.errorSteps.names.slice(0, 4)).to.deep.equal([
      "hard",
      "guess",
      "calibrate",
      "soft-1",
    ]);
    expect([count(report, "guess"), report.host.errors]).to.deep.equal([1500, 0]);
    expect(count(report, "calibrate")).to.be.within(1, 750);
  });

  it("are blamed by name for a wrong answer", async () => {
    const attemptWith = (errorSteps) =>
      refusal(onTlc(aged(1000, "1y"), { firmware: { errorSteps } }));
    expect(
      await attemptWith(() => [{ name: "wild", cycles: 1, attempt: () => ({ softLevels: 9 }) }]),
    ).to.match(/error step "wild" answered .* softLevels: 0 to 7/);
    expect(await attemptWith((builtIn) => [...builtIn, builtIn[0]])).to.match(
      /each with a name of its own/,
    );
  });

  it("are checked, as are the faults", async () => {
    expect(await refusal(onTlc({ "em.steps": "retry,sfot" }))).to.match(
      /em.steps: .*Did you mean soft/,
    );
    expect(await refusal(onTlc({ "fault.deadDie": 99 }))).to.match(/dies are 0 to 15/);
    expect(await refusal(onTlc({ "em.parity": "on", "group.width": 1 }))).to.match(
      /two dies or more/,
    );
  });
});
