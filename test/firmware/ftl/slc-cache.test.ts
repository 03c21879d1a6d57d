import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../../../index";
import { Random } from "../../../sim/random";
import { KiB, MiB } from "../../../sim/units";
import { expectSameBytes, noise } from "../../support/data";
import { CUT_DRIVES, cutAtEveryOperation, cutAtRandom } from "../../support/durability";
import { directoryWith, job, refusal } from "../../support/files";
import { ModelCheck } from "../../support/model-check";
import { Rig, TINY_FLASH } from "../../support/rig";

/** 120 MiB in groups of 1 MiB, which hold 256 KiB in SLC mode. */
const QLC = {
  ...TINY_FLASH,
  "flash.cell": "qlc",
  "flash.pages": 16,
  "flash.blocks": 160,
  "flash.programTime": "3ms",
  "flash.eraseTime": "1ms",
  "buffer.size": "128KiB",
  "cache.size": 0,
  "slc.share": 0.05,
};
const CACHE_BYTES = 6 * MiB;
const SHRINKING = { ...QLC, "slc.share": 0.1, "slc.leastShare": 0.025 };
const PAGE_BYTES = 8 * KiB;
const IN_ORDER = "ioengine=libaio rw=write bs=64k iodepth=4";

const stages = (...texts) =>
  job(
    texts
      .map((text) => `stonewall filename=drive ${text}`)
      .reduce((all, text, n) => `${all} [s${n}] ${text}`),
  );
const speedOf = ({ host }) => host.bytesPerSecond;
const cachedBytes = ({ counters }) => counters.slcPrograms * PAGE_BYTES;

describe("an SLC cache", () => {
  const pastTheCliff = stages(`${IN_ORDER} size=6m`, `${IN_ORDER} offset=6m size=12m`);

  it("takes writes at its own speed, and sends those beyond it direct", async () => {
    const report = await run(pastTheCliff, { set: QLC });
    const plain = await run(pastTheCliff, { set: { ...QLC, "slc.share": 0 } });
    expect(report.drive.slcCache).to.deep.equal({
      emptyBytes: CACHE_BYTES,
      fullBytes: CACHE_BYTES,
    });
    expect(cachedBytes(report)).to.equal(CACHE_BYTES);
    expect(report.flash.programsBy.fold).to.equal(0);
    expect(speedOf(report.phases[0])).to.be.above(8 * speedOf(plain.phases[0]));
    expect(speedOf(report.phases[1]) / speedOf(plain.phases[1])).to.be.closeTo(1, 0.05);
    expect(report.notices.join()).to.include("ended with 6 MiB in the SLC cache");
  });

  it("can make them wait for folding, at its pace and with no long stall", async () => {
    const set = { ...QLC, "slc.whenFull": "wait", "flash.pages": 256, "flash.blocks": 40 };
    const work = stages(`${IN_ORDER} size=24m`, `${IN_ORDER} offset=24m size=48m`);
    const report = await run(work, { set });
    const [nativeSpeed, groupUs] = [(8 * PAGE_BYTES) / 3e-3, 64 * 3000];
    expect(cachedBytes(report)).to.equal(72 * MiB);
    expect(report.counters.forcedFolds).to.equal(12);
    expect(report.flash.programsBy.fold * PAGE_BYTES).to.equal(48 * MiB);
    expect(speedOf(report.phases[1]) / nativeSpeed).to.be.within(0.7, 1);
    expect(report.latencyUs.write.max).to.be.below(groupUs / 3);
  });

  it("paces them too when GC must make the room for folding", async () => {
    const set = { ...SHRINKING, "slc.whenFull": "wait", "flash.pages": 64 };
    const work = job("ioengine=libaio rw=randwrite norandommap iodepth=8 io_size=100m");
    const report = await run(work, { set, precondition: "steady" });
    const { latencyUs, flash, counters } = report;
    expect(counters.slcPrograms).to.equal(flash.programsBy.host);
    expect(counters.groupsCollected).to.be.above(50);
    // A victim takes up to 64 programs on each die.
    expect(latencyUs.write.max).to.be.below((64 * 3000) / 3);
  });

  it("is read at its own speed, until idle time has folded it, and then takes writes again", async () => {
    const reads = "rw=randread bs=4k size=6m number_ios=200";
    const work = stages(
      `${IN_ORDER} size=6m end_fsync=1`,
      reads,
      `${reads} startdelay=10`,
      `${IN_ORDER} offset=6m size=12m`,
    );
    const report = await run(work, { set: QLC, verify: true });
    const [, cached, folded] = report.phases.map(({ latencyUs }) => latencyUs.read.p50);
    expect(folded - cached).to.be.closeTo(75 - 25, 2);
    expect(report.flash.programsBy.fold * PAGE_BYTES).to.equal(CACHE_BYTES);
    expect(report.counters).to.include({ groupsFolded: 24, forcedFolds: 0 });
    expect(cachedBytes(report)).to.equal(2 * CACHE_BYTES);
    expect(report.host.verifyFailures).to.equal(0);
    const never = await run(work, { set: { ...QLC, "slc.idleTime": "never" } });
    expect(cachedBytes(never)).to.equal(CACHE_BYTES);
  });

  for (const warming of ["formula", "writes"]) {
    it(`starts empty, and smaller on a fuller drive, after warming by ${warming}`, async () => {
      const sizes = [];
      for (const fill of ["25%", "50%", "100%"]) {
        const set = { ...SHRINKING, "host.warming": warming };
        const report = await run(job(`${IN_ORDER} size=16m`), { set, precondition: "fill", fill });
        sizes.push(cachedBytes(report) / MiB);
      }
      // The writes replace data outside the cache, which then grows a little.
      [9, 6, 3].forEach((wanted, index) => expect(sizes[index]).to.be.within(wanted, wanted + 1));
    });

    it(`keeps its fixed part on a drive in its steady state, by ${warming}`, async () => {
      const set = { ...SHRINKING, "host.warming": warming };
      const report = await run(job(`${IN_ORDER} size=3m`), { set, precondition: "steady" });
      expect(cachedBytes(report)).to.equal(3 * MiB);
    });
  }

  it("costs GC the spare that its fixed part takes", async () => {
    const work = job("ioengine=libaio rw=randwrite norandommap iodepth=8 io_size=60m");
    const amplification = async (changes) =>
      (await run(work, { set: { ...QLC, ...changes }, precondition: "steady" })).writeAmplification;
    const plain = await amplification({ "slc.share": 0 });
    expect(await amplification({})).to.be.above(1.4 * plain);
    expect((await amplification({ "slc.leastShare": 0 })) / plain).to.be.closeTo(1, 0.1);
  });

  it("grows back in idle time on an aged drive that has room", async () => {
    const options = { set: SHRINKING, precondition: "steady", fill: "25%" };
    const write = async (delay) =>
      cachedBytes(await run(job(`${IN_ORDER} size=8m startdelay=${delay}`), options)) / MiB;
    expect(await write(0)).to.be.below(5);
    expect(await write(60)).to.equal(8);
  });

  const SMALL = { "flash.cell": "tlc", "flash.pages": 6, "flash.blocks": 48, "slc.share": 0.1 };
  const eager = { ...SMALL, "slc.idleTime": "200us" };
  const waiting = { ...SMALL, "slc.whenFull": "wait" };
  const mixes = {
    "idle folding": eager,
    "forced folding": waiting,
    "a size that no full drive has room for": { ...waiting, "slc.share": 0.5 },
    "one-shot programs, parity and failing blocks": {
      ...waiting,
      "flash.oneShot": true,
      "flash.cachePrograms": true,
      "em.parity": "on",
      "flash.programFailShare": 0.002,
      "flash.eraseFailShare": 0.005,
      "flash.reserveBlocks": 300,
    },
    "a codec, streams and a paged map": {
      ...waiting,
      "compression.codec": "lz4",
      "chunk.size": "16KiB",
      "streams.inference": "frequency",
      "map.cacheSize": "16KiB",
    },
    "narrow groups with copyback": {
      ...eager,
      "group.width": 1,
      "group.allPlanes": false,
      "gc.copyback": true,
    },
  };
  for (const [name, set] of Object.entries(mixes)) {
    it(`holds a full drive of random bytes, with ${name}`, () => {
      const rig = Rig.tiny({ ...set, "flash.blocks": 40, "flash.channels": 1, "flash.dies": 3 });
      const check = new ModelCheck(rig, 1, noise);
      check.fill();
      for (let round = 0; round < 100; round++) check.round();
      check.checkAll();
      rig.audit();
      expect(rig.counters["programsBy.fold"]).to.be.above(0);
    });

    it(`loses nothing that was flushed at random cuts, with ${name} (long)`, () => {
      const counts = cutAtRandom({ set: { ...CUT_DRIVES.conventional, ...set } }, 25, 1);
      expect(counts["a program"]).to.be.above(0);
    });
  }

  it("loses nothing that was flushed at a cut in any operation of a fold", () => {
    const set = { ...CUT_DRIVES.conventional, ...waiting, "flash.blocks": 16, "flash.pages": 3 };
    expect(cutAtEveryOperation({ set }, 100).folding).to.be.above(20);
  });

  it("is found again after a cut, from the flash alone", () => {
    const rig = Rig.tiny({ ...QLC, "flash.blocks": 40, "flash.oneShot": true });
    const data = noise(new Random(1, "cut"), 128 * KiB);
    for (let offset = 0; offset < 2 * MiB; offset += data.length) rig.write(offset, data);
    rig.flush();
    const modes = () => [...rig.drive.firmware.ftl.parts.layout.isSlc];
    const before = modes();
    rig.powerCycle();
    expect(before.filter((mode) => mode === 1)).to.have.length(6);
    expect(modes()).to.deep.equal(before);
    expectSameBytes(rig.read(0, 2 * MiB), Buffer.concat(Array(16).fill(data)));
    rig.audit();
    expect(modes()).not.to.include(1);
  });

  it("has the journal and checkpoints in SLC mode, if the reserve has room", () => {
    const pagesInBlocks = (reserveBlocks) => {
      const rig = Rig.tiny({ ...QLC, "flash.reserveBlocks": reserveBlocks });
      rig.write(0, Buffer.alloc(4096, 1));
      for (let trims = 0; trims < 6; trims++) {
        rig.write(8192, Buffer.alloc(4096, 1));
        rig.succeed(rig.startTrim([[8192, 4096]]));
        rig.flush();
      }
      const { geometry, programmedPages } = rig.drive.cells;
      const most = Math.max(...programmedPages.subarray(geometry.blocks));
      rig.powerCycle();
      expect([rig.read(0, 4096)[0], rig.read(8192, 4096)[0]]).to.deep.equal([1, 0]);
      return most;
    };
    expect([pagesInBlocks(200), pagesInBlocks(30)]).to.deep.equal([4, 6]);
  });

  it("stays in an image, which folds it if it is opened with none", async () => {
    const image = join(directoryWith(), "slc.img");
    await run(job(`${IN_ORDER} size=1m`), { set: { ...QLC, "flash.blocks": 40 }, image });
    const reads = job("rw=randread bs=4k size=1m number_ios=50");
    const readUs = async (set) => (await run(reads, { image, set })).latencyUs.read.p50;
    const cached = await readUs({});
    expect((await readUs({ "slc.share": 0 })) - cached).to.be.closeTo(75 - 25, 2);
  });

  it("has fewer bit errors than the QLC behind it", async () => {
    const image = join(directoryWith(), "aged.img");
    const set = { ...QLC, "flash.blocks": 40, "em.parity": "off" };
    await run(job(`${IN_ORDER} size=4m`), { set, image });
    const aged = { "age.cycles": 500, "age.bakeTime": "90d", "em.rememberLevels": false };
    const retries = async (offset) => {
      const reads = job(`rw=randread bs=4k offset=${offset} size=1m`);
      return (await run(reads, { image, snapshot: true, set: aged })).errorSteps.retriesPerRead;
    };
    expect(await retries(0)).to.be.below(0.1);
    expect(await retries("3m")).to.be.above(5);
  });

  it("shows in the timeline, and its waits in the breakdown", async () => {
    const timeline = join(directoryWith(), "t.json");
    const set = { ...QLC, "slc.whenFull": "wait" };
    const report = await run(pastTheCliff, { set, timeline, breakdown: true });
    const names = JSON.parse(readFileSync(timeline, "utf8")).traceEvents.map(({ name }) => name);
    expect([...new Set(names)]).to.include.members([
      "SLC program",
      "fold SLC read",
      "fold program",
    ]);
    expect(report.breakdown.use.dies[0]).to.be.above(0.5);
  });

  it("keeps its share of a scale model", async () => {
    const options = { board: "qlc-client", duration: "1ms", precondition: "none" };
    const [full, model] = [
      (await run("seq-write", options)).drive,
      (await run("seq-write", { ...options, capacity: "model" })).drive,
    ];
    expect(full.slcCache.emptyBytes / 140e9).to.be.closeTo(1, 0.01);
    expect(full.slcCache.fullBytes / 12e9).to.be.closeTo(1, 0.01);
    expect(model.scale).to.be.above(4);
    for (const key of ["emptyBytes", "fullBytes"])
      expect((model.slcCache[key] * model.scale) / full.slcCache[key]).to.be.closeTo(1, 0.05);
  });

  it("works on a board with one-shot programs that is shrunk far", async () => {
    for (const capacity of ["16MiB", "1GiB"]) {
      const options = { board: "qlc-client", capacity, duration: "10ms" };
      expect((await run("rand-write", options)).counters.slcPrograms).to.be.above(0);
    }
  });

  it("says what it cannot be", async () => {
    const attempt = (changes) => run(job("rw=write size=4k"), { set: { ...QLC, ...changes } });
    expect(await refusal(attempt({ "flash.cell": "slc" }))).to.include("two bits or more");
    expect(await refusal(attempt({ "chunk.size": "512KiB", "buffer.size": 0 }))).to.include(
      "less than a chunk",
    );
    expect((await attempt({ "slc.share": 0.2 })).notices.join()).to.include("has room for 6.5 MiB");
    expect((await attempt({ "slc.share": 0, "slc.whenFull": "wait" })).notices.join()).to.include(
      "Passed over slc.whenFull",
    );
  });
});

describe("QLC", () => {
  it("needs more retries than TLC of the same wear and age, and none when it is new", async () => {
    const retries = async (cell, cycles, age) => {
      const aged = { "age.cycles": cycles, "age.bakeTime": age, "em.rememberLevels": false };
      const set = { ...TINY_FLASH, ...aged, "flash.cell": cell, "flash.errors": "on" };
      return (await run(job("rw=randread size=2m"), { set })).errorSteps.retriesPerRead;
    };
    expect(await retries("qlc", 0, "0")).to.equal(0);
    expect(await retries("qlc", 500, "90d")).to.be.above(1.3 * (await retries("tlc", 500, "90d")));
  });
});
