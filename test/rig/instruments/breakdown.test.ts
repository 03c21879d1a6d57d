import { expect } from "chai";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../../../index";
import { directoryWith, fileWith, job } from "../../support/files";
import { TINY_FLASH } from "../../support/rig";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const largest = (parts) => Object.entries(parts).sort(([, a], [, b]) => b - a)[0][0];
const bare = { board: "reference", firmware: "bare", breakdown: true };
const everything = () =>
  job(
    "rw=randrw bsrange=512-200k blockalign=512 iodepth=24 io_size=12m fsync=40 [fua] rw=randwrite bs=6k sync=1 io_size=1m [trims] rw=randtrim bs=10k io_size=1m",
  );

async function logged(workload, options) {
  const latencyLog = join(directoryWith(), "log.csv");
  const report = await run(workload, { ...options, latencyLog });
  const [header, ...lines] = readFileSync(latencyLog, "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  const rows = lines.map((cells) => ({
    ...Object.fromEntries(header.map((name, at) => [name, cells[at]])),
    parts: cells.slice(7).map(Number),
  }));
  return { report, rows, header };
}

describe("the parts of a latency", () => {
  const drives = {
    conventional: [
      {},
      ["core", "bufferStall", "behindHost", "behindGc", "array", "channel", "link"],
    ],
    "a paged map and few slots": [
      { "map.cacheSize": "4KiB", "nvme.commandSlots": 4, "flash.blocks": 48 },
      ["mapMiss", "queueing"],
    ],
    "no buffer": [{ "buffer.size": 0, "group.width": 1, "ecc.latency": "5us" }, ["behindGc"]],
    "large compressed chunks": [
      { "compression.codec": "lz4", "chunk.size": "32KiB", "cores.count": 2 },
      ["codec"],
    ],
    "extents on the engine": [
      { "compression.codec": "lz4", "compression.engine": true, "extent.size": "64KiB" },
      ["engine"],
    ],
  };
  for (const [name, [set, expected]] of Object.entries(drives)) {
    it(`add up to what the host measured, in every request: ${name}`, async () => {
      const { report, rows, header } = await logged(everything(), {
        set: { ...TINY_FLASH, ...set },
        precondition: "steady",
      });
      const { reads, writes, trims, flushes } = report.host;
      expect(Math.min(reads, writes, trims, flushes)).to.be.above(0);
      expect(rows).to.have.length(reads + writes + trims + flushes);
      for (const { parts, latencyNs } of rows) {
        expect(Math.min(...parts)).to.be.at.least(0);
        expect(sum(parts)).to.be.closeTo(Number(latencyNs), 1);
      }
      for (const op of ["read", "write"]) {
        const { mean, slowest } = report.breakdown.latencyUs[op];
        expect(sum(Object.values(mean))).to.be.closeTo(report.latencyUs[op].mean, 0.01);
        const latenciesUs = rows
          .filter((row) => row.op === op)
          .map((row) => row.latencyNs / 1000)
          .sort((a, b) => b - a);
        const worst = latenciesUs.slice(0, Math.ceil(latenciesUs.length / 100));
        expect(sum(Object.values(slowest)) / (sum(worst) / worst.length)).to.be.closeTo(1, 0.011);
      }
      const seen = header.slice(7).filter((_, part) => rows.some(({ parts }) => parts[part] > 0));
      expect(seen).to.include.members(expected.map((part) => `${part}Ns`));
    });
  }

  it("are the datasheet's on an idle drive", async () => {
    const { breakdown } = await run(job("rw=randrw bs=8k size=64m number_ios=200"), bare);
    for (const [op, arrayUs] of [
      ["read", 75],
      ["write", 750],
    ]) {
      const { array, channel, link, ...others } = breakdown.latencyUs[op].mean;
      expect(array).to.equal(arrayUs);
      expect(channel).to.be.closeTo(24.9, 0.15);
      expect(link).to.be.closeTo(2.5, 0.1);
      expect(sum(Object.values(others))).to.equal(0);
    }
  });

  it("charge a codec its cycles, as far as a read has to wait", async () => {
    const options = {
      firmware: "lz4",
      breakdown: true,
      content: directoryWith({ a: "text ".repeat(1e4) }),
    };
    const { breakdown } = await run(job("rw=randrw bs=4k size=4m number_ios=100 sync=1"), options);
    expect(breakdown.latencyUs.read.mean.codec).to.be.closeTo((4096 * 2) / 2000, 0.001);
    expect(breakdown.latencyUs.write.mean.codec).to.be.closeTo((4096 * 10) / 2000, 0.001);
  });

  for (const firmware of ["bare", "conventional"]) {
    it(`blame the tail on GC when it runs, and not when it is idle: ${firmware}`, async () => {
      const workload = job("rw=randrw bs=8k iodepth=32 norandommap io_size=48m");
      const options = { board: "reference", firmware, capacity: "64MiB", breakdown: true };
      const set = firmware === "bare" ? {} : { "buffer.size": "1MiB", "cache.size": 0 };
      const busy = await run(workload, { ...options, set, precondition: "steady" });
      expect(largest(busy.breakdown.latencyUs.write.slowest)).to.equal("behindGc");
      if (firmware === "bare")
        expect(largest(busy.breakdown.latencyUs.read.slowest)).to.equal("behindGc");
      const idle = await run(workload, { ...options, set, capacity: "1GiB", precondition: "fill" });
      expect(idle.flash.erases).to.equal(0);
      for (const op of ["read", "write"])
        expect(idle.breakdown.latencyUs[op].slowest.behindGc).to.equal(0);
    });
  }
});

describe("use", () => {
  it("is each unit's busy time over the run's", async () => {
    const { breakdown, host } = await run(job("rw=read bs=8k size=8m"), {
      ...bare,
      set: { "cores.clock": "2GHz" },
    });
    const busyUs = (shares) => (sum(shares) * host.seconds * 1e6) / host.reads;
    expect(breakdown.use.dies).to.have.length(64);
    expect(busyUs(breakdown.use.dies)).to.be.closeTo(99.9, 0.5);
    expect(busyUs(breakdown.use.channels)).to.be.closeTo(24.6, 0.1);
    expect(busyUs(breakdown.use.cores)).to.be.closeTo(2.05, 0.02);
  });

  it("and the series leave out what the drive does after the last request", async () => {
    const { breakdown, host, flash } = await run(job("rw=write bs=4k size=4m"), {
      breakdown: true,
    });
    expect(flash.programs).to.equal(512);
    expect(sum(breakdown.use.dies)).to.equal(0);
    expect(breakdown.series.length).to.be.within(60, 128);
    expect(breakdown.series.at(-1).seconds).to.be.within(0.98 * host.seconds, host.seconds);
    expect(breakdown.series.at(-1).bytesWritten).to.be.within(
      0.97 * host.bytesWritten,
      host.bytesWritten,
    );
  });
});

describe("a timeline", () => {
  const traced = async (workload, options) => {
    const timeline = join(directoryWith(), "t.json");
    const report = await run(workload, { ...options, timeline });
    return { report, events: JSON.parse(readFileSync(timeline, "utf8")).traceEvents };
  };

  it("holds its window, in spans that nest as Perfetto requires", async () => {
    const options = {
      set: TINY_FLASH,
      firmware: "lz4",
      precondition: "steady",
      timelineFrom: "50ms",
      timelineLength: "200ms",
    };
    const { events } = await traced(everything(), options);
    const spans = events
      .filter(({ ph }) => ph === "X")
      .map(({ name, tid, ts, dur }) => ({
        name,
        tid,
        from: Math.round(ts * 1000),
        to: Math.round((ts + dur) * 1000),
      }));
    expect(spans.map(({ name }) => name)).to.include.members([
      "read",
      "write",
      "GC program",
      "transfer",
      "compress",
      "behindGc",
    ]);
    const stacks = new Map();
    for (const { tid, from, to } of spans.sort((a, b) => a.from - b.from)) {
      const open = (stacks.get(tid) ?? []).filter((end) => end > from);
      expect(to).to.be.at.most(Math.min(...open));
      if (open.length === 0) expect(from <= 250e6 && to >= 50e6).to.equal(true);
      stacks.set(tid, [...open, to]);
    }
  });

  it("is cut short at its limit, with a notice (long)", async () => {
    const { report, events } = await traced("rand-read", {
      capacity: "1GiB",
      duration: "300ms",
      timelineLength: "1h",
    });
    expect(events.length).to.be.within(240_000, 251_000);
    expect(report.notices.join()).to.match(/timeline was cut short after \d+(\.\d+)? ms/);
  });
});

describe("watching", () => {
  it("changes no simulated result (long)", async () => {
    const workload = everything();
    const options = {
      set: { ...TINY_FLASH, "map.cacheSize": "8KiB" },
      firmware: "pensieve",
      precondition: "steady",
    };
    const directory = directoryWith();
    const [html, timeline, latencyLog, csv] = ["a.html", "a.json", "a.csv", "b.csv"].map((name) =>
      join(directory, name),
    );
    const plain = await run(workload, options);
    const watched = await run(workload, {
      ...options,
      html,
      timeline,
      latencyLog,
      csv,
      mqtt: "embedded:0",
      mqttInterval: "10us",
    });
    expect(plain).not.to.have.property("breakdown");
    expect({ ...watched, breakdown: 0, wall: 0 }).to.deep.equal({
      ...plain,
      breakdown: 0,
      wall: 0,
    });
    expect(readdirSync(directory)).to.have.length(4);
  });

  it("leaves an earlier log as it was when the run fails", async () => {
    const directory = directoryWith();
    const latencyLog = join(directory, "log.csv");
    writeFileSync(latencyLog, "earlier");
    const firmware = fileWith(
      "fw.js",
      'let n = 0; module.exports = { eviction: { name: "e", cycles: 0, requeues: () => ++n < 5000 || null } };',
    );
    const error = await run(job("rw=write size=4k io_size=40m"), { firmware, latencyLog }).catch(
      (reason) => reason,
    );
    expect(error.message).to.match(/answered null/);
    expect(readdirSync(directory)).to.deep.equal(["log.csv"]);
    expect(readFileSync(latencyLog, "utf8")).to.equal("earlier");
  });
});
