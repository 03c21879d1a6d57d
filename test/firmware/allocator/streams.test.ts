import { expect } from "chai";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { openDrive, run, trainAllocator } from "../../../index";
import { readCounters } from "../../../rig/drive-logs";
import { directoryWith, fileWith, job, refusal, ROOT } from "../../support/files";
import { TINY_FLASH } from "../../support/rig";

const CHIPS = {
  ...TINY_FLASH,
  "flash.chips": 4,
  "flash.dies": 1,
  "flash.blocks": 64,
  "buffer.size": 0,
  "cache.size": 0,
  "group.width": "chip",
};

describe("stream tags", () => {
  function rig() {
    const drive = openDrive({ set: { ...CHIPS, "streams.count": 4 } });
    const receive = (dword11, bytes, dword12 = 0) => {
      const data = Buffer.alloc(bytes);
      return {
        data,
        ...drive.command({ opcode: 0x1a, dword10: bytes / 4 - 1, dword11, dword12, data }),
      };
    };
    return {
      drive,
      receive,
      send: (dword11, dword12 = 0) => drive.command({ opcode: 0x19, dword11, dword12 }).status,
      write: (directive, id) =>
        drive.command({
          queue: "io",
          opcode: 1,
          dword12: 15 | (directive << 20),
          dword13: id << 16,
          data: Buffer.alloc(8192, id),
        }).status,
      programs: () => readCounters({ peekLogPage: (id) => Buffer.from(drive.logPage(id, 16384)) }),
    };
  }

  it("are enabled, allocated, listed and released by the Streams directive", () => {
    const { receive, send, write, programs } = rig();
    expect(receive(0x102, 8).status).to.equal(2);
    expect(send(0x001, 0x101)).to.equal(0);
    expect(receive(0x001, 64).data[32]).to.equal(0b11);
    expect(receive(0x101, 32).data.readUInt16LE(0)).to.equal(3);
    expect(receive(0x103, 4, 2).result).to.equal(2);
    const open = () => [...new Uint16Array(new Uint8Array(receive(0x102, 8).data).buffer)];
    expect([write(1, 3), write(1, 3), write(1, 700)]).to.deep.equal([0, 0, 0]);
    expect(open()).to.deep.equal([2, 3, 700, 0]);
    expect([0, 1, 3].map((stream) => programs()[`stream.${stream}.hostPrograms`])).to.deep.equal([
      0, 1, 2,
    ]);
    expect(send(0x101 | (3 << 16))).to.equal(0);
    expect(open()).to.deep.equal([1, 700, 0, 0]);
    expect(write(2, 1)).to.equal(2);
  });

  it("are placement ids under FDP, whose log counts host and media bytes", () => {
    const { drive, send, write, programs } = rig();
    expect(send(0x001, 0x201)).to.equal(0x29);
    expect(drive.command({ opcode: 0x09, dword10: 0x1d, dword11: 1, dword12: 1 }).status).to.equal(
      0,
    );
    expect([send(0x001, 0x201), write(2, 2)]).to.deep.equal([0, 0]);
    expect(programs()["stream.2.hostPrograms"]).to.equal(1);
    const statistics = Buffer.from(drive.logPage(0x22, 64));
    expect(statistics.readUInt32LE(0)).to.equal(8192);
    expect(statistics.readUInt32LE(16)).to.be.at.least(8192);
    expect(Buffer.from(drive.logPage(0x20, 96)).readUInt16LE(24)).to.equal(4);
  });
});

describe("hot and cold data", () => {
  const set = { "flash.channels": 2, "flash.dies": 1, "buffer.size": "64KiB" };
  const amplification = async (workloads, more) =>
    (await run(workloads, { set: { ...set, ...more }, capacity: "64MiB", precondition: "steady" }))
      .writeAmplification;

  it("in separate streams cut write amplification by a quarter (long)", async () => {
    const both = "rw=randwrite bs=4k norandommap time_based runtime=120";
    const workloads = [job(`${both} size=2% rate_iops=900`), job(`${both} rate_iops=100`)];
    const [apart, together] = [
      await amplification(workloads),
      await amplification(workloads, { "host.streams": false }),
    ];
    expect(apart / together).to.be.below(0.75);
  });

  it("are told apart by their frequency, with no tags (long)", async () => {
    const skewed = job(
      "rw=randwrite bs=4k iodepth=8 io_size=400m random_distribution=zoned:90/1:10/99",
    );
    const inferred = await amplification(skewed, { "streams.inference": "frequency" });
    expect(inferred / (await amplification(skewed))).to.be.below(0.85);
  });
});

describe("an allocator", () => {
  const writer = job("rw=randwrite bs=16k iodepth=16 io_size=24m");
  const mixed = job("rw=randrw bs=4k iodepth=2 io_size=1m");
  const runWith = (allocator, options = {}) =>
    run([writer, mixed, mixed], {
      precondition: "steady",
      ...options,
      set: { ...CHIPS, allocator },
    });

  for (const allocator of ["shared", "static", "dynamic", "isolate", "rlalloc", "rlalloc-paper"]) {
    it(`keeps every stream going and its data whole: ${allocator}`, async () => {
      const { tenants, host, counters, flash } = await runWith(allocator, { verify: true });
      expect(tenants.map(({ stream }) => stream)).to.deep.equal([0, 1, 2]);
      expect(tenants.map(({ host }) => host.reads + host.writes)).to.deep.equal([1536, 256, 256]);
      expect([host.errors, host.verifyFailures, flash.programsBy.gc > 0]).to.deep.equal([
        0,
        0,
        true,
      ]);
      if (allocator !== "rlalloc")
        expect(counters.chipMoves > 0).to.equal(["dynamic", "rlalloc-paper"].includes(allocator));
    });
  }

  it("gives a busy stream more than its share, and pays for thinking", async () => {
    const [fixed, dynamic, learned] = await Promise.all(
      ["static", "dynamic", "rlalloc-paper"].map((name) => runWith(name)),
    );
    for (const { host } of [dynamic, learned])
      expect(host.iops / fixed.host.iops).to.be.above(1.25);
    expect(learned.coreSeconds.allocator).to.be.above(10 * dynamic.coreSeconds.allocator);
  });

  it("of the user's cannot wedge the drive by taking every chip away, power cuts or not (long)", async () => {
    const decide = ({ chips, streams }) =>
      streams.flatMap((_, from) =>
        chips.map((_, chip) => (chip === 0 ? { chip, to: from } : { chip, from })),
      );
    const { host, recoveries } = await runWith("miser", {
      powerCuts: 2,
      firmware: { allocator: { name: "miser", cycles: 1, decide } },
    });
    expect([host.verifyFailures, host.writes >= 1536, recoveries.length]).to.deep.equal([
      0,
      true,
      2,
    ]);
  });

  it("ships a network within the paper's 200 KB, and refuses a damaged one", async () => {
    const path = join(ROOT, "models", "allocator.json");
    expect(statSync(path).size).to.be.below(200_000);
    const damaged = fileWith(
      "model",
      readFileSync(path, "utf8").replace(/"weights":"./, '"weights":"!'),
    );
    expect(await refusal(runWith("rlalloc", { allocatorModel: damaged }))).to.match(/checksum/);
    expect(await refusal(runWith("static", { allocatorModel: path }))).to.match(/is for RLAlloc/);
  });

  it("is trained into a file that a run takes (long)", async () => {
    const [out, html] = ["model", "curve.html"].map((name) => join(directoryWith(), name));
    const set = { "flash.channels": 2, "flash.chips": 8, "flash.dies": 1, "flash.pages": 8 };
    const { curve } = await trainAllocator({ out, html, steps: 100, capacity: "256MiB", set });
    expect(curve.length).to.be.above(0);
    expect(readFileSync(html, "utf8")).to.contain("Learning curve");
    const [own, builtIn] = [
      await runWith("rlalloc-paper", { allocatorModel: out }),
      await runWith("rlalloc-paper"),
    ];
    expect(own.host.seconds).not.to.equal(builtIn.host.seconds);
  });
});
