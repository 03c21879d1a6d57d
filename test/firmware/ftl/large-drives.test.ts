import { expect } from "chai";
import { run } from "../../../index";
import { KiB } from "../../../sim/units";
import { job, nandlab, refusal } from "../../support/files";

/** Long blocks of small pages: more pages than 32 bits can number, in few blocks. */
const MANY_PAGES = {
  capacity: "20TB",
  "chunk.size": "16KiB",
  "flash.pageSize": "2KiB",
  "flash.channels": 2,
  "flash.dies": 2,
  "flash.planes": 1,
  "flash.pages": 12288,
  "flash.cell": "tlc",
  "flash.oneShot": true,
  "buffer.size": "1MiB",
  "group.width": 1,
};

/** In a process of its own, as one that has reserved such tables may be unable to start another. */
function runApart(workload, set, ...flags) {
  const sets = Object.entries(set).flatMap(([key, value]) => ["--set", `${key}=${value}`]);
  const { stdout, stderr, status } = nandlab("run", workload, ...sets, ...flags, "--json", "-");
  expect(status, stderr).to.equal(0);
  return JSON.parse(stdout);
}

describe("a very large drive (long)", () => {
  it("names the smallest chunk that would do", async () => {
    const attempt = run("rand-read", { capacity: "61.44TB" });
    expect(await refusal(attempt)).to.include("Set chunk.size=32KiB or larger");
  });

  it("reads as fast at 61.44 TB as its board does", async () => {
    const set = { "chunk.size": "32KiB", "host.duration": "20ms" };
    const large = runApart("rand-read", set, "--capacity", "61.44TB");
    const board = await run("rand-read", { set });
    expect(large.drive.capacityBytes).to.equal(61.44e12);
    expect(large.flash.reads).to.equal(large.host.reads);
    expect(large.host.iops / board.host.iops).to.be.closeTo(1, 0.05);
  });

  it("collects garbage, and its books balance", () => {
    const set = { ...MANY_PAGES, "host.warming": "formula", "gc.backgroundShare": 0 };
    const work = job("rw=randwrite bs=16k norandommap io_size=100m fsync=101");
    const { counters, flash, host } = runApart(work, set, "--precondition", "steady");
    expect(counters.groupsCollected).to.be.above(0);
    expect(flash.programsBy.gc * 2 * KiB).to.be.above(host.bytesWritten / 2);
  });

  it("finds its data after a cut, past flushes that pad", () => {
    const set = { ...MANY_PAGES, "placement.mode": "static" };
    const work = job("rw=write bs=24k offset=16t size=1m fsync=1");
    const { host, recoveries } = runApart(work, set, "--power-cuts", "1");
    expect(recoveries[0].bytesChecked).to.be.above(0);
    expect(host).to.include({ verifyFailures: 0, errors: 0 });
  });
});
