import { expect } from "chai";
import { run } from "../../index";
import { job } from "../support/files";

describe("the figures of a failing drive", () => {
  const flash = { "flash.channels": 2, "flash.dies": 1, "flash.blocks": 147, "flash.pages": 8 };
  const set = { ...flash, "dram.dataSize": 0 };
  const options = { capacity: "32MiB", precondition: "fill", set };
  let worn;
  before(async () => {
    worn = await run("rand-write", {
      ...options,
      set: { ...set, "flash.endurance": 10 },
      breakdown: true,
    });
  });

  it("leave failed writes out of the bytes and the amplification", () => {
    const { writes, errors, bytesWritten } = worn.host;
    expect(errors).to.be.above(200_000);
    expect(bytesWritten).to.equal(4096 * (writes - errors));
    expect(worn.writeAmplification).to.be.closeTo(4.18, 0.005);
    expect(worn.notices.join()).to.match(/failed [\d,]+ requests/);
  });

  it("leave them out of IOPS and latency", async () => {
    const healthy = await run("rand-write", { ...options, duration: "25s" });
    expect(worn.host.iops / healthy.host.iops).to.be.within(0.9, 1.1);
    expect(worn.latencyUs.write.mean / healthy.latencyUs.write.mean).to.be.within(0.9, 1.1);
  });

  it("leave them out of the course in time", () => {
    const last = worn.breakdown.series.at(-1);
    expect(last.bytesWritten / worn.host.bytesWritten).to.be.within(0.99, 1);
    expect(last.commands / (worn.host.writes - worn.host.errors)).to.be.within(0.99, 1.01);
  });
});

describe("trims and flushes", () => {
  it("have a latency of their own", async () => {
    const options = { capacity: "32MiB", precondition: "fill" };
    const trims = await run(job("rw=randtrim bs=4k io_size=400k"), options);
    // One at a time, so their latencies add up to the run.
    expect(100 * trims.latencyUs.trim.mean).to.be.closeTo(1e6 * trims.host.seconds, 1);
    expect(trims.latencyUs.all.max).to.equal(0);
    const { latencyUs } = await run(job("rw=randwrite bs=4k io_size=400k fsync=1"), options);
    expect(latencyUs.flush.p50).to.be.above(10 * latencyUs.write.p50);
  });
});
