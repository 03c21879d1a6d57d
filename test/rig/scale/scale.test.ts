import { expect } from "chai";
import { FlashTiming } from "../../../boards/flash/timing";
import { compare, run } from "../../../index";
import { meanOf } from "../../../ml/statistics";
import { configure } from "../../../rig/settings/configure";
import { GiB, MiB } from "../../../sim/units";
import { directoryWith, fileWith, job } from "../../support/files";
import { greedyWriteAmplification } from "../../support/theory";

const DIES = ["flash.channels", "flash.chips", "flash.dies", "flash.planes"];
const diesOf = ({ settings }) => DIES.map((key) => settings[key]);
const glance = () => job("rw=randread number_ios=1");
const sixStreams = {
  name: "idle",
  streams: { name: "one", cycles: 0, count: 6, streamOf: () => 0 },
};

describe("a shrunken drive", () => {
  for (const board of ["ls2088a", "tlc-datacenter", "intel-750", "multistream"]) {
    it(`keeps the dies, the working spare and the erase time of each page: ${board}`, () => {
      const full = configure({ board });
      const perPage = ({ settings }) => settings["flash.eraseTime"] / settings["flash.pages"];
      for (const capacity of ["1GiB", "model", "32GiB"]) {
        const model = configure({ board, capacity });
        expect(diesOf(model)).to.deep.equal(diesOf(full));
        expect(perPage(model)).to.be.closeTo(perPage(full), 1);
        expect(model.scale.workingSpareShare(1)).to.be.closeTo(
          full.scale.workingSpareShare(1),
          0.004,
        );
        expect(model.scale.isFaithful()).to.equal(capacity !== "1GiB");
      }
    });
  }

  it("has the amplification of its board, by the formula for that (long)", async () => {
    const writes = job("rw=randwrite bs=4k iodepth=32 norandommap io_size=40%");
    const report = await run(writes, { capacity: "model", precondition: "steady", warmup: "1GiB" });
    expect(report.drive).to.include({ faithful: true, fullPagesPerBlock: 256 });
    expect(report.drive.capacityBytes).to.be.at.most(4 * GiB);
    const expected = greedyWriteAmplification((0.875 * 2048) / 2044.6, 32768);
    expect(report.writeAmplification / expected).to.be.closeTo(1, 0.02);
  });

  it("stalls for its board's whole erase time, and less often", () => {
    const eraseTimesNs = (capacity) => {
      const { settings } = configure({ board: "tlc-datacenter", capacity });
      const timing = new FlashTiming(settings);
      const timesNs = Array.from({ length: settings["flash.blocks"] }, (_, at) =>
        timing.eraseNs(at),
      );
      expect(meanOf(timesNs) / settings["flash.pages"] / (5e6 / 576)).to.be.closeTo(1, 0.03);
      return [...new Set(timesNs)].sort();
    };
    expect(eraseTimesNs("model")).to.deep.equal([0, 5e6]);
    expect(eraseTimesNs(undefined)).to.deep.equal([5e6]);
    expect(eraseTimesNs("64MiB")).to.have.length(1);
  });

  it("needs longer blocks under narrow groups, and more of them for streams that may not be used", () => {
    const sizeOf = (options, tenants) =>
      configure({ capacity: "model", ...options }, undefined, tenants).settings.capacity;
    expect(sizeOf({ firmware: "bare" })).to.be.above(1.5 * sizeOf({}));
    expect(sizeOf({ firmware: sixStreams })).to.be.above(4 * sizeOf({}));
    expect(sizeOf({}, 4)).to.be.at.most(5 * GiB);
  });

  it("says what it dropped, and what not to trust", async () => {
    const { drive, notices } = await run(glance(), { capacity: "4MiB" });
    expect(drive.faithful).to.equal(false);
    expect(notices.join()).to.match(
      /8 of 32 dies.*Do not trust its amplification, latency or throughput. --capacity model \(4 GiB\)/,
    );
    expect((await run(glance())).drive).to.include({ faithful: true, scale: 1 });
  });

  it("holds the board's share of the map, and says so", () => {
    const { settings, notices, scale } = configure({
      capacity: "7GiB",
      set: { "map.cacheSize": "64MiB" },
    });
    expect([settings["map.cacheSize"], scale.isFaithful()]).to.deep.equal([2 * MiB, true]);
    expect(notices.join()).to.include("map.cacheSize from 64MiB to 2MiB");
  });

  it("is not faithful to a skewed job if its buffer was kept from shrinking", async () => {
    const skewed = job("rw=randwrite random_distribution=zipf:0.9 number_ios=1");
    const faithfulWith = async (set) =>
      (await run(skewed, { capacity: "model", set })).drive.faithful;
    expect([await faithfulWith({}), await faithfulWith({ "buffer.size": "32MiB" })]).to.deep.equal([
      true,
      false,
    ]);
  });

  it("warns of a workload that does not shrink with it", async () => {
    const noticesOf = async (size) =>
      (
        await run(job(`rw=randread number_ios=1 size=${size}`), { capacity: "model" })
      ).notices.join();
    expect(await noticesOf("1g")).to.include("56 times as large as on the full board");
    expect(await noticesOf("25%")).to.equal("");
  });

  it("warns of its writes' tail when many are in flight under GC", async () => {
    const noticesAt = async (depth) => {
      const writes = job(`rw=randwrite bs=4k iodepth=${depth} norandommap io_size=10%`);
      const set = { "flash.channels": 1, "flash.dies": 2 };
      return (await run(writes, { capacity: "model", precondition: "steady", set })).notices.join();
    };
    expect(await noticesAt(128)).to.match(
      /With 12\d writes in flight, a scale model can overstate/,
    );
    expect(await noticesAt(32)).not.to.include("overstate");
  });

  it("keeps geometry that was set or swept, or names it", async () => {
    const sweep = { "flash.channels": [4, 7, 8, 16] };
    const { runs } = await compare(glance(), { capacity: "64MiB", sweep, workers: 1 });
    expect(runs.map(({ drive }) => drive.channels)).to.deep.equal([4, 7, 8, 16]);
    const { notices } = configure({ capacity: "64MiB", set: { "flash.blocks": 4096 } });
    expect(notices.join()).to.match(/flash.blocks from 4096 to \d+/);
  });

  it("comes out the same from its own report's settings", async () => {
    const first = await run(glance(), { capacity: "model" });
    expect((await run(glance(), { set: first.settings })).settings).to.deep.equal(first.settings);
  });

  it("is judged again when its image is opened", async () => {
    for (const [capacity, faithful] of [
      ["model", true],
      ["64MiB", false],
    ]) {
      const image = `${directoryWith()}/drive.img`;
      const made = await run(glance(), { capacity, image });
      const opened = await run(glance(), { image });
      expect(opened.drive).to.deep.equal(made.drive).and.include({ faithful });
    }
  });
});

describe("a drive that is small by its geometry", () => {
  it("has no buffer as large as itself", async () => {
    const board = fileWith("one.yaml", "flash: { channels: 1, dies: 1, blocks: 64, pages: 64 }");
    const { drive, host } = await run(job("rw=randwrite iodepth=32"), { board });
    expect(drive.writeBufferBytes).to.be.at.most(drive.capacityBytes / 32);
    expect(host.iops).to.be.below(3500);
  });
});

describe("the variants of a comparison", () => {
  it("share one board, so streams that are never used cost nothing", async () => {
    const mixed = job("rw=randrw rwmixread=70 iodepth=32 norandommap io_size=64m");
    const options = {
      capacity: "256MiB",
      precondition: "steady",
      firmware: ["conventional", sixStreams],
    };
    const [plain, idle] = (await compare(mixed, options)).runs;
    for (const key of [...DIES, "flash.blocks", "flash.pages"])
      expect(idle.settings[key]).to.equal(plain.settings[key]);
    expect(idle.host.iops).to.equal(plain.host.iops);
    expect(idle.drive.gcSpareShare.allStreams).to.be.below(
      0.9 * plain.drive.gcSpareShare.allStreams,
    );
  });

  it("get the model that the most demanding needs", async () => {
    const options = { capacity: "model", firmware: ["conventional", "bare"], workers: 1 };
    const [plain, bare] = (await compare(glance(), options)).runs.map(({ drive }) => drive);
    expect(plain).to.include({
      faithful: true,
      capacityBytes: bare.capacityBytes,
      rawBytes: bare.rawBytes,
    });
    expect(bare.faithful).to.equal(true);
  });

  it("show what parity takes of the same flash", async () => {
    const options = {
      board: "tlc-datacenter",
      capacity: "1GiB",
      sweep: { "em.parity": ["on", "off"] },
      workers: 1,
    };
    const [on, off] = (await compare(glance(), options)).runs.map(({ drive }) => drive);
    expect([on.rawBytes, on.parityShare]).to.deep.equal([off.rawBytes, 1 / 32]);
    expect(off.gcSpareShare.oneStream - on.gcSpareShare.oneStream).to.be.closeTo(0.027, 0.002);
  });
});

describe("four streams", () => {
  it("do not stall when they all need a new group at once", async () => {
    const writes = job("rw=randwrite bs=4k iodepth=8 norandommap io_size=50%");
    const options = {
      capacity: "model",
      precondition: "steady",
      set: { "flash.channels": 2, "flash.dies": 1 },
    };
    const { latencyUs } = await run(Array(4).fill(writes), options);
    expect(latencyUs.write.p999).to.be.below(5 * latencyUs.write.mean);
  });
});
