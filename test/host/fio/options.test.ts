import { expect } from "chai";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { openWorkload } from "../../../host/catalog/open-workload";
import { inspect, run } from "../../../index";
import { configure } from "../../../rig/settings/configure";
import { KiB, MiB } from "../../../sim/units";
import { directoryWith, fileWith, job, refusal } from "../../support/files";
import { requestsOf } from "../../support/requests";

const small = { capacity: "64MiB" };
const listOf = (requests) => requests.map(({ op, offset }) => `${op[0]}${offset / KiB}`).join(" ");
const listed = (options, capacityBytes = undefined) =>
  listOf(requestsOf(job(options), {}, capacityBytes));
const timesUs = (options) => requestsOf(job(options)).map(({ timeNs }) => Math.abs(timeNs) / 1000);
const noticesOf = async (options) => (await inspect(job(options), small)).notices.join(" ");
const requestsByJob = ({ jobs }) =>
  Object.fromEntries(jobs.map(({ name, host }) => [name, host.reads + host.writes]));

describe("a fio job file", () => {
  it("has all of its refusals in one message", async () => {
    const message = await refusal(
      inspect(job("zonemode=zbd size=lots [b] pi_act=1 iodpeth=2 write_hint=short")),
    );
    expect(message.split("\n").map((line) => /job.fio:(\d)/.exec(line)[1])).to.deep.equal([
      "2",
      "3",
      "5",
      "6",
      "7",
    ]);
    expect(message).to.include("pi_act is not supported, as it needs protection information");
  });

  it("may switch a refused option off", async () => {
    expect(await noticesOf("size=4k bs_unaligned=0")).to.include("operating system: bs_unaligned");
    expect(await refusal(inspect(job("bs_unaligned")))).to.include("not whole blocks");
  });

  it("includes files within files, and names the place of a fault in one", async () => {
    const files = { main: "[a]\ninclude parts/one\n", "parts/one": "size=8k\ninclude two\n" };
    const mainWith = (two) => join(directoryWith({ ...files, "parts/two": two }), "main");
    expect(listOf(requestsOf(mainWith("rw=write")))).to.equal("w0 w4");
    expect(await refusal(inspect(mainWith("\nrw=up")))).to.match(/parts\/two:2: rw/);
    expect(await refusal(inspect(mainWith("include one")))).to.include("no file includes itself");
    expect(await refusal(inspect(mainWith("include none")))).to.match(
      /two:1: include: .*no such file/,
    );
  });

  it("works out keywords and sums", async () => {
    expect(listed("bs=2*$pagesize size=$ncpus*$pagesize")).to.equal("r0 r8");
    expect(listed("size=(2^3*1k+(8k-4k))")).to.equal("r0 r4 r8");
    expect(await refusal(inspect(job("size=(1/0)")))).to.include("cannot work out");
  });

  it("is told from a trace by its lines", async () => {
    const formatOf = async (name, text) => (await inspect(fileWith(name, text))).format;
    expect(await formatOf("job.txt", "[a] ; the first\nsize=4k\n")).to.equal("fio");
    const rows = "time_us,op,offset,size\n1,R,0,4096\n2,W,4096,4096\n";
    expect(await formatOf("trace.csv", `[Monday's capture]\n${rows}`)).not.to.equal("fio");
    expect(
      await formatOf("log.fio", "fio version 2 iolog\nf add\nf open\nf read 0 4096\n"),
    ).to.equal("iolog2");
  });
});

describe("a fio job's files", () => {
  it("are its own, unless they have one name", () => {
    expect(listed("size=4k numjobs=2 [b] size=4k")).to.equal("r0 r4 r8");
    expect(listed("size=4k numjobs=2 filename=f [b] size=4k filename=g [c] filename=f")).to.equal(
      "r0 r0 r4 r0",
    );
    expect(listed("size=4k numjobs=2 filename=/dev/nvme0n1")).to.equal("r0 r0");
    expect(listed("number_ios=1 numjobs=2")).to.equal("r0 r0");
  });

  it("may be named by a variable, set or not", () => {
    process.env.NANDLAB_DEVICE = "/dev/sda";
    expect(listed("size=4k filename=${NANDLAB_DEVICE} [b] size=4k")).to.equal("r0 r0");
    delete process.env.NANDLAB_DEVICE;
    expect(
      listed("size=4k filename=${NANDLAB_DEVICE} direct=${NANDLAB_UNSET} [b] size=4k"),
    ).to.equal("r0 r4");
  });

  it("are joined if they are too small or too many", async () => {
    expect(listed("size=8k nrfiles=8")).to.equal("r0 r4");
    expect(await noticesOf("filesize=4k nrfiles=1000000 number_ios=1")).to.include("taken as one");
  });

  it("take turns", () => {
    expect(listed("size=16k nrfiles=2")).to.equal("r0 r8 r4 r12");
    expect(listed("size=16k filename=a:b file_service_type=sequential")).to.equal("r0 r4 r8 r12");
    expect(listed("size=24k nrfiles=3 openfiles=2")).to.equal("r0 r8 r4 r12 r16 r20");
  });

  it("shrink to fit the drive, and stay apart", async () => {
    expect(listed("size=16k numjobs=2", 16 * KiB)).to.equal("r0 r8 r4 r12 r0 r8 r4 r12");
    expect(await noticesOf("size=1g numjobs=2")).to.include("Each is shrunk to fit");
    expect(await noticesOf("number_ios=1 numjobs=4 offset_increment=1t")).to.include(
      "cut to 16 MiB",
    );
  });

  it("have a percentage offset aligned", () => {
    expect(listed("offset=10% size=4k", MiB)).to.equal("r104");
    expect(listed("offset=10% offset_align=64k size=4k", MiB)).to.equal("r128");
  });
});

describe("a fio job's requests", () => {
  it("stride through zones", () => {
    expect(
      listed("zonemode=strided zonesize=8k zonerange=16k zoneskip=16k size=1m number_ios=5"),
    ).to.equal("r0 r4 r32 r36 r64");
  });

  it("take bssplit over bs, wherever it stands", () => {
    expect(listed("bssplit=8k/100 bs=4k size=16k")).to.equal("r0 r8");
  });

  it("come in a new order each loop with randrepeat=0 or a seed", () => {
    for (const option of ["randrepeat=0", "randseed=5"]) {
      const offsets = listed(`rw=randread size=256k loops=2 ${option}`).split(" ");
      expect(offsets.slice(64))
        .to.have.members(offsets.slice(0, 64))
        .but.not.deep.equal(offsets.slice(0, 64));
    }
  });

  it("follow a sequence", () => {
    const options = "rw=randread size=48k io_size=24k random_distribution=sequence:2,0,1";
    expect(listed(options)).to.equal("r8 r0 r4 r8 r0 r4");
    expect(listed(`${options} random_sequence_stride=1`)).to.equal("r8 r0 r4 r20 r12 r16");
  });

  it("fill the flash once with sprandom, and leave the oldest region stalest", () => {
    const offsets = requestsOf(
      job("rw=randwrite sprandom=1 spr_op=0.25 spr_num_regions=20"),
      {},
      64 * MiB,
    ).map(({ offset }) => offset);
    const lastWrites = [...new Map(offsets.map((offset, at) => [offset, at])).values()];
    expect(offsets.length / 16384).to.be.closeTo(1.25, 0.02);
    expect(lastWrites.length / 16384).to.be.above(0.97);
    expect(lastWrites.filter((at) => at < 1024).length / 1024).to.be.closeTo(0.6, 0.05);
  });

  it("are read back by the backlog, or without being written", () => {
    expect(listed("rw=write size=20k verify=md5 verify_backlog=2")).to.equal(
      "w0 w4 r0 r4 w8 w12 r8 r12 w16 r16",
    );
    expect(listed("rw=write size=8k verify=md5 verify_only")).to.equal("r0 r4");
    expect(listed("rw=write size=8k verify=md5 verify_only time_based runtime=1")).to.equal(
      "r0 r4",
    );
  });

  it("come from a log", async () => {
    const log =
      "fio version 3 iolog\n0 f add\n0 f open\n100 f write 8192 4096\n1100 f sync 0 0\n2100 f read 16384 4096\n";
    const replay = (options) => requestsOf(job(`read_iolog=${fileWith("log", log)} ${options}`));
    const [plain, fast] = [
      replay(""),
      replay("replay_time_scale=200 replay_scale=2 replay_skip=sync"),
    ];
    expect([listOf(plain), plain[2].timeNs]).to.deep.equal(["w8 f0 r16", 2e6]);
    expect([listOf(fast), fast[1].timeNs]).to.deep.equal(["w4 r8", 1e6]);
    expect(replay("replay_no_stall=1")[2].timeNs).to.equal(2000);
    expect(await refusal(inspect(job("read_iolog=none.log")))).to.match(
      /read_iolog: .*no such file/,
    );
  });

  it("wait for the queue to fall to iodepth_low", async () => {
    const depthOf = async (options) => {
      const { host, latencyUs } = await run(
        job(`rw=randread size=8m iodepth=16 ${options}`),
        small,
      );
      return (host.iops * latencyUs.read.mean) / 1e6;
    };
    expect(await depthOf("")).to.be.above(15.5);
    expect(await depthOf("iodepth_low=1")).to.be.below(12);
    expect(await depthOf("iodepth_batch_complete_min=15")).to.equal(await depthOf("iodepth_low=1"));
  });

  it("wait for one that they overlap, if asked", () => {
    const options = "rw=randwrite:4 rw_sequencer=identical size=1m number_ios=3 iodepth=4";
    expect(timesUs(options)).to.deep.equal([0, 0, 0]);
    expect(timesUs(`${options} serialize_overlap=1`)).to.deep.equal([0, 1, 2]);
  });

  it("pause by time, and after a full queue", () => {
    expect(timesUs("size=20k thinktime=10 iodepth=2")).to.deep.equal([0, 0, 11, 11, 22]);
    expect(timesUs("size=16k thinktime=1 thinktime_iotime=1us")).to.deep.equal([0, 1, 2, 4]);
  });
});

describe("fio jobs that run together", () => {
  it("share the drive by their flow", async () => {
    for (const sleep of ["", "flow_sleep=100"]) {
      const common = `rw=randread iodepth=4 time_based runtime=50ms ${sleep}`;
      const { job: slow, b: fast } = requestsByJob(
        await run(job(`${common} flow=1 [b] ${common} flow=8`), small),
      );
      expect(fast / slow).to.be.closeTo(8, 0.3);
    }
  });

  it("end with the first, as far as exit_what reaches", async () => {
    const slow = "size=64k rate_iops=100";
    const jobsOf = async (what) =>
      requestsByJob(
        await run(
          job(
            `exitall size=8k ${what} [same] ${slow} [other] new_group exit_what=group ${slow} [later] stonewall size=4k`,
          ),
          small,
        ),
      );
    expect(await jobsOf("")).to.deep.equal({ job: 2, same: 1, other: 16, later: 1 });
    expect(await jobsOf("exit_what=stonewall")).to.deep.equal({
      job: 2,
      same: 1,
      other: 1,
      later: 1,
    });
    expect(await jobsOf("exit_what=all")).to.deep.equal({ job: 2, same: 1, other: 1 });
  });

  it("wait only for the job that they name", () => {
    expect(
      timesUs("size=8k [slow] size=8k rate_iops=1 [third] wait_for=job size=4k"),
    ).to.deep.equal([0, 0, 1, 2, 1e6]);
  });

  it("count a startdelay from the start of the run", () => {
    expect(timesUs("size=8k rate_iops=1 [b] stonewall startdelay=3 size=4k")).to.deep.equal([
      0, 1e6, 3e6,
    ]);
  });
});

describe("a fio job with a limit", () => {
  const reads = "rw=randread ioengine=libaio iodepth=256 time_based runtime=2";

  it("finds the depth that meets its latency_target", async () => {
    const { jobs, notices } = await run(
      job(`${reads} latency_target=1ms latency_window=10ms latency_percentile=99`),
      { capacity: "1GiB" },
    );
    const depth = Number(/meets its latency_target at depth (\d+)/.exec(notices.join())[1]);
    expect(depth).to.be.within(2, 255);
    expect(jobs.at(-1).name).to.equal(`job at depth ${depth}`);
    expect(jobs.at(-1).latencyUs.read.p99).to.be.within(700, 1100);
  });

  const ends = {
    "latency_target=10": "even at depth 1",
    "max_latency=10": "over its max_latency",
    "rate_iops_min=100m rate_cycle=1": "under its minimum rate",
    "ss=lat:50% ss_dur=3ms ss_interval=1ms": "met its steadystate",
  };
  for (const [options, notice] of Object.entries(ends)) {
    it(`is ended by ${options}`, async () => {
      const { host, notices } = await run(job(`${reads} ${options}`), small);
      expect(notices.join()).to.include(notice);
      expect(host.seconds).to.be.below(0.1);
    });
  }
});

describe("a fio job's buffers", () => {
  const poolOf = (options) =>
    openWorkload(job(`rw=write ${options}`), configure({}).settings).loadContent(undefined).bytes;
  const packedShare = (options) =>
    deflateSync(poolOf(options).subarray(0, 64 * KiB)).length / (64 * KiB);

  it("hold its pattern", () => {
    expect(poolOf('buffer_pattern=0xdeadbeef"ab"-2').toString("hex", 0, 14)).to.equal(
      "deadbeef6162feffffffdeadbeef",
    );
    expect(
      poolOf("verify=pattern verify_pattern=0xaa")
        .subarray(0, 8 * KiB)
        .every((byte) => byte === 0xaa),
    ).to.equal(true);
    expect(
      poolOf("buffer_compress_percentage=75 buffer_compress_chunk=4k buffer_pattern=0x11").indexOf(
        Buffer.alloc(3 * KiB, 0x11),
      ),
    ).to.be.within(KiB - 1, KiB);
  });

  it("repeat unless they are refilled", () => {
    expect(packedShare("refill_buffers")).to.be.above(0.99);
    expect(packedShare("scramble_buffers=1")).to.be.within(0.1, 0.16);
    expect(packedShare("scramble_buffers=0")).to.be.below(0.08);
    expect(packedShare("zero_buffers")).to.be.below(0.005);
  });

  it("are duplicates as often as asked", async () => {
    const options = { ...small, firmware: "lz4", set: { "chunk.size": "64KiB" }, verify: true };
    const { writeAmplification } = await run(job("rw=write size=4m dedupe_percentage=50"), options);
    expect(writeAmplification).to.be.within(0.48, 0.6);
  });
});

describe("a fio job that nandlab runs differently", () => {
  const differences = {
    "iodepth=2": "names no ioengine",
    "direct=0": "page cache",
    "ioengine=libaio iodepth=2 rw=write fsync=2": "each flush is sent once",
    "ioengine=libaio iodepth=2 rw=write verify=md5 verify_backlog=2": "each verify_backlog",
    "rw=randrw bs=4k,8k": "random map",
    "rw=randread:4": "jumps elsewhere",
    "nrfiles=2 file_service_type=zipf:1.2": "picks among its files evenly",
    "rw=trim num_range=2": "a trim of its own",
  };
  for (const [options, notice] of Object.entries(differences))
    it(`says so for ${options}`, async () =>
      expect(await noticesOf(`size=64k ${options}`)).to.match(
        new RegExp(`differs from fio: .*${notice}`),
      ));
});
