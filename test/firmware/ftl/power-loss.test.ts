import { expect } from "chai";
import { RECOVERY_STEPS } from "../../../firmware/boot";
import { IoTask } from "../../../firmware/commands/io-task";
import { run } from "../../../index";
import { Random } from "../../../sim/random";
import { KiB } from "../../../sim/units";
import { expectSameBytes, noise } from "../../support/data";
import { CUT_DRIVES, cutAtEveryOperation, cutAtRandom } from "../../support/durability";
import { fileWith, job, refusal } from "../../support/files";
import { Rig, TINY_FLASH } from "../../support/rig";

const drive = (firmware, set = {}) => ({ firmware, set: { ...CUT_DRIVES[firmware], ...set } });

const MODERN_FLASH = {
  "flash.cell": "tlc",
  "flash.pages": 6,
  "flash.blocks": 48,
  "flash.oneShot": true,
  "flash.cachePrograms": true,
  "flash.cacheReads": true,
  "flash.independentReads": true,
  "flash.safePointInterval": "200us",
  "scheduler.suspendInterval": "100us",
};

async function withReplaced(owner, name, replacement, work) {
  const original = owner[name];
  owner[name] = replacement;
  try {
    return await work();
  } finally {
    owner[name] = original;
  }
}

// test/real/power-loss.test.ts does the same at length.
describe("a power cut", () => {
  it("at every flash operation loses nothing that was flushed", () => {
    expect(cutAtEveryOperation(drive("conventional"), 100).cuts).to.be.above(120);
  });

  it("at every operation of a one-shot program loses nothing that was flushed", () => {
    expect(cutAtEveryOperation(drive("conventional", MODERN_FLASH), 100).cuts).to.be.above(20);
  });

  const variants = {
    pensieve: drive("pensieve"),
    "pensieve-engine": drive("pensieve-engine"),
    "extents with a paged map and a capacitor": drive("pensieve-engine", {
      "map.cacheSize": "4KiB",
      "power.capacitor": true,
    }),
    "pensieve-paper": drive("pensieve-paper"),
    "narrow groups with copyback": drive("conventional", {
      "group.width": 1,
      "group.allPlanes": false,
      "gc.copyback": true,
    }),
    "one-shot programs": drive("conventional", MODERN_FLASH),
    "one-shot programs with parity and failing blocks": drive("lz4", {
      ...CUT_DRIVES.conventional,
      ...MODERN_FLASH,
      "em.parity": "on",
      "flash.programFailShare": 0.001,
      "flash.reserveBlocks": 200,
    }),
    "a paged map": drive("conventional", { "map.cacheSize": "4KiB" }),
    "no buffer": drive("conventional", { "buffer.size": 0 }),
    "a capacitor": drive("conventional", { "power.capacitor": true }),
    "failing blocks": drive("conventional", {
      "flash.programFailShare": 0.002,
      "flash.eraseFailShare": 0.005,
      "flash.reserveBlocks": 200,
    }),
  };
  for (const [name, options] of Object.entries(variants)) {
    it(`at random loses nothing that was flushed: ${name} (long)`, () => {
      expect(cutAtRandom(options, name === "pensieve-paper" ? 6 : 30, 1)["a program"]).to.be.above(
        0,
      );
    });
  }

  it("that catches GC with no free group left is undone", () => {
    const rig = Rig.tiny({
      "flash.blocks": 32,
      "flash.overprovisioning": 0.16,
      "gc.urgentFreeGroups": 2,
      "buffer.size": 0,
    });
    const random = new Random(1, "tight");
    const expected = noise(random, rig.capacityBytes);
    const rewrite = (offset, bytes) =>
      rig.startWrite(offset, expected.subarray(offset, offset + bytes));
    for (let offset = 0; offset < expected.length; offset += 4 * KiB)
      rig.succeed(rewrite(offset, 4 * KiB));
    let undone = 0;
    for (let round = 0; round < 12; round++) {
      const { parts, placement } = rig.drive.firmware.ftl;
      const isCornered = () =>
        placement.lanes[0].free.count === 0 && !parts.ledger.validBytes.includes(0);
      for (let left = 5000; !isCornered(); left--) {
        expect(left).to.be.above(0);
        const command = rewrite(4 * KiB * random.below(expected.length / (4 * KiB)), 4 * KiB);
        rig.clock.runUntil(() => command.status !== undefined || isCornered());
      }
      rig.powerCycle();
      undone += rig.counters["firmware.checkpoints"];
      expectSameBytes(rig.read(0, expected.length), expected);
    }
    // Recovery takes a checkpoint only when it has had to undo.
    expect(undone).to.be.above(0);
    rig.audit();
  });

  it("loses the buffer, unless there is a capacitor, with which a flush need not wait", () => {
    const data = noise(new Random(1, "capacitor"), 4 * KiB);
    const [plain, guarded] = [false, true].map((capacitor) => {
      const rig = Rig.tiny({ "power.capacitor": capacitor });
      rig.write(0, data);
      rig.powerCycle();
      rig.write(8 * KiB, data);
      return { bytes: rig.read(0, 4 * KiB), flushNs: rig.flush().latencyNs };
    });
    expectSameBytes(plain.bytes, Buffer.alloc(4 * KiB));
    expectSameBytes(guarded.bytes, data);
    expect(guarded.flushNs).to.be.below(plain.flushNs / 100);
  });

  for (const step of [
    "load the checkpoint",
    "scan what is new",
    "replay the trims",
    "load the dictionaries",
  ]) {
    it(`is noticed if recovery does not ${step}`, () =>
      withReplaced(
        RECOVERY_STEPS,
        step,
        () => {},
        () =>
          expect(() => cutAtRandom(drive("pensieve"), 200, 1)).to.throw(
            // A chunk whose dictionary is unknown fails with Unrecovered Read Error, 641.
            /holds bytes that it may not|wrong checksum|no fragment|expected 641 to equal/,
          ),
      ));
  }
});

describe("--power-cuts", () => {
  const workload = () => job("rw=randrw bs=6k iodepth=8 norandommap io_size=6m fsync=20");
  const options = { set: TINY_FLASH, firmware: "pensieve", powerCuts: 12 };

  it("recovers, verifies and reports each cut, the same way each time", async () => {
    const [report, again] = [await run(workload(), options), await run(workload(), options)];
    const { host, flash, recoveries, health, verified } = report;
    expect([host.verifyFailures, host.errors, verified]).to.deep.equal([0, 0, true]);
    expect([recoveries.length, health.unsafeShutdowns, health.powerCycles]).to.deep.equal([
      12, 12, 13,
    ]);
    expect(recoveries.every(({ seconds, pagesRead }) => seconds > 0 && pagesRead > 0)).to.equal(
      true,
    );
    expect(Object.values(flash.programsBy).reduce((sum, count) => sum + count)).to.equal(
      flash.programs,
    );
    expect(host.reads + host.writes).to.equal(1024);
    expect({ ...again, wall: undefined }).to.deep.equal({ ...report, wall: undefined });
  });

  it("finds out firmware whose flush does not wait, though the workload never reads", async () => {
    const writes = job("rw=randwrite bs=4k iodepth=4 io_size=2m fsync=16");
    expect((await run(writes, options)).host.verifyFailures).to.equal(0);
    const { begin } = IoTask.prototype;
    function hasty() {
      if (this.opcode === 0) this.finish();
      else begin.call(this);
    }
    const broken = await withReplaced(IoTask.prototype, "begin", hasty, () => run(writes, options));
    expect(broken.host.verifyFailures).to.be.above(0);
  });

  it("does not blame a read that was in flight for finding what the cut undid", async () => {
    const busy = job("rw=randrw bs=16k size=256k iodepth=16 norandommap io_size=16m");
    expect((await run(busy, { set: TINY_FLASH, powerCuts: 40 })).host.verifyFailures).to.equal(0);
  });

  it("starts a user's firmware afresh at each boot", async () => {
    const firmware = fileWith(
      "amnesia.js",
      `let asked = 0;
      module.exports = { streams: { name: "s", cycles: 1, count: 1, streamOf: (write) => {
        if (asked++ === 0) (globalThis.firstSequences ??= []).push(write.sequence);
        return 0;
      } } };`,
    );
    await run(workload(), { set: TINY_FLASH, firmware, powerCuts: 3, precondition: "none" });
    expect(globalThis.firstSequences).to.have.length(4);
  });

  it("refuses a count that is none", async () =>
    expect(await refusal(run("rand-write", { powerCuts: "many" }))).to.match(/--power-cuts/));
});
