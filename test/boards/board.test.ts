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

  it("keeps a block in SLC mode until its erase, with one page for each word line", () => {
    const slc = (op, kind, page) => op(kind, { page, isSlc: true });
    const begun = () => {
      const rig = boardWith({ "flash.cell": "qlc", "flash.pages": 8 });
      const [tookNs] = rig.time(slc(rig.op, OpKind.program, 0));
      expect(tookNs).to.be.closeTo(COMMAND_NS + TRANSFER_NS + 200e3, 1);
      return rig;
    };
    let { op, time } = begun();
    expect(() => time(op(OpKind.program, { page: 1 }))).to.throw(/another mode/);
    ({ op, time } = begun());
    time(slc(op, OpKind.program, 1));
    expect(() => time(slc(op, OpKind.program, 2))).to.throw(/past the block's end/);
    ({ op, time } = begun());
    const read = slc(op, OpKind.read, 0);
    expect(time(read)[0]).to.be.closeTo(COMMAND_NS + TRANSFER_NS + 25e3, 1);
    expect(read.foundSlc).to.equal(true);
    time(op(OpKind.erase));
    time(op(OpKind.program));
    expect(() => time(read)).to.throw(/read in SLC mode/);
  });

  it("gives QLC four types of page", () => {
    const { timing } = boardWith({ "flash.cell": "qlc", "flash.upperReadTime": "165us" }).board;
    expect([0, 1, 2, 3, 4].map((page) => timing.readNs(page) / 1000)).to.deep.equal([
      75, 105, 135, 165, 75,
    ]);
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

  it("pauses only at a safe point, never twice at the same, and pays for each resume", () => {
    const { board, op } = boardWith({
      "flash.safePointInterval": "1ms",
      "flash.resumeTime": "50us",
    });
    const [die, erase] = [board.dies[0], op(OpKind.erase)];
    const pausesNs = [];
    die.onReady = () => {
      if (die.suspended === undefined) return;
      pausesNs.push(board.clock.nowNs);
      die.resume();
      die.suspend();
    };
    die.start(erase);
    die.suspend();
    board.clock.runSlice(Infinity);
    const pauseNs = 20e3 + 50e3 + COMMAND_NS;
    const firstNs = COMMAND_NS + 0.8e6 + 20e3;
    expect(pausesNs).to.deep.equal([0, 1, 2].map((nth) => firstNs + nth * (1e6 + pauseNs)));
    expect(erase.doneNs).to.equal(COMMAND_NS + 3.8e6 + 3 * pauseNs);
  });

  it("reads part of a page sooner, unless more of it is wanted meanwhile", () => {
    const { board, op, time } = boardWith({ "flash.partReadShare": 0.8 });
    const part = () => op(OpKind.read, { transferBytes: 4096 });
    expect(time(part())[0]).to.be.closeTo(COMMAND_NS + 60e3 + TRANSFER_NS / 2, 1);
    const grown = part();
    const grow = board.clock.createTimer(() => (grown.transferBytes = 8192));
    board.clock.schedule(grow, board.clock.nowNs + 1);
    expect(time(grown)[0]).to.be.closeTo(COMMAND_NS + 75e3 + TRANSFER_NS, 1);
  });

  it("reads its planes independently, at any page", () => {
    const { op, time } = boardWith({ "flash.independentReads": true });
    const [firstNs, secondNs] = time(op(OpKind.read), op(OpKind.read, { block: 256, page: 5 }));
    expect(secondNs - firstNs).to.be.closeTo(TRANSFER_NS, 1);
    expect(() => time(op(OpKind.read), op(OpKind.read, { block: 1 }))).to.throw(/while busy/);
  });

  it("hides a transfer behind the array's work, with cache reads and programs", () => {
    const { board, op, time } = boardWith({
      "flash.cacheReads": true,
      "flash.cachePrograms": true,
    });
    const [firstNs, secondNs] = time(op(OpKind.program), op(OpKind.program, { page: 1 }));
    expect(secondNs - firstNs).to.be.closeTo(750e3, 1);
    const [die, reads] = [board.dies[0], [0, 1, 2].map((page) => op(OpKind.read, { page }))];
    const waiting = reads.slice(1);
    die.onReady = () => waiting.length > 0 && die.canRead(waiting[0]) && die.start(waiting.shift());
    time(reads[0]);
    expect(reads[2].doneNs - reads[1].doneNs).to.be.closeTo(75e3 + COMMAND_NS, COMMAND_NS);
  });

  it("programs a word line on both planes in one shot", () => {
    const set = { "flash.cell": "tlc", "flash.pages": 66 };
    const shotOf = (op) =>
      [0, 1, 2]
        .flatMap((page) => [0, 256].map((block) => op(OpKind.program, { block, page })))
        .reduceRight((partner, first) => Object.assign(first, { partner }));
    const { op, time } = boardWith({ ...set, "flash.oneShot": true });
    expect(time(shotOf(op))[0]).to.be.closeTo(3 * 750e3 + 6 * (COMMAND_NS + TRANSFER_NS), 1);
    const plain = boardWith(set);
    expect(() => plain.time(shotOf(plain.op))).to.throw(/one page number/);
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
