import { expect } from "chai";
import { join } from "node:path";
import { compare, inspect, run } from "../../../index";
import { build, runPlan } from "../../../lab/run/run";
import { resolveRun } from "../../../lab/run/resolve";
import { readCounters } from "../../../rig/drive-logs";
import { directoryWith, fileWith, job, refusal } from "../../support/files";
import { TINY_FLASH } from "../../support/rig";

describe("a fio job's data placement", () => {
  const set = { ...TINY_FLASH, "flash.blocks": 128, "buffer.size": 0 };
  /** 24 pages. */
  const WRITES = "rw=write bs=8k size=192k";

  const small = {
    ...TINY_FLASH,
    "flash.blocks": 256,
    "flash.pages": 4,
    "flash.overprovisioning": 0.13,
    "buffer.size": "64KiB",
  };

  async function pagesByStream(workloads, more = {}, kind = "host") {
    const plan = resolveRun([workloads].flat(), { set: { ...set, ...more } });
    const bench = build(plan);
    const { drive } = await runPlan(plan, bench);
    const counters = readCounters(bench.rig.driver.device);
    return Array.from(
      { length: drive.streams },
      (_, stream) => counters[`stream.${stream}.${kind}Programs`],
    );
  }

  const cases = {
    "fdp=1": [3, 3, 3, 3, 3, 3, 3, 3],
    "fdp=1 fdp_pli=4,1-2": [0, 8, 8, 0, 8],
    "dataplacement=fdp plids=1,1,2": [0, 16, 8],
    "plids=1": [0, 24],
    "fdp=0 plids=1": [24],
    "dataplacement=none plids=1": [24],
    "data_placement=streams plids=2,700": [0, 12, 12],
    "fdp=1 plids=1,2 nrfiles=2": [0, 12, 12],
    [`fdp=1 plids=2 [plain] ${WRITES}`]: [24, 0, 24],
  };
  for (const [options, pages] of Object.entries(cases)) {
    it(`writes where fio would for ${options}`, async () =>
      expect(await pagesByStream(job(`${WRITES} ${options}`))).to.deep.equal(pages));
  }

  it("draws its ids at random, or takes them from a scheme", async () => {
    const [none, one, two] = await pagesByStream(
      job("rw=write bs=8k size=4m fdp=1 plids=1,2 plid_select=random"),
    );
    expect([none, one + two, one === two]).to.deep.equal([0, 512, false]);
    expect(one).to.be.closeTo(256, 50);
    const scheme = fileWith("scheme", "0,16384,2\r\n16384,65536,1\r\n");
    expect(
      await pagesByStream(job(`${WRITES} fdp=1 plid_select=scheme dp_scheme=${scheme}`)),
    ).to.deep.equal([16, 6, 2]);
  });

  it("leaves other tenants streams of their own", async () => {
    const plain = job(WRITES);
    expect(await pagesByStream([plain, job(`${WRITES} fdp=1 plids=0,1`)])).to.deep.equal([
      12, 12, 24,
    ]);
    expect(
      await pagesByStream([plain, job(`${WRITES} fdp=1`)], { "streams.count": 3 }),
    ).to.deep.equal([12, 12, 24]);
  });

  it("gets every handle that it names, even on a small drive", async () => {
    const { drive } = await run(job(`${WRITES} fdp=1 plids=0-31`), { capacity: "16MiB" });
    expect(drive.streams).to.equal(32);
  });

  it("is passed over, with a notice, without host.streams", async () => {
    const { drive, notices } = await run(job(`${WRITES} fdp=1`), {
      set: { ...set, "host.streams": false },
    });
    expect(drive.streams).to.equal(1);
    expect(notices.join()).to.include("Passed over its data placement");
  });

  const refusals = {
    "fdp=1 dataplacement=streams plids=1": /job.fio:1: fdp=1 cannot go with dataplacement=streams/,
    "dataplacement=streams": /needs plids/,
    "fdp=1 plids=3-1": /job.fio:3: plids: "3-1" is not an id/,
    "fdp=1 plids=0-128": /128 ids at most/,
    "fdp=1 plid_select=scheme": /needs a dp_scheme/,
    [`dp_scheme=${fileWith("scheme", "0,10,1\n10;20;2")}`]: /scheme:2: .* is not start,end,id/,
  };
  for (const [options, message] of Object.entries(refusals)) {
    it(`is refused with ${message.source}`, async () =>
      expect(await refusal(inspect(job(options)))).to.match(message));
  }

  it("is refused by a drive that cannot do it", async () => {
    expect(
      await refusal(pagesByStream(job(`${WRITES} fdp=1 plids=5`), { "streams.count": 2 })),
    ).to.match(/job.fio:1: .*need 6 streams, and the drive has 2. Set streams.count=6/);
    expect(await refusal(pagesByStream(job(`${WRITES} fdp=1 plids=32`)))).to.match(
      /no drive has more than 32/,
    );
    expect(await refusal(pagesByStream(job("fdp=1 [b] dataplacement=streams plids=1")))).to.match(
      /either FDP or streams/,
    );
  });

  it("holds through power cuts with priorities, and leaves an image as it was set", async () => {
    const each = "rw=randwrite iodepth=8 size=40% io_size=12m norandommap";
    const image = join(directoryWith(), "drive.img");
    const drive = { ...TINY_FLASH, "flash.blocks": 48, "streams.count": 3 };
    for (const kind of ["fdp", "streams"]) {
      const placed = `${each} dataplacement=${kind}`;
      const { host, flash } = await run(
        job(`${placed} plids=1 prioclass=1 [b] ${placed} plids=2 offset=50%`),
        { set: { ...drive, "host.isolation": "initial" }, powerCuts: 3 },
      );
      expect([host.errors, host.verifyFailures, flash.programsBy.gc > 0]).to.deep.equal([
        0,
        0,
        true,
      ]);
      expect(
        (await run(job(`${WRITES} dataplacement=${kind} plids=2`), { set: drive, image })).host
          .errors,
      ).to.equal(0);
    }
  });

  it("takes the amplification out of a cache's small and large writes", async () => {
    const each = "fdp=1 iodepth=16 time_based runtime=27";
    const cache = job(
      `${each} rw=randwrite norandommap size=4% rate=1m plids=0 [large] ${each} rw=write bs=128k offset=4% size=96% rate=2m plids=1`,
    );
    const { runs } = await compare(cache, {
      precondition: "fill",
      warmup: "54s",
      set: small,
      sweep: { "host.streams": [false, true] },
      workers: 1,
    });
    expect(runs[0].writeAmplification).to.be.above(2.4);
    expect(runs[1].writeAmplification).to.be.below(1.15);
  });

  it("has GC move every handle's data to stream 0 if host.isolation is initial", async () => {
    const writes = job("rw=randwrite norandommap io_size=36m plids=1,2");
    const movedTo = async (isolation) =>
      (
        await pagesByStream(writes, { "flash.blocks": 48, "host.isolation": isolation }, "moved")
      ).map(Boolean);
    expect(await movedTo("persistent")).to.deep.equal([false, true, true]);
    expect(await movedTo("initial")).to.deep.equal([true, false, false]);
  });
});
