import { expect } from "chai";
import { FragmentCursor, foldLabel } from "../../../firmware/ftl/page-label";
import { OpKind } from "../../../boards/flash/operation";
import { run } from "../../../index";
import { ChunkSet } from "../../../rig/warming/chunk-set";
import { Preconditioner } from "../../../rig/warming/preconditioner";
import { Permutation } from "../../../sim/permutation";
import { Random } from "../../../sim/random";
import { finish } from "../../../sim/steps";
import { KiB, MiB } from "../../../sim/units";
import { job } from "../../support/files";
import { Rig } from "../../support/rig";

const NARROW = { "group.width": 1, "group.allPlanes": false };
const FIRMWARE = {
  "one lane": {},
  "dynamic lanes": NARROW,
  "static lanes": { ...NARROW, "placement.mode": "static" },
  "chunks of several pages": { "chunk.size": "32KiB", "group.width": 2 },
  parity: { "em.parity": "on" },
  "chips for each stream": { "group.width": "chip", allocator: "static", "streams.count": 2 },
  "streams and a part fill": { "streams.count": 2, "host.fill": 0.6 },
  "a map cache": { "map.cacheSize": "8KiB" },
  "factory defects": { "flash.factoryBadShare": 0.01, "flash.reserveBlocks": 96 },
  "another victim policy": { "gc.victim": "randomised-greedy" },
};

function laidRig(set, mode) {
  const rig = Rig.tiny(
    { "flash.blocks": 160, "host.warming": "formula", ...set },
    { hasContent: false },
  );
  const count = set["streams.count"] ?? 1;
  const capacityBytes = Math.floor(rig.capacityBytes / count / MiB) * MiB;
  const tenants = Array.from({ length: count }, (_, stream) => ({
    startBytes: stream * capacityBytes,
    capacityBytes,
    stream,
    plan: {},
  }));
  finish(new Preconditioner(rig.drive, tenants, mode).run(1));
  expect(rig.drive.firmware.ftl.parts.map.laid).not.to.equal(undefined);
  return rig;
}

function placesOf({ drive }) {
  const { map, layout } = drive.firmware.ftl.parts;
  return Array.from({ length: layout.hostChunks }, (_, chunk) =>
    map.pageOf(chunk) < 0 ? -1 : map.pageOf(chunk) * layout.pageBytes + map.offsetOf(chunk),
  );
}

function labelReader({ drive }) {
  const { flash, layout, board } = drive.firmware.ftl.parts;
  const op = flash.createOp(OpKind.read);
  return (group, member, row) => {
    layout.aimAtMember(op, group, member, row);
    board.nand.apply(op);
    return op;
  };
}

describe("preconditioning by formula", () => {
  for (const [name, set] of Object.entries(FIRMWARE)) {
    for (const mode of ["fill", "steady"]) {
      it(`leaves flash that GC can collect and recovery can read: ${mode}, ${name}`, () => {
        const rig = laidRig(set, mode);
        const { layout } = rig.drive.firmware.ftl.parts;
        const mapped = placesOf(rig).filter((place) => place >= 0);
        expect(new Set(mapped).size).to.equal(
          Math.floor(layout.hostChunks * (set["host.fill"] ?? 1)),
        );
        const random = new Random(1, "test");
        rig.succeed(rig.startTrim([[MiB, 64 * KiB]]));
        // Some groups are collected, and some stay as they were laid.
        for (let write = 0; write < layout.hostChunks / 8; write++) {
          const chunk = 512 + random.below(layout.hostChunks / 2);
          rig.write(chunk * layout.chunkBytes, Buffer.alloc(layout.chunkBytes));
        }
        rig.audit();
        const before = placesOf(rig);
        expect(before[MiB / layout.chunkBytes]).to.equal(-1);
        rig.powerCycle();
        expect(placesOf(rig)).to.deep.equal(before);
      });
    }
  }

  it("is in the next checkpoint, trims and all", () => {
    const rig = laidRig({ "checkpoint.interval": "off" }, "steady");
    rig.succeed(rig.startTrim([[0, 2 * MiB]]));
    const { ftl } = rig.drive.firmware;
    ftl.untimed(() => ftl.checkpointer.taken(() => {}));
    const before = placesOf(rig);
    rig.powerCycle();
    expect(placesOf(rig)).to.deep.equal(before);
  });

  it("has parity that rebuilds a label", () => {
    const rig = laidRig({ "em.parity": "on" }, "fill");
    const { layout, labels, map } = rig.drive.firmware.ftl.parts;
    const read = labelReader(rig);
    const [lost, ...others] = layout.members.membersOfStripe(3, layout.members.stripeOf(3, 0));
    const sum = new Int32Array(labels.spareWords);
    for (const member of others) foldLabel(sum, read(3, member, 2).spare, 1);
    const [cursor, page] = [new FragmentCursor(layout, labels), { spare: sum, data: [] }];
    cursor.start(page);
    expect(cursor.next(page)).to.equal(true);
    expect(map.pageOf(cursor.chunk)).to.equal(
      3 * layout.pagesPerGroup + 2 * layout.blocksPerGroup + lost,
    );
  });

  const mixed = (options) => job(`rw=randrw rwmixread=70 bs=4k iodepth=32 norandommap ${options}`);
  const bothWays = (workload, options) =>
    Promise.all(
      ["formula", "writes"].map((way) =>
        run(workload, { ...options, set: { ...options.set, "host.warming": way } }),
      ),
    );

  for (const firmware of ["conventional", "bare", "multistream"]) {
    it(`fills a drive exactly as writes do: ${firmware}`, async () => {
      const [laid, written] = await bothWays(mixed("io_size=400m"), {
        firmware,
        capacity: "512MiB",
        precondition: "fill",
        // A laid drive has no checkpoint for the next one to replace.
        set: { "checkpoint.interval": "off" },
      });
      expect(written.flash.erases).to.be.above(0);
      for (const part of ["host", "latencyUs"]) expect(laid[part]).to.deep.equal(written[part]);
      expect(laid.flash.programs).to.equal(written.flash.programs);
    });
  }

  it("draws another sample of the steady state that writes reach", async () => {
    const options = {
      board: "reference",
      firmware: "bare",
      capacity: "3GiB",
      precondition: "steady",
      duration: "2s",
    };
    const [laid, written] = await bothWays(mixed("time_based runtime=9"), options);
    expect(laid.flash.programs).not.to.equal(written.flash.programs);
    expect(laid.writeAmplification / written.writeAmplification).to.be.closeTo(1, 0.02);
    expect(laid.latencyUs.all.mean / written.latencyUs.all.mean).to.be.closeTo(1, 0.02);
  });

  for (const precondition of ["touched", "fill", "steady"]) {
    it(`puts a terabyte on flash: ${precondition}`, async () => {
      const reads = job("rw=randread bs=4k iodepth=8 time_based runtime=10ms");
      const { host, flash } = await run(reads, { capacity: "1TB", precondition });
      expect(host.reads).to.be.above(100);
      expect(flash.reads).to.be.at.least(host.reads);
    });
  }
});

describe("its parts", () => {
  it("a permutation runs backwards, in each of its variants", () => {
    for (const size of [1, 2, 5, 64, 1000]) {
      const order = new Permutation(size, new Random(size, "test"));
      for (let index = 0; index < size; index++)
        expect(order.indexOf(order.at(index, size % 3), size % 3)).to.equal(index);
    }
  });

  it("a set of chunks finds its long runs, and gives ranges up", () => {
    const set = new ChunkSet(1000);
    for (const [first, end] of [
      [3, 5],
      [40, 300],
      [290, 420],
      [900, 990],
    ])
      set.addRange(first, end);
    expect(set.size).to.equal(472);
    expect(set.runs(100)).to.deep.equal([[64, 416]]);
    set.removeRange(41, 419);
    expect([set.size, set.nextFrom(5), set.nextFrom(41)]).to.deep.equal([94, 40, 419]);
  });
});
