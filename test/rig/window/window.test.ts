import { expect } from "chai";
import { readFileSync } from "node:fs";
import { run } from "../../../index";
import { KiB, MiB } from "../../../sim/units";
import { directoryWith, fileWith, job, refusal } from "../../support/files";

const small = { capacity: "32MiB", set: { "flash.channels": 2, "flash.dies": 1 } };
const RANDOM = "rw=randwrite bs=4k ioengine=libaio iodepth=8 norandommap";
const writes = () => job(`${RANDOM} io_size=32m`);
const cautions = ({ notices }) => notices.filter((text) => !text.includes("faithful")).join();

describe("a warm-up", () => {
  let aged;
  before(
    async () => (aged = await run(writes(), { ...small, precondition: "steady", warmup: "64MiB" })),
  );

  it("is left out of the host's figures and the flash's, and the job then does its whole amount", async () => {
    const cold = await run(writes(), small);
    const warmed = await run(writes(), { ...small, warmup: "200MiB" });
    expect(cold.writeAmplification).to.be.below(1.1);
    expect(warmed.writeAmplification / aged.writeAmplification).to.be.closeTo(1, 0.03);
    expect(warmed.host.iops / aged.host.iops).to.be.closeTo(1, 0.03);
    expect(warmed.host.bytesWritten).to.be.closeTo(32 * MiB, 40 * KiB);
    expect(warmed.flash.programsBy.host * 8 * KiB).to.be.closeTo(32 * MiB, MiB);
    expect(warmed.jobs[0].host).to.deep.equal(warmed.host);
  });

  it("of steady gets past a new drive's fast start", async () => {
    const report = await run(writes(), { ...small, warmup: "steady" });
    expect(report.writeAmplification / aged.writeAmplification).to.be.closeTo(1, 0.05);
    expect(cautions(report)).to.match(
      /^Every figure leaves out .* steady by SNIA's rule after \d+ rounds.$/,
    );
  });

  it("comes before the duration, and the breakdown and the log start with the window", async () => {
    const latencyLog = `${directoryWith()}/log.csv`;
    const options = {
      ...small,
      precondition: "steady",
      warmup: "1s",
      duration: "500ms",
      latencyLog,
    };
    const { host, breakdown, latencyUs } = await run(writes(), options);
    expect(host.seconds).to.be.closeTo(0.5, 0.05);
    expect(breakdown.series.at(-1).bytesWritten / host.bytesWritten).to.be.within(0.9, 1.01);
    const partsUs = Object.values(breakdown.latencyUs.write.mean).reduce((sum, one) => sum + one);
    expect(partsUs).to.be.closeTo(latencyUs.write.mean, 0.1);
    expect(readFileSync(latencyLog, "utf8").trim().split("\n").length - 1).to.be.within(
      host.writes - 8,
      host.writes,
    );
  });

  it("is left out of a model's file operations", async () => {
    const { host, tenants } = await run("varmail", {
      capacity: "256MiB",
      warmup: "300ms",
      runtime: "100ms",
    });
    const plain = await run("varmail", { capacity: "256MiB", runtime: "100ms" });
    expect(tenants[0].filebench.seconds).to.be.closeTo(0.1, 1e-6);
    expect(tenants[0].filebench.operations / plain.tenants[0].filebench.operations).to.be.within(
      0.5,
      2,
    );
    expect(host.seconds).to.be.below(0.2);
  });

  it("draws out a stand-in, which then runs for its own length", async () => {
    const set = { ...small.set, "trace.to": "1s" };
    const { host } = await run("like-prn1", { ...small, set, warmup: "5s" });
    expect(host.seconds).to.be.closeTo(1, 0.01);
    expect(host.iops).to.be.closeTo(1000 / 0.535, 150);
  });

  it("holds through power cuts and verification", async () => {
    const mixed = job("rw=randrw iodepth=8 norandommap io_size=8m fsync=50");
    const report = await run(mixed, { ...small, firmware: "lz4", warmup: "4MiB", powerCuts: 5 });
    expect(report.host.verifyFailures).to.equal(0);
    expect(report.counters.hostWrittenBytes / report.host.bytesWritten).to.be.closeTo(1, 0.03);
  });

  it("that outlasts a trace, or has no unit, is refused", async () => {
    const trace = fileWith("trace", "0 0 16 8 1\n2000 0 2048 16 0");
    expect(await refusal(run(trace, { warmup: "1s" }))).to.match(/ended during the warm-up/);
    expect(await refusal(run(trace, { warmup: "10" }))).to.match(/not a time such as 2s/);
  });
});

describe("fio's", () => {
  it("ramp_time is a warm-up", async () => {
    const timed = `${RANDOM} time_based runtime=10`;
    const ramped = await run(job(`${timed} ramp_time=20`), small);
    const warmed = await run(job(timed), { ...small, warmup: "20s" });
    expect(ramped.writeAmplification).to.be.above(3);
    expect([ramped.host, ramped.flash]).to.deep.equal([warmed.host, warmed.flash]);
  });

  it("steadystate ends a job once its rate has levelled off", async () => {
    const secondsOf = async (criterion) =>
      (await run(job(`${RANDOM} time_based runtime=40 ss_dur=4 ss_ramp=2 ss=${criterion}`), small))
        .host.seconds;
    expect(await secondsOf("iops:100000")).to.be.closeTo(6, 0.1);
    expect(await secondsOf("bw_slope:3%")).to.be.within(7, 35);
    expect(await secondsOf("iops:0.0001%")).to.be.closeTo(40, 0.1);
  });

  it("stonewalled phases each have their figures, which add up", async () => {
    const file = job(
      `name=fill rw=write bs=128k iodepth=8 [random] stonewall ${RANDOM} io_size=400% [reader] rw=randread io_size=4m`,
    );
    const { phases, jobs, flash, host } = await run(file, small);
    expect(phases.map(({ name }) => name)).to.deep.equal(["fill", "random + reader"]);
    expect(phases[0].writeAmplification).to.be.closeTo(1, 0.03);
    expect(phases[1].writeAmplification).to.be.above(3.8);
    expect(phases[0].flash.programs + phases[1].flash.programs).to.equal(flash.programs);
    expect(phases[0].host.seconds + phases[1].host.seconds).to.be.closeTo(host.seconds, 1e-6);
    expect(jobs.map(({ name, host }) => [name, host.reads, host.writes])).to.deep.equal([
      ["fill", 0, 256],
      ["random", 0, 32768],
      ["reader", 1024, 0],
    ]);
    expect(jobs[2].host.iops).to.be.closeTo(1e6 / jobs[2].latencyUs.read.mean, 1);
  });

  it("ramp_time of a later phase leaves a gap in the totals", async () => {
    const timed = "rw=randread time_based runtime=10ms";
    const { host, phases } = await run(
      job(`${timed} [second] stonewall ${timed} ramp_time=50ms`),
      small,
    );
    expect(host.seconds).to.be.closeTo(0.02, 0.001);
    expect(host.reads).to.equal(phases[0].host.reads + phases[1].host.reads);
  });
});

describe("a run says", () => {
  it("if GC never ran, or the writes fitted the buffer", async () => {
    expect(cautions(await run(job("rw=write bs=128k size=1m")))).to.match(
      /fitted in the buffer.*GC never ran.*--precondition steady --capacity model/,
    );
  });

  it("if amplification was still drifting", async () => {
    expect(cautions(await run(job(`${RANDOM} io_size=64m`), small))).to.match(
      /still drifting: [\d.]+ in the first half.*--warmup steady/,
    );
  });

  it("if it ended before GC could hold it up", async () => {
    const set = { "buffer.size": "256KiB", "flash.channels": 2, "flash.dies": 2 };
    const options = { capacity: "1GiB", precondition: "steady", set };
    const burst = await run(job(`${RANDOM} io_size=12m`), options);
    const warmed = await run(job(`${RANDOM} io_size=64m`), { ...options, warmup: "64MiB" });
    expect(burst.host.iops / warmed.host.iops).to.be.above(3);
    expect(cautions(burst)).to.match(/speed is that of a burst\. Add --warmup steady/);
    expect(cautions(warmed)).to.not.match(/burst/);
  });

  it("none of that when it is steady", async () => {
    const report = await run(job(`${RANDOM} io_size=128m`), { ...small, precondition: "steady" });
    expect(cautions(report)).to.equal("");
  });
});

describe("a fill", () => {
  it("of 70% leaves GC more room", async () => {
    const within = job(`${RANDOM} size=70% io_size=64m`);
    const report = await run(within, { ...small, precondition: "steady", fill: "70%" });
    // The formula gives 1.57 for 70% of 87.5%.
    expect(report.writeAmplification).to.be.closeTo(1.57, 0.08);
    expect(cautions(report)).to.equal("");
  });

  it("is of each tenant's addresses, and a workload that goes beyond it is told so", async () => {
    const reads = job("rw=read bs=8k");
    const report = await run([reads, reads], { ...small, fill: "25%" });
    expect([report.precondition, report.flash.reads]).to.deep.equal(["fill", 1024]);
    expect(report.tenants[1].latencyUs.read.max).to.be.above(75);
    expect(cautions(report)).to.include("beyond what --fill writes");
    expect(cautions(await run(writes(), { ...small, fill: "25%" }))).to.match(
      /started 25% full, and the workloads made it 7\d%/,
    );
  });
});
