import { expect } from "chai";
import { inspect, run } from "../../../index";
import { KiB, MiB } from "../../../sim/units";
import { fileWith, job, refusal } from "../../support/files";
import { requestsOf } from "../../support/requests";

const count = (options) => inspect(job(options), { capacity: "64MiB" });

describe("a fio job", () => {
  it("reads the whole drive in 4 KiB blocks by default", async () => {
    expect(await count("")).to.include({
      format: "fio",
      reads: 16384,
      writes: 0,
      load: "closed loop, depth 1",
    });
  });

  it("ends at its size, io_size or number_ios", async () => {
    const reads = async (options) => (await count(options)).reads;
    expect(await reads("size=1m")).to.equal(256);
    expect(await reads("size=50%")).to.equal(8192);
    expect(await reads("size=1m io_size=3M")).to.equal(768);
    expect(await reads("size=1m loops=2 numjobs=3")).to.equal(1536);
    expect(await reads("size=1m number_ios=10")).to.equal(10);
    expect(await reads("size=1m number_ios=9999")).to.equal(256);
    expect(await reads("size=1g")).to.equal(262144);
    expect(await reads("bs=4KiB size=1MiB kb_base=1000")).to.equal(256);
  });

  it("ends at its runtime, and loops until then only if time_based", async () => {
    const seconds = async (options) =>
      (await run(job(`rw=randread runtime=50ms ${options}`))).host.seconds;
    expect(await seconds("size=16m")).to.be.within(0.05, 0.051);
    expect(await seconds("size=64k")).to.be.below(0.002);
    expect(await seconds("size=64k time_based")).to.be.within(0.05, 0.051);
  });

  it("mixes reads and writes, each with its own size", async () => {
    const { reads, writes, bytesRead, bytesWritten } = await count(
      "rw=randrw rwmixread=70 bs=4k,8k",
    );
    expect(reads / (reads + writes)).to.be.closeTo(0.7, 0.02);
    expect([bytesRead / reads, bytesWritten / writes]).to.deep.equal([4 * KiB, 8 * KiB]);
  });

  it("visits each random block once, unless norandommap", () => {
    const offsets = (options) =>
      requestsOf(job(`rw=randwrite offset=1m size=4m ${options}`)).map(({ offset }) => offset);
    expect(offsets("").sort((a, b) => a - b)).to.deep.equal(
      Array.from({ length: 1024 }, (_, block) => MiB + block * 4 * KiB),
    );
    expect(new Set(offsets("norandommap")).size).to.be.closeTo(1024 * (1 - 1 / Math.E), 40);
  });

  it("keeps iodepth times numjobs in flight", async () => {
    const { host, latencyUs } = await run(job("rw=randread size=16m iodepth=4 numjobs=3"));
    expect((host.iops * latencyUs.read.mean) / 1e6).to.be.closeTo(12, 0.3);
    expect((await count("iodepth=4 ioengine=psync")).load).to.equal("closed loop, depth 1");
  });

  it("inherits the globals above it, and waits at a stonewall", () => {
    const text =
      "; two jobs\n[global]\nsize=16k # small\nrw=write\n[a]\n[global]\nbs = 8k\n[b]\nstonewall\nrw=read\n";
    const requests = requestsOf(fileWith("jobs", `\ufeff${text.replaceAll("\n", "\r\n")}`));
    expect(requests.map(({ op, bytes }) => `${op} ${bytes}`)).to.deep.equal([
      ...Array(4).fill("write 4096"),
      "read 8192",
      "read 8192",
    ]);
  });

  const listed = (options) =>
    requestsOf(job(options))
      .map(({ op, offset }) => `${op} ${offset / KiB}`)
      .join(", ");

  it("flushes, forces, skips, trims and reads back as asked", () => {
    expect(listed("rw=write size=12k fsync=2 end_fsync")).to.equal(
      "write 0, write 4, flush 0, write 8, flush 0",
    );
    expect(listed("rw=write:4k size=32k number_ios=2 sync=1")).to.equal(
      "forcedWrite 0, forcedWrite 8",
    );
    expect(listed("rw=read:-8k size=12k")).to.equal("read 0, read 4, read 0");
    expect(listed("rw=trimwrite size=8k")).to.equal("trim 0, write 0, trim 4, write 4");
    expect(listed("rw=write size=8k verify=crc32c")).to.equal("write 0, write 4, read 0, read 4");
    expect(listed("filename=f size=4k numjobs=2 offset_increment=1m")).to.equal(
      "read 0, read 1024",
    );
  });

  it("keeps to its rates, pauses and delays", () => {
    const gapsUs = (options) =>
      requestsOf(job(options)).map(
        ({ timeNs }, at, all) => Math.abs(timeNs - (all[at - 1]?.timeNs ?? 0)) / 1000,
      );
    expect(gapsUs("size=12k rate_iops=1000 startdelay=1")).to.deep.equal([1e6, 1000, 1000]);
    expect(gapsUs("size=12k rate=4000k")).to.deep.equal([0, 1000, 1000]);
    expect(gapsUs("size=16k thinktime=50 thinktime_blocks=2")).to.deep.equal([0, 1, 51, 1]);
    const poisson = gapsUs("size=16m rate_iops=1000 rate_process=poisson");
    expect(poisson.filter((gap) => gap > 1000).length / poisson.length).to.be.closeTo(
      1 / Math.E,
      0.03,
    );
  });

  it("leaves its ramp_time out of the figures", async () => {
    const { host, latencyUs } = await run(job("size=64k time_based ramp_time=10ms runtime=5ms"));
    expect(host.seconds).to.be.closeTo(0.005, 0.0001);
    // Only the first pass, within the ramp, goes to flash.
    expect(latencyUs.read.max).to.be.below(10);
  });

  it("verifies, and writes data as compressible as it asks for", async () => {
    const report = await run(
      job("rw=write bs=64k size=4m verify=md5 buffer_compress_percentage=60"),
      { firmware: "lz4" },
    );
    expect([report.verified, report.host.reads, report.host.verifyFailures]).to.deep.equal([
      true,
      64,
      0,
    ]);
    expect(report.writeAmplification).to.be.within(0.4, 0.44);
  });

  it("gets a stated end if it has none", async () => {
    const { reads, notices } = await inspect(job("bs=1m"));
    expect(reads).to.equal(4096);
    expect(notices.join()).to.match(/no end of its own, so it stops after 4 GiB/);
  });

  it("passes over what only concerns the operating system, with one notice", async () => {
    expect((await count("direct=1 filename=/dev/sda group_reporting")).notices).to.deep.equal([
      "Passed over options that only concern the operating system: direct, filename, group_reporting.",
    ]);
  });

  const refusals = {
    "iodpeth=4": /job.fio:2: .*Did you mean iodepth/,
    "rw=sideways": /job.fio:2: rw: "sideways" is not one of/,
    "bs=4k iodepth=0": /job.fio:3: iodepth: .*out of range/,
    "bs=4KiB": /4000 bytes.*4k is 4096/,
    "zonemode=zbd": /zonemode: zbd is not supported/,
    "ioengine=cpuio": /does no block I\/O/,
    "random_distribution=zipf:1": /but not 1/,
    "size=lots": /job.fio:2: size: cannot read/,
    "size=1k": /bs is larger/,
    "offset=1t": /offset is past/,
    "iodepth=60000 numjobs=2": /Lower iodepth or numjobs/,
    "size=${NANDLAB_UNSET}": /NANDLAB_UNSET is not set/,
  };
  for (const [options, message] of Object.entries(refusals)) {
    it(`is refused for ${options}`, async () =>
      expect(await refusal(count(options))).to.match(message));
  }
});

describe("a job that would fill a large drive with content", () => {
  const filling = job("rw=randwrite bs=64k iodepth=4 size=100% verify=crc32c");

  it("runs for a duration", async () => {
    const { host } = await run(filling, { duration: "5ms" });
    expect(host.writes).to.be.above(10);
  });

  it("stops at host.contentLimit if the duration is long", async () => {
    const set = { "host.contentLimit": "8MiB" };
    const { notices } = await run(filling, { duration: "100s", set });
    expect(notices.join()).to.include("Stopped once it had written 8 MiB");
  });
});
