import { expect } from "chai";
import { run } from "../../index";
import { Random } from "../../sim/random";
import { KiB, MiB } from "../../sim/units";
import { compressible, noise } from "../support/data";
import { directoryWith, fileWith, job } from "../support/files";
import { Rig, TINY_FLASH } from "../support/rig";

const random = new Random(1, "firmware");

function tiny(workload, set = {}, options = {}) {
  return run(workload, { set: { ...TINY_FLASH, "flash.blocks": 64, ...set }, ...options });
}

/** Most writes go to a tenth of the drive. */
const hotAndCold = () =>
  fileWith(
    "skew.fio",
    "[global]\nrw=randwrite\nnorandommap\n[hot]\nsize=10%\nio_size=270m\niodepth=9\n[cold]\nio_size=30m",
  );

describe("compression", () => {
  const programsFor = async (files, set) => {
    const { flash, host } = await run(directoryWith(files), { set, verify: true });
    expect(host.verifyFailures).to.equal(0);
    return flash.programs;
  };

  it("packs chunks end to end, unless each is given whole pages", async () => {
    const files = { data: compressible(random, MiB, 0.25) };
    const lz4 = { "compression.codec": "lz4", "chunk.size": "16KiB" };
    expect(await programsFor(files, {})).to.equal(128);
    expect(await programsFor(files, lz4)).to.be.within(32, 36);
    expect(await programsFor(files, { ...lz4, "chunk.allocation": "whole-pages" })).to.equal(64);
  });

  it("costs random bytes nothing", async () => {
    expect(
      await programsFor({ data: noise(random, MiB) }, { "compression.codec": "lz4" }),
    ).to.equal(128);
  });

  it("is charged to the cores", async () => {
    const { coreSeconds } = await run(directoryWith({ data: compressible(random, MiB) }), {
      firmware: "lz4",
    });
    expect(coreSeconds.compress).to.be.closeTo((10 * MiB) / 2e9, 1e-8);
    expect(coreSeconds.decompress).to.be.closeTo((2 * MiB) / 2e9, 1e-8);
  });
});

describe("the write buffer and read cache", () => {
  const flashReadsOf = (rig, action) => {
    const before = rig.counters["flash.reads"];
    action();
    return rig.counters["flash.reads"] - before;
  };

  it("read a chunk back only to complete a partial write", () => {
    const rig = Rig.tiny({ "chunk.size": "64KiB", "cache.size": 0 });
    const write = (bytes) => () => rig.write(0, noise(random, bytes), { fua: true });
    expect([64 * KiB, 64 * KiB, 512].map((bytes) => flashReadsOf(rig, write(bytes)))).to.deep.equal(
      [0, 0, 8],
    );
  });

  it("read only the needed pages of a raw chunk, and a shared page once", () => {
    const large = Rig.tiny({ "chunk.size": "64KiB" });
    const small = Rig.tiny();
    for (const rig of [large, small]) rig.write(0, noise(random, 64 * KiB), { fua: true });
    expect(flashReadsOf(large, () => large.read(20 * KiB, 4 * KiB))).to.equal(1);
    expect(flashReadsOf(small, () => small.read(0, 64 * KiB))).to.equal(8);
  });

  it("keep the latest chunks read, first in and first out", () => {
    const rig = Rig.tiny({ "cache.size": "8KiB" });
    rig.write(0, noise(random, 64 * KiB), { fua: true });
    const reads = [0, 0, 2, 0, 4, 0].map((chunk) =>
      flashReadsOf(rig, () => rig.read(chunk * 4 * KiB, 4 * KiB)),
    );
    expect(reads).to.deep.equal([1, 0, 1, 0, 1, 1]);
  });

  it("absorb rewrites, and empty when the host goes quiet", () => {
    const rig = Rig.tiny();
    for (let count = 0; count < 50; count++) rig.write(0, noise(random, 8 * KiB));
    expect(rig.counters["flash.programs"]).to.equal(0);
    rig.clock.runSlice(Infinity);
    expect(rig.counters["flash.programs"]).to.equal(1);
  });
});

describe("the map cache", () => {
  it("costs reads and programs only when it is too small", async () => {
    const workload = job("rw=randrw iodepth=8 io_size=8m");
    const [whole, ample, small] = await Promise.all(
      ["all", "1MiB", "8KiB"].map((size) =>
        tiny(workload, { "map.cacheSize": size }, { precondition: "fill" }),
      ),
    );
    expect([whole, ample].map(({ flash }) => flash.programsBy.metadata)).to.deep.equal([0, 0]);
    expect([whole, ample].map(({ counters }) => counters.mapMisses)).to.deep.equal([0, 6]);
    expect(small.flash.programsBy.metadata).to.be.above(50);
    expect(small.flash.reads).to.be.above(whole.flash.reads + 200);
    expect(small.latencyUs.read.mean).to.be.above(whole.latencyUs.read.mean);
  });
});

describe("garbage collection", () => {
  const steady = { precondition: "steady" };
  const narrow = { "group.width": 1, "group.allPlanes": false };

  it("does best with greedy victims under uniform writes", async () => {
    const workload = job("rw=randwrite norandommap iodepth=8 io_size=100m");
    const amplification = async (victim) =>
      (await tiny(workload, { ...narrow, "gc.victim": victim, "gc.sampleSize": 4 }, steady))
        .writeAmplification;
    const greedy = await amplification("greedy");
    for (const victim of ["fifo", "randomised-greedy", "cost-benefit"])
      expect(await amplification(victim), victim).to.be.within(greedy, 1.5 * greedy);
  });

  it("does better with cost-benefit than FIFO under skewed writes", async () => {
    const [costBenefit, fifo] = await Promise.all(
      ["cost-benefit", "fifo"].map((victim) => tiny(hotAndCold(), { "gc.victim": victim }, steady)),
    );
    expect(costBenefit.writeAmplification).to.be.below(0.9 * fifo.writeAmplification);
  });

  it("works in the background under light load, and urgently under heavy", async () => {
    const rows = Array.from(
      { length: 4000 },
      (_, row) => `${row * 5e6} 0 ${random.below(6144) * 8} 8 0`,
    );
    const trace = fileWith("light.trace", rows.join("\n"));
    const set = { "gc.backgroundShare": 0.4 };
    const light = await tiny(trace, set, steady);
    expect(light.counters.groupsCollected).to.be.above(20);
    expect(light.counters.urgentCollections).to.equal(0);
    const heavy = await tiny(trace, set, { ...steady, depth: 32 });
    expect(heavy.counters.urgentCollections).to.be.above(heavy.counters.groupsCollected / 2);
  });

  it("stalls sequential writes for one erase at a time, however many groups it wants free", async () => {
    const set = { "gc.backgroundShare": 0.9, "flash.eraseTime": "20ms" };
    const { latencyUs } = await tiny(job("rw=write bs=128k loops=3"), set, {
      precondition: "fill",
    });
    expect(latencyUs.write.max - latencyUs.write.p50).to.be.within(15_000, 30_000);
  });

  it("moves nothing that was trimmed", async () => {
    const report = await tiny(
      job("rw=trim bs=1m [refill] stonewall rw=randwrite iodepth=8"),
      {},
      steady,
    );
    expect(report.flash.programsBy.gc).to.equal(0);
    expect(report.flash.erases).to.be.above(0);
  });

  it("uses copyback within a plane, and keeps the bytes", async () => {
    const options = { ...steady, verify: true };
    const { counters, host } = await tiny(
      job("rw=randrw iodepth=8 io_size=16m"),
      { ...narrow, "gc.copyback": true },
      options,
    );
    expect(counters.copybacks).to.be.above(100);
    expect(host.verifyFailures).to.equal(0);
  });
});

describe("wear levelling", () => {
  const spreadOf = ({ flash }) => flash.eraseCounts.max - flash.eraseCounts.min;
  const hotSpot = (set, precondition) =>
    tiny(job("rw=write bs=64k size=1m io_size=1500m"), set, { precondition });

  it("spreads erases over the free groups (long)", async () => {
    expect(spreadOf(await hotSpot({}, "none"))).to.be.below(
      0.9 *
        spreadOf(await hotSpot({ "wear.dynamic": "off", "wear.staticThreshold": "off" }, "none")),
    );
  });

  it("brings groups full of cold data back into use (long)", async () => {
    const [off, on] = await Promise.all(
      ["off", 8].map((threshold) => hotSpot({ "wear.staticThreshold": threshold }, "fill")),
    );
    expect([off.flash.eraseCounts.min, off.flash.programsBy.wear]).to.deep.equal([0, 0]);
    expect(on.flash.programsBy.wear).to.be.above(0);
    expect(on.flash.eraseCounts.max).to.be.below(off.flash.eraseCounts.max / 2);
  });
});

describe("placement and scheduling", () => {
  const onBare = (workload, set) => run(workload, { board: "reference", firmware: "bare", set });

  it("spreads neighbouring pages over channels first, or over whatever the order says", async () => {
    const readUs = async (order) =>
      (await onBare(job("rw=read bs=32k size=1m"), { "placement.order": order })).latencyUs.read
        .mean;
    // One page time and four trips over the link; or the same with four turns on one channel.
    expect(await readUs("CWDP")).to.be.closeTo(100 + 4 * 2.5, 1);
    expect(await readUs("WCDP")).to.be.closeTo(75 + 4 * 24.6 + 2.5, 2);
  });

  it("steers writes round busy dies when dynamic", async () => {
    const writeUs = async (mode) =>
      (await onBare(job("rw=randwrite bs=8k iodepth=32 io_size=32m"), { "placement.mode": mode }))
        .latencyUs.write.mean;
    expect(await writeUs("dynamic")).to.be.below(810);
    expect(await writeUs("static")).to.be.above(1000);
  });

  it("puts reads first, and ahead of a running program with suspend", async () => {
    const workload = job(
      "rw=randread bs=8k io_size=2m [writer] rw=randwrite bs=8k iodepth=256 io_size=128m",
    );
    const readUs = async (set) => (await onBare(workload, set)).latencyUs.read.p99;
    expect(await readUs({ "scheduler.policy": "fifo" })).to.be.above(3000);
    expect(await readUs({})).to.be.within(700, 1000);
    expect(await readUs({ "scheduler.suspendPrograms": true })).to.be.below(250);
  });

  it("does not let reads starve a write", () => {
    const rig = Rig.tiny({
      "flash.channels": 1,
      "flash.dies": 1,
      "flash.planes": 1,
      "cache.size": 0,
      "flash.blocks": 64,
    });
    for (let step = 0; step < 16; step++)
      rig.write(step * 128 * KiB, noise(random, 128 * KiB), { fua: true });
    const reads = Array.from({ length: 200 }, (_, page) => rig.startRead(page * 8 * KiB, 4 * KiB));
    rig.write(2 * MiB, noise(random, 8 * KiB), { fua: true });
    expect(reads.filter(({ status }) => status === undefined).length).to.be.above(150);
  });

  it("widens block groups that cannot hold a chunk, and says so", async () => {
    const { drive, notices } = await onBare(job("rw=write bs=1m size=4m"), {
      "chunk.size": "1MiB",
    });
    expect(drive.blocksPerGroup).to.equal(2);
    expect(notices.join()).to.match(/widened to 2 blocks/);
  });
});
