import { expect } from "chai";
import { join } from "node:path";
import { compare, openDrive, run } from "../../../index";
import { directoryWith, fileWith, job, nandlab, refusal } from "../../support/files";

const DRIVE = {
  "flash.channels": 4,
  "flash.chips": 8,
  "flash.dies": 1,
  "flash.planes": 1,
  "flash.blocks": 64,
  "flash.pages": 16,
  "flash.overprovisioning": 0.2,
  "scheduler.suspendPrograms": false,
  "scheduler.suspendErases": false,
};
const reader = (options = "") =>
  fileWith(
    "reader.fio",
    `[r] rw=randread bs=4k iodepth=1 norandommap time_based runtime=2 ${options}`.replaceAll(
      " ",
      "\n",
    ),
  );
const writer = (options = "") =>
  job(`rw=randwrite bs=4k iodepth=64 norandommap time_based runtime=2 ${options}`);
const optionsWith = (set, options) => ({
  board: "multistream",
  firmware: "multistream",
  precondition: "steady",
  warmup: "200ms",
  protect: ["reader=400us"],
  ...options,
  set: { ...DRIVE, ...set },
});
const runWith = (set = {}, options = {}, workloads = [reader(), writer()]) =>
  run(workloads, optionsWith(set, options));
const tailUs = ({ tenants }) => tenants[0].latencyUs.read.p999;
const writes = ({ tenants }) => tenants[1].host.writes;

describe("--protect", () => {
  let shared, fixed;
  before(async () => {
    [shared, fixed] = [
      await runWith({ allocator: "shared" }),
      await runWith({ allocator: "static" }),
    ];
  });

  for (const allocator of ["isolate", "rlalloc"]) {
    it(`meets the target, and leaves the writer more than static does: ${allocator}`, async () => {
      const report = await runWith({ allocator });
      expect(report.tenants[0].protection).to.include({ targetUs: 400, isMet: true });
      expect(report.tenants[1]).not.to.have.property("protection");
      expect(tailUs(report)).to.be.below(tailUs(shared) / 10);
      expect(writes(report)).to.be.above(writes(fixed));
      expect(report.notices.join()).to.contain("reader.fio met its target of 400 us");
    });

    it(`lends the chips of a reader that has stopped: ${allocator}`, async () => {
      const [busy, stopped] = await Promise.all(
        ["", "runtime=300ms"].map((length) =>
          runWith({ allocator }, { fill: "50%" }, [
            reader(`size=50% ${length}`),
            writer("size=50%"),
          ]),
        ),
      );
      expect(busy.tenants[0].protection.ownChips).to.be.above(0);
      expect(stopped.tenants[0].protection).to.include({ ownChips: 0, isMet: true });
      expect(writes(stopped)).to.be.above(1.1 * writes(busy));
    });
  }

  it("misses the target when a reader comes back to lent chips, and says how to prevent that", async () => {
    const pausing = [reader("size=50% thinktime=700ms thinktime_blocks=500"), writer("size=50%")];
    const [lent, kept] = await Promise.all(
      ["500ms", "never"].map((time) =>
        runWith({ "allocator.idleTime": time }, { fill: "50%" }, pausing),
      ),
    );
    expect(lent.notices.join()).to.match(/missed its target.*Raise allocator.idleTime/);
    expect(kept.tenants[0].protection.isMet).to.equal(true);
  });

  it("takes no chips for a target that sharing meets, unless told to", async () => {
    const loose = { protect: ["1=20ms"] };
    const [auto, always] = [
      await runWith({}, loose),
      await runWith({ "allocator.isolation": "always" }, loose),
    ];
    expect(auto.tenants[0].protection).to.include({ ownChips: 0, isMet: true });
    expect(writes(auto)).to.be.above(0.97 * writes(shared));
    expect(tailUs(always)).to.be.at.most(tailUs(auto));
    expect(writes(always)).to.be.below(0.9 * writes(auto));
  });

  it("says when the allocator passes it over, and when the target is missed", () => {
    expect(shared.tenants[0].protection.isMet).to.equal(false);
    expect(shared.notices.join()).to.match(
      /allocator=shared passes over --protect.*missed its target/,
    );
  });

  it("blames a tenant's own writes", async () => {
    const { notices } = await runWith({}, {}, [reader("rw=randrw iodepth=8"), writer()]);
    expect(notices.join()).to.match(/missed its target.*Its own writes/);
  });

  it("chooses isolate where no allocator is named, in a comparison too", async () => {
    const options = {
      ...optionsWith({}, { duration: "100ms" }),
      firmware: ["conventional", "multistream"],
    };
    const { runs } = await compare([reader(), writer()], { ...options, workers: 1 });
    expect(runs.map(({ settings }) => settings.allocator)).to.deep.equal(["isolate", "isolate"]);
    expect(runs.map(({ tenants }) => tenants[0].protection.ownChips > 0)).to.deep.equal([
      true,
      true,
    ]);
  });

  it("keeps two tenants apart, with a codec and through power cuts (long)", async () => {
    const { tenants, host, recoveries } = await runWith(
      { allocator: "rlalloc", "compression.codec": "lz4", "flash.blocks": 48 },
      { protect: ["1=400us", "3=400us"], powerCuts: 2, precondition: "fill", warmup: undefined },
      [
        reader("runtime=300ms"),
        writer("runtime=300ms"),
        reader("runtime=300ms"),
        writer("runtime=300ms"),
      ],
    );
    expect([host.verifyFailures, host.errors, recoveries.length]).to.deep.equal([0, 0, 2]);
    expect([0, 2].map((index) => tenants[index].protection.ownChips)).to.deep.equal([8, 8]);
  });

  it("only checks the target of a tenant with no stream of its own, and warns of an image's old data", async () => {
    const brief = { duration: "10ms", warmup: undefined, precondition: "touched" };
    const lone = await runWith({}, brief, [reader()]);
    expect(lone.notices.join()).to.match(/only checked.*That is from only/);
    const image = join(directoryWith(), "drive.img");
    const again = () => runWith({}, { ...brief, image }, [reader("size=1m"), writer()]);
    expect((await again()).notices.join()).not.to.contain("What the image holds");
    expect((await again()).notices.join()).to.contain("What the image holds");
  });

  it("shows a user's allocator the target and the late reads", async () => {
    const seen = [];
    const decide = ({ streams }) => (seen.push(streams.map(({ target }) => target)), []);
    const firmware = { extends: "multistream", allocator: { name: "mine", cycles: 1, decide } };
    await runWith({}, { firmware, protect: ["1=10us"], duration: "30ms", warmup: undefined });
    const [[target, none]] = seen;
    expect([target.latencyNs, target.lateReads, none]).to.deep.equal([
      10_000,
      target.reads,
      undefined,
    ]);
    expect(target.reads).to.be.above(0);
  });

  it("names what is wrong with a target", async () => {
    const refused = (...protect) =>
      refusal(runWith({}, { protect }, [reader(), writer(), writer()]));
    expect(await refused("500us")).to.match(/--protect: "500us" is not TENANT=LATENCY/);
    expect(await refused("4=1ms")).to.match(/a place from 1 to 3/);
    expect(await refused("0=1ms")).to.match(/a place from 1 to 3/);
    expect(await refused("raeder.fio=1ms")).to.match(/Did you mean reader\.fio/);
    expect(await refused("job=1ms")).to.match(/2 workloads are named "job".*2 or 3/);
    expect(await refused("1=soon")).to.match(/--protect: .*soon/);
    expect(await refused("1=1ms", "reader=2ms")).to.match(/two targets/);
    expect(nandlab("run", "rand-read", "--protect", "2=1ms").status).to.equal(2);
  });

  it("reaches the drive as feature C0h, which cannot be changed once set", () => {
    const featureOf = (allocator) => {
      const drive = openDrive({
        board: "multistream",
        set: { ...DRIVE, allocator, "streams.count": 2 },
      });
      return (opcode, dword11, dword12 = 0) =>
        drive.command({ opcode, dword10: 0xc0, dword11, dword12, dword13: 8, namespaceId: 0 });
    };
    const [feature, set, get] = [featureOf("isolate"), 0x09, 0x0a];
    const statuses = [
      [1, 0],
      [2, 300],
      [1, 300],
      [1, 300],
      [1, 200],
    ].map(([stream, targetUs]) => feature(set, stream, targetUs).status);
    expect(statuses).to.deep.equal([2, 2, 0, 0, 0xc]);
    expect([feature(get, 0).result, feature(get, 1).result]).to.deep.equal([0, 300]);
    expect(featureOf("shared")(set, 1, 300).status).to.equal(2);
  });
});
