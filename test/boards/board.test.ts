import { expect } from "chai";
import { Board } from "../../boards/board";
import { FlashOp, OpKind } from "../../boards/flash/operation";
import { blankCells } from "../../rig/drive";
import { configure } from "../../rig/settings/configure";
import { Clock } from "../../sim/clock";
import { MemoryBudget } from "../../sim/memory";
import { KiB, MiB } from "../../sim/units";

const COMMAND_NS = 300;
const TRANSFER_NS = 8192e3 / 333;

function boardWith(set = {}, budget = new MemoryBudget()) {
  const { settings } = configure({ board: "reference", set });
  const board = new Board(settings, new Clock(), blankCells(settings, 1, budget));
  const op = (kind, fields = {}) => {
    const made = new FlashOp(kind, () => (made["doneNs"] = board.clock.nowNs));
    return Object.assign(made, { transferBytes: 8192, spare: new Int32Array(2) }, fields);
  };
  /** Starts the operations together, and gives the time that each took. */
  const time = (...ops) => {
    const startNs = board.clock.nowNs;
    for (const one of ops) board.dies[one.die].start(one);
    board.clock.runSlice(Infinity);
    return ops.map((one) => one.doneNs - startNs);
  };
  return { board, op, time };
}

describe("the flash", () => {
  it("gives back data and spare, and ones after an erase", () => {
    const { board, op, time } = boardWith();
    time(op(OpKind.program, { data: Buffer.alloc(8192, 7), spare: Int32Array.of(1, 2) }));
    const read = op(OpKind.read, { data: Buffer.alloc(8192) });
    time(read);
    expect([read.data[8191], ...read.spare]).to.deep.equal([7, 1, 2]);
    time(op(OpKind.erase));
    time(read);
    expect([read.data[0], ...read.spare]).to.deep.equal([0xff, -1, -1]);
    expect([...board.cells.eraseCounts.subarray(0, 2)]).to.deep.equal([1, 0]);
  });

  it("refuses what real flash would", () => {
    const attempts = [
      [/twice without an erase/, (op) => op(OpKind.program)],
      [/out of order/, (op) => op(OpKind.program, { page: 2 })],
      [/spare area/, (op) => op(OpKind.program, { page: 1, spare: new Int32Array(29) })],
      [/left its plane/, (op) => op(OpKind.copyback, { block: 256 })],
      [/distinct planes/, (op) => op(OpKind.read, { partner: op(OpKind.read, { block: 1 }) })],
      [
        /one page number/,
        (op) => op(OpKind.read, { partner: op(OpKind.read, { block: 256, page: 1 }) }),
      ],
    ];
    for (const [fault, make] of attempts) {
      const { op, time } = boardWith();
      time(op(OpKind.program));
      expect(() => time(make(op))).to.throw(fault);
    }
    const { op, time } = boardWith();
    expect(() => time(op(OpKind.read), op(OpKind.read))).to.throw(/while busy/);
  });

  it("times pages by their type", () => {
    for (const [cell, expectedUs] of [
      ["slc", [75, 75, 75]],
      ["mlc", [75, 125, 75]],
      ["tlc", [75, 100, 125]],
    ]) {
      const { op, time } = boardWith({ "flash.cell": cell, "flash.upperReadTime": "125us" });
      const arrayUs = [0, 1, 2].map((page) =>
        Math.round((time(op(OpKind.read, { page }))[0] - TRANSFER_NS) / 1000),
      );
      expect(arrayUs).to.deep.equal(expectedUs);
    }
  });

  it("makes dies on one channel take turns, and dies on two not", () => {
    const { op, time } = boardWith();
    const [first, second, elsewhere] = time(
      ...[0, 1, 8].map((die) => op(OpKind.read, { die, block: die * 512 })),
    );
    expect(second - first).to.be.closeTo(TRANSFER_NS, 1);
    expect(elsewhere).to.equal(first);
  });

  it("programs two planes in one array time", () => {
    const { op, time } = boardWith();
    const [pairNs] = time(op(OpKind.program, { partner: op(OpKind.program, { block: 256 }) }));
    expect(pairNs).to.be.closeTo(750e3 + 2 * (COMMAND_NS + TRANSFER_NS), 1);
  });

  it("copies back without the channel", () => {
    const { op, time } = boardWith();
    time(op(OpKind.program, { spare: Int32Array.of(1, 2) }));
    const copy = op(OpKind.copyback, {
      block: 1,
      spare: Int32Array.of(9, 9),
      patchedSpareWords: 1,
    });
    expect(time(copy)[0]).to.be.closeTo(COMMAND_NS + 75e3 + 750e3, 1);
    const read = op(OpKind.read, { block: 1 });
    time(read);
    expect([...read.spare]).to.deep.equal([9, 2]);
  });

  it("pauses an erase for a read, and loses none of its work", () => {
    const { board, op } = boardWith();
    const [die, erase, read] = [board.dies[0], op(OpKind.erase), op(OpKind.read, { block: 1 })];
    const next = [() => die.start(read), () => die.resume()];
    die.onReady = () => next.shift()?.();
    die.start(erase);
    board.clock.schedule(
      board.clock.createTimer(() => die.suspend()),
      1e6,
    );
    board.clock.runSlice(Infinity);
    const readNs = COMMAND_NS + 75e3 + TRANSFER_NS;
    expect(read.doneNs).to.be.closeTo(1e6 + 20e3 + readNs, 1);
    expect(erase.doneNs).to.be.closeTo(3.8e6 + 20e3 + readNs + 2 * COMMAND_NS, 1);
  });

  it("stops in words when its content outgrows memory", () => {
    const { op, time } = boardWith({}, new MemoryBudget(12 * KiB));
    time(op(OpKind.program, { data: Buffer.alloc(8192) }));
    expect(() => time(op(OpKind.program, { page: 1, data: Buffer.alloc(8192) }))).to.throw(
      /cannot fit in memory.*--capacity/,
    );
  });
});

describe("the controller", () => {
  it("queues work when all its cores are busy", () => {
    const { board } = boardWith({ "cores.count": 2, "cores.clock": "2GHz" });
    const work = board.cores.job("test");
    expect([1, 2, 3].map(() => work.run(0, 4000))).to.deep.equal([2000, 2000, 4000]);
  });

  it("refuses DRAM beyond its size", () => {
    const { board } = boardWith({ "dram.size": "1MiB" });
    board.dram.reserve({ first: MiB });
    expect(() => board.dram.reserve({ second: 1 })).to.throw(/second 1 B.*dram\.size/);
  });

  it("sends and receives at once on PCIe, and in turn on SATA", () => {
    const ratio = (type) => {
      const { link } = boardWith({ "link.type": type }).board;
      const sentNs = link.sendData(0, MiB);
      return link.receiveData(0, MiB) / sentNs;
    };
    expect([ratio("pcie"), ratio("sata")]).to.deep.equal([1, 2]);
  });
});
