import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compare, openDrive, run, tune } from "../../../index";
import { directoryWith, fileWith, job, refusal, ROOT } from "../../support/files";
import { TINY_FLASH } from "../../support/rig";

const example = (name) => join(ROOT, "examples", name);
const tiny = { set: { ...TINY_FLASH, "flash.blocks": 64 }, precondition: "steady" };
const writes = (options = "") =>
  job(`rw=randwrite ioengine=libaio iodepth=8 norandommap io_size=8m ${options}`.trim());
const reads = (options = "") => job(`rw=randread ioengine=libaio io_size=1m ${options}`.trim());
const events = (handlers, cycles = 0) => ({ events: { name: "test", cycles, ...handlers } });
const figures = ({ latencyUs, flash }) => ({ latencyUs, flash });

describe("a firmware's events", () => {
  it("tell of every command, chunk and group, and change nothing by listening", async () => {
    const counters = {
      arrived: 0,
      completed: 0,
      overwritten: 0,
      closed: 0,
      collected: 0,
      trimmed: 0,
    };
    const handlers = Object.keys(counters).map((name) => [name, () => void counters[name]++]);
    const work = job(
      "rw=randwrite io_size=8m norandommap\n[trims]\nstonewall rw=trim bs=8k io_size=80k",
    );
    const report = await run(work, {
      ...tiny,
      firmware: { counters, ...events(Object.fromEntries(handlers)) },
    });
    const heard = report.customCounters;
    expect([heard.arrived, heard.completed, heard.trimmed]).to.deep.equal([2058, 2058, 20]);
    expect(heard.collected).to.equal(report.counters.groupsCollected).and.be.above(0);
    expect(heard.overwritten).to.be.within(0.95 * 2048, 2048);
    expect(heard.closed).to.be.closeTo(heard.collected, 4);
    expect(figures(report)).to.deep.equal(figures(await run(work, tiny)));
  });

  it("cost a command their cycles, and a hold its time", async () => {
    const meanUs = async (firmware) =>
      (await run(reads(), { ...tiny, firmware })).latencyUs.read.mean;
    const plainUs = await meanUs(undefined);
    expect(await meanUs(events({ arrived() {} }, 4000))).to.be.closeTo(plainUs + 2, 0.01);
    expect(
      await meanUs({ admission: { name: "slow", cycles: 0, holdNs: () => 5e4 } }),
    ).to.be.closeTo(plainUs + 50, 0.01);
  });

  it("tell of idleness after idle.time", async () => {
    const idlesWith = async (time) => {
      const counters = { idles: 0 };
      const firmware = {
        counters,
        ...events({ idle: () => void counters.idles++ }),
        set: { "idle.time": time },
      };
      return (await run(reads("thinktime=2ms"), { ...tiny, firmware })).customCounters.idles;
    };
    expect(await idlesWith("1ms")).to.be.closeTo(255, 1);
    expect(await idlesWith("3ms")).to.equal(0);
  });

  it("have timers that run on simulated time, from the start of the workload to its end", async () => {
    const counters = { ticks: 0 };
    const tick = (drive) => drive.after(1e6, () => (counters.ticks++, tick(drive)));
    const report = await run(reads("time_based runtime=50ms"), {
      ...tiny,
      firmware: { counters, ...events({ boot: tick }) },
    });
    expect(report.customCounters.ticks).to.be.closeTo(50, 1);
  });

  it("can have a group collected or refreshed, and the buffer flushed", async () => {
    const acting = (act) =>
      run(reads("thinktime=1ms"), {
        ...tiny,
        firmware: events({ boot: (drive) => drive.after(1e3, () => act(drive)) }),
      });
    const stalest = (drive) =>
      Array.from({ length: drive.groups }, (_, group) => drive.group(group))
        .filter(({ isClosed }) => isClosed)
        .reduce((best, one) => (one.validShare < best.validShare ? one : best)).group;
    const idle = await acting(() => {});
    expect(
      (await acting((drive) => drive.collect(stalest(drive)))).counters.groupsCollected,
    ).to.equal(idle.counters.groupsCollected + 1);
    expect((await acting((drive) => drive.refresh(stalest(drive)))).counters.refreshes).to.equal(1);

    const shares = [];
    const firmware = events({
      completed: (_, drive) => void (shares.push(drive.bufferShare), drive.flush()),
    });
    await run(job("rw=write io_size=64k thinktime=10ms"), { set: TINY_FLASH, firmware });
    expect(Math.max(...shares)).to.equal(1 / 64);
  });

  it("charge tables to DRAM, and name the line of a mistake", async () => {
    const failing = (code) => {
      const path = fileWith(
        "own.ts",
        `export default {\n  events: {\n    name: "e", cycles: 1,\n    ${code},\n  },\n};\n`,
      );
      return refusal(run(reads(), { ...tiny, firmware: path }));
    };
    expect(await failing("boot: (drive) => drive.table(Float64Array, 1e9)")).to.match(
      /own.ts:4: .*of DRAM \(this table 7.45 GiB\)/,
    );
    expect(await failing("arrived: (_, drive) => drive.table(Uint8Array, 1)")).to.match(
      /own.ts:4: .*only in boot/,
    );
    expect(await failing("arrived: (_, drive) => drive.collect(-1)")).to.match(
      /own.ts:4: .*the group is -1/,
    );
    expect(await failing("boot: (drive) => drive.after(0, () => {})")).to.match(
      /own.ts:4: .*delay is 0/,
    );
    expect(await failing("boot: (drive) => drive.after(1e3, () => null.x)")).to.match(
      /own.ts:4: the timer threw/,
    );
    expect(await failing("async arrived() {}")).to.match(/own.ts:4: .*not with a promise/);
  });
});

describe("a firmware's decisions", () => {
  it("pace background GC, and cannot stop urgent GC", async () => {
    const collected = async (rate, work) => {
      const firmware = { pacing: { name: "paced", cycles: 0, bytesPerSecond: () => rate } };
      return (await run(work, { ...tiny, firmware })).counters.groupsCollected;
    };
    const quiet = reads("time_based runtime=1s thinktime=1ms");
    expect(await collected(0, quiet)).to.equal(0);
    // Each victim has about 350 KiB of pages to read.
    expect(await collected(1e6, quiet)).to.be.within(2, 4);
    expect(await collected(Infinity, quiet)).to.be.above(10);
    expect(await collected(0, writes())).to.be.above(10);
  });

  it("send moved data to a stream of its own", async () => {
    const streams = {
      name: "moved",
      cycles: 0,
      count: 2,
      streamOf: () => 0,
      streamOfMoved: () => 1,
    };
    const report = await run(writes(), { ...tiny, verify: true, firmware: { streams } });
    expect(report.streams[1].hostPrograms).to.equal(0);
    expect(report.streams[1].movedPrograms).to.be.above(0.9 * report.flash.programsBy.gc);
  });

  it("choose the queue that is served", async () => {
    const placeOfSecond = (line) => Number(line.at(1).id === 2);
    const firmware = { arbiter: { name: "second", cycles: 5, pick: placeOfSecond } };
    const work = reads("iodepth=16 time_based runtime=20ms");
    const { tenants } = await run([work, work], {
      ...tiny,
      firmware,
      set: { ...tiny.set, "nvme.commandSlots": 2 },
    });
    expect(tenants[1].host.reads).to.be.above(5 * tenants[0].host.reads);
  });

  it("choose what the read cache and the SLC cache take", async () => {
    const rereads = reads("size=64k norandommap");
    const hitsWith = async (keeps) =>
      (await run(rereads, { ...tiny, firmware: { cache: { name: "own", cycles: 0, keeps } } }))
        .counters.cacheHits;
    expect(await hitsWith(() => false)).to.equal(0);
    expect(await hitsWith(({ chunk }) => chunk < 8)).to.be.within(90, 150);

    const set = { ...tiny.set, "flash.blocks": 256, "slc.share": 0.2 };
    const slcProgramsWith = async (takes) =>
      (
        await run(job("rw=write io_size=2m"), {
          set,
          firmware: { slc: { name: "own", cycles: 0, takes } },
        })
      ).counters.slcPrograms;
    expect(await slcProgramsWith(({ chunk }) => chunk < 128)).to.equal(64);
  });
});

describe("a firmware's own settings", () => {
  const source = `export default {
  settings: { hold: { default: "40us", max: "1ms", values: ["0", "40us", "80us"] }, mode: { default: "a", values: ["a", "b"] } },
  admission: { name: "hold", cycles: 0, holdNs: (_, { settings }) => settings.hold },
};`;

  it("are reached by set and sweep, and are in the report", async () => {
    const firmware = fileWith("own.ts", source);
    const { runs } = await compare(reads(), {
      ...tiny,
      firmware: [firmware],
      sweep: { "custom.hold": ["0", "0.1ms"] },
      workers: 1,
    });
    expect(runs[1].latencyUs.read.mean - runs[0].latencyUs.read.mean).to.be.closeTo(100, 0.01);
    expect(runs[1].settings).to.include({ "custom.hold": "100us", "custom.mode": "a" });
    const refused = (set) => refusal(run(reads(), { firmware, set }));
    expect(await refused({ "custom.hodl": 1 })).to.match(/Did you mean custom.hold/);
    expect(await refused({ "custom.hold": "2ms" })).to.match(/out of range/);
    expect(await refused({ "custom.mode": "c" })).to.match(/not one of a, b/);
    expect((await run(reads(), { set: { "custom.hold": 1 } })).notices.join()).to.match(
      /no settings of its own/,
    );
  });

  it("are searched by tune, whose answer is firmware that runs (long)", async () => {
    const directory = directoryWith({ "own.ts": source });
    const { settings: all } = await run(reads(), { board: "reference", capacity: "256MiB" });
    const set = Object.fromEntries(
      Object.entries(all).filter(([key]) =>
        /^(flash|dram|map|link|nvme|buffer|gc|wear|placement|scheduler)\./.test(key),
      ),
    );
    const work = reads("io_size=24m");
    const options = {
      firmware: join(directory, "own.ts"),
      board: "reference",
      capacity: "256MiB",
      set,
      other: [work],
      workers: 1,
    };
    const { best, files } = await tune(work, {
      ...options,
      budget: 6,
      db: join(directory, "db"),
      out: join(directory, "tuned"),
    });
    expect(best.changes.find(({ name }) => name === "custom.hold")).to.include({
      from: "40us",
      to: "0ns",
    });
    expect(readFileSync(files.firmware, "utf8")).to.match(/^import original from "\.\/own\.ts";/);
    expect((await run(reads(), files)).settings["custom.hold"]).to.equal("0ns");
  });
});

describe("the examples of features", () => {
  const both = (work, name, options) =>
    Promise.all([undefined, example(name)].map((firmware) => run(work, { ...options, firmware })));
  const small = {
    "flash.channels": 4,
    "flash.dies": 1,
    "flash.planes": 1,
    "flash.blocks": 512,
    "flash.pages": 32,
    "flash.pageSize": "4KiB",
    "buffer.size": "256KiB",
  };

  it("SepBIT uses its six streams, and writes less on skewed writes (long)", async () => {
    const work = writes("random_distribution=zipf:0.9 io_size=100m");
    const [plain, own] = await both(work, "sepbit.ts", {
      set: { ...small, "flash.overprovisioning": 0.2 },
      precondition: "fill",
      warmup: "800MiB",
    });
    expect(own.writeAmplification).to.be.below(0.9 * plain.writeAmplification);
    expect(
      own.streams.filter(({ hostPrograms, movedPrograms }) => hostPrograms + movedPrograms > 0)
        .length,
    ).to.be.at.least(5);
  });

  it("idle GC lowers a bursty writer's tail, at a cost in amplification", async () => {
    const work = writes("iodepth=32 thinktime=30s thinktime_blocks=2048 io_size=40m");
    const [plain, own] = await both(work, "idle-gc.ts", {
      set: small,
      precondition: "steady",
      warmup: "16MiB",
    });
    expect(own.latencyUs.write.p99).to.be.below(0.5 * plain.latencyUs.write.p99);
    expect(own.writeAmplification).to.be.above(plain.writeAmplification);
  });

  it("QoS holds a reader to its target beside a flood", async () => {
    const [plain, own] = await both([example("reader.fio"), "seq-read"], "qos.ts", {
      capacity: "1GiB",
      warmup: "300ms",
      duration: "200ms",
    });
    expect(plain.tenants[0].latencyUs.read.p99).to.be.above(1000);
    expect(own.tenants[0].latencyUs.read.p99).to.be.below(330);
  });

  it("prefetch speeds a sequential reader up, as read-ahead does, and both leave a random one alone", async () => {
    const options = { capacity: "256MiB" };
    const ahead = { ...options, set: { "cache.readAhead": "256KiB" } };
    const inOrder = job("rw=read io_size=8m");
    const [plain, own] = await both(inOrder, "prefetch.ts", options);
    for (const { host } of [own, await run(inOrder, ahead)])
      expect(host.iops).to.be.above(10 * plain.host.iops);
    for (const { flash } of [
      (await both(reads(), "prefetch.ts", options))[1],
      await run(reads(), ahead),
    ])
      expect(flash.reads).to.equal(256);
  });

  it("prefetch never serves what has been overwritten", () => {
    const drive = openDrive({ firmware: example("prefetch.ts"), capacity: "16MiB" });
    drive.write(0, new Uint8Array(64 << 10).fill(1));
    drive.flush();
    for (const chunk of [0, 1]) drive.read(chunk * 4096, 4096);
    drive.write(3 * 4096, new Uint8Array(4096).fill(2));
    drive.flush();
    expect([2, 3].map((chunk) => drive.read(chunk * 4096, 4096)[0])).to.deep.equal([1, 2]);
  });
});
