import { expect } from "chai";
import { Random } from "../../../sim/random";
import { KiB } from "../../../sim/units";
import { expectSameBytes } from "../../support/data";
import { Rig, TINY_FLASH } from "../../support/rig";
import { seeded } from "../../support/seeded";

const SAVE = 1 << 31;
const [PERSISTENT, INITIAL] = [0x001, 0x101];
const DISABLED = 0x29;
/** Eight blocks of 64 KiB. */
const UNIT_BLOCKS = 1024;

/** A host that speaks in the specification's numbers. */
class Host extends Rig {
  constructor(set = {}) {
    super({ set: { ...TINY_FLASH, "flash.blocks": 48, "streams.count": 3, ...set } });
  }

  admin(fields, data?) {
    return this.driver.execute(this.driver.adminQueue, { namespaceId: 1, ...fields }, data);
  }

  configure(value, save = SAVE) {
    return this.admin({ opcode: 0x09, dword10: 0x1d | save, dword11: 1, dword12: value }).status;
  }

  start(value = PERSISTENT, save = SAVE) {
    expect(this.configure(value, save)).to.equal(0);
    expect(this.admin({ opcode: 0x19, dword11: 1, dword12: 0x201 }).status).to.equal(0);
    return this;
  }

  feature(select = 0) {
    return this.admin({ opcode: 0x0a, dword10: 0x1d | (select << 8), dword11: 1 }).result;
  }

  /** Which are supported, enabled, and outlast a reset. */
  directives() {
    const page = Buffer.alloc(4096);
    this.admin({ opcode: 0x1a, dword10: 1023, dword11: 1 }, page);
    return [page[0], page[32], page[64]];
  }

  log(id, specific = 0) {
    const page = Buffer.alloc(4096);
    const dword10 = id | (specific << 8) | (1023 << 16);
    return this.admin({ opcode: 0x02, dword10, dword11: 1 << 16 }, page).status || page;
  }

  setEvents(handle, types, { enables = 1, save = 0 } = {}) {
    const dword11 = handle | (types.length << 16);
    const fields = { opcode: 0x09, dword10: 0x1e | save, dword11, dword12: enables };
    return this.admin(fields, Buffer.from(types)).status;
  }

  enabledEvents(handle) {
    const rows = Buffer.alloc(510);
    const { result } = this.admin(
      { opcode: 0x0a, dword10: 0x1e, dword11: handle | (255 << 16) },
      rows,
    );
    return [...rows.subarray(0, 2 * result)].filter((_, at) => at % 2 === 0 && rows[at + 1] === 1);
  }

  events(whose: "host" | "controller") {
    const page = this.log(0x23, Number(whose === "host"));
    return Array.from({ length: page.readUInt32LE(0) }, (_, index) => {
      const event = page.subarray(64 * (index + 1));
      const [id, blocks] = [event.readUInt16LE(2), event.readUInt16LE(18)];
      return { type: event[0], id, handle: event[34], ...(blocks > 0 && { blocks }) };
    });
  }

  /** The blocks that each handle can still take, or a status. */
  room() {
    const page = Buffer.alloc(16 + 4 * 32);
    const { status } = this.wait(
      this.submit({ opcode: 0x12, dword10: 1, dword11: page.length / 4 - 1 }, page),
    );
    if (status !== 0) return status;
    return Array.from({ length: page.readUInt16LE(14) }, (_, handle) => {
      const row = page.subarray(16 + 32 * handle);
      expect([row.readUInt16LE(0), row.readUInt16LE(2)]).to.deep.equal([handle, handle]);
      return row.readUInt32LE(8);
    });
  }

  startUpdate(...ids) {
    const list = Buffer.from(Uint16Array.from(ids).buffer);
    return this.submit({ opcode: 0x1d, dword10: 1 | ((ids.length - 1) << 16) }, list);
  }

  update(...ids) {
    return this.wait(this.startUpdate(...ids)).status;
  }

  startPlacing(id, offset, data) {
    const blocks = this.blocks(offset, data.length);
    const tag = { dword12: blocks.dword12 | (2 << 20), dword13: id << 16 };
    return this.submit({ opcode: 1, ...blocks, ...tag }, data);
  }

  place(id, offset, bytes) {
    this.succeed(this.startPlacing(id, offset, Buffer.alloc(bytes, id)));
  }

  reset() {
    this.reconnect();
  }
}

describe("Flexible Data Placement", () => {
  it("offers a configuration of each isolation", () => {
    const host = new Host();
    const page = host.log(0x20);
    expect([page.readUInt16LE(0), page.readUInt32LE(4)]).to.deep.equal([1, 16 + 2 * 80]);
    for (const [at, type] of [
      [16, 2],
      [96, 1],
    ]) {
      const row = page.subarray(at);
      expect([
        row.readUInt16LE(0),
        row[2],
        row.readUInt16LE(8),
        row.readUInt32LE(16),
      ]).to.deep.equal([80, 0x90, 3, 512 * UNIT_BLOCKS]);
      expect([row[64], row[68], row[72]]).to.deep.equal([type, type, type]);
    }
    expect(host.configure(0x201)).to.equal(2);
  });

  it("refuses its commands while it is off", () => {
    const host = new Host();
    expect([host.room(), host.update(0), host.log(0x23), host.setEvents(0, [0])]).to.deep.equal(
      Array(4).fill(DISABLED),
    );
  });

  it("keeps what was saved through a reset and a power cut, and only that", () => {
    const host = new Host().start(INITIAL);
    expect(host.setEvents(2, [0x03])).to.equal(0);
    expect(host.setEvents(1, [0x03, 0x81], { save: SAVE })).to.equal(0);
    expect([host.enabledEvents(1), host.enabledEvents(2)]).to.deep.equal([[0x03, 0x81], [0x03]]);
    for (const upset of ["reset", "powerCycle"]) {
      host[upset]();
      expect([host.feature(), host.feature(1), host.feature(2), host.feature(3)]).to.deep.equal([
        INITIAL,
        0,
        INITIAL,
        0b101,
      ]);
      expect(host.directives()).to.deep.equal([0b111, 0b101, 0b100]);
      expect([host.enabledEvents(1), host.enabledEvents(2)]).to.deep.equal([[0x03, 0x81], []]);
    }
    host.start(PERSISTENT, 0);
    expect([host.feature(), host.enabledEvents(1)]).to.deep.equal([PERSISTENT, []]);
    host.reset();
    expect(host.feature()).to.equal(INITIAL);
    host.configure(0);
    host.powerCycle();
    expect([host.feature(), host.directives()[1]]).to.deep.equal([0, 1]);
  });

  it("counts its statistics from when it was turned on", () => {
    const host = new Host();
    host.write(0, Buffer.alloc(64 * KiB));
    host.flush();
    host.start().place(1, 0, 8 * KiB);
    const statistics = host.log(0x22);
    expect(statistics.readUInt32LE(0)).to.equal(8 * KiB);
    expect(statistics.readUInt32LE(16)).to.be.below(64 * KiB);
  });

  it("counts each handle's room down, buffered or not, and on into the next unit", () => {
    const host = new Host().start();
    host.setEvents(1, [0x81]);
    host.place(1, 0, 16 * KiB);
    host.write(1024 * KiB, Buffer.alloc(8 * KiB));
    const room = [UNIT_BLOCKS - 16, UNIT_BLOCKS - 32, UNIT_BLOCKS];
    expect(host.room()).to.deep.equal(room);
    host.flush();
    expect([host.room(), host.events("controller")]).to.deep.equal([room, []]);
    for (let part = 0; part < 4; part++) host.place(1, (16 + 128 * part) * KiB, 128 * KiB);
    expect(host.room()).to.deep.equal(room);
    host.flush();
    expect(host.room()).to.deep.equal(room);
    expect(host.events("controller")).to.deep.equal([{ type: 0x81, id: 1, handle: 1 }]);
  });

  it("moves a handle to an empty unit when it is updated, and tells of the room given up", () => {
    const host = new Host().start();
    for (const handle of [0, 1]) host.setEvents(handle, [0x00, 0x81]);
    host.place(1, 0, 16 * KiB);
    host.place(2, 16 * KiB, 16 * KiB);
    expect([host.update(0, 3), host.update(0, 1, 2, 1)]).to.deep.equal([2, 2]);
    expect(host.update(0, 1)).to.equal(0);
    expect(host.room()).to.deep.equal([UNIT_BLOCKS, UNIT_BLOCKS, UNIT_BLOCKS - 32]);
    host.place(1, 32 * KiB, 8 * KiB);
    host.flush();
    expect(host.events("host")).to.deep.equal([{ type: 0, id: 1, handle: 1 }]);
    expect(host.events("controller")).to.deep.equal([]);
    const { map, layout } = host.drive.firmware.ftl.parts;
    expect(layout.groupOfPage(map.pageOf(0))).not.to.equal(layout.groupOfPage(map.pageOf(8)));
  });

  it("writes to handle 0 for an id that there is not, and keeps the last 63 events that are enabled", () => {
    const host = new Host().start();
    host.place(9, 0, 4 * KiB);
    expect([host.room()[0], host.events("host")]).to.deep.equal([UNIT_BLOCKS - 8, []]);
    expect([
      host.setEvents(0, [0x04]),
      host.setEvents(3, [0x03]),
      host.setEvents(0, [0x03]),
    ]).to.deep.equal([2, 2, 0]);
    for (let id = 100; id < 170; id++) host.place(id, 0, 4 * KiB);
    host.setEvents(0, [0x03], { enables: 0 });
    host.place(200, 0, 4 * KiB);
    host.reset();
    const events = host.events("host");
    expect([events.length, events[0], events[62].id]).to.deep.equal([
      63,
      { type: 3, id: 107, handle: 0 },
      169,
    ]);
  });

  for (const [name, value] of Object.entries({ persistently: PERSISTENT, initially: INITIAL })) {
    it(`has GC ${value === INITIAL ? "mix" : "keep apart"} the data of ${name} isolated handles`, () => {
      const host = new Host().start(value);
      const random = new Random(1, "isolation");
      const chunks = host.capacityBytes / (4 * KiB);
      host.setEvents(2, [0x80]);
      for (let count = 0; count < 3 * chunks; count++) {
        const chunk = random.below(chunks);
        host.place(1 + (chunk % 2), chunk * 4 * KiB, 4 * KiB);
      }
      host.audit();
      const { map, layout } = host.drive.firmware.ftl.parts;
      const groupsOf = (parity) =>
        Array.from({ length: chunks / 2 }, (_, half) => map.pageOf(2 * half + parity))
          .filter((page) => page >= 0)
          .map((page) => layout.groupOfPage(page));
      const odd = new Set(groupsOf(1));
      expect(host.counters["programsBy.gc"]).to.be.above(0);
      expect(groupsOf(0).some((group) => odd.has(group))).to.equal(value === INITIAL);
      const events = host.events("controller");
      expect(events.length > 0).to.equal(value === INITIAL);
      for (const { type, handle, blocks } of events)
        expect([type, handle, blocks > 0 && blocks < UNIT_BLOCKS]).to.deep.equal([0x80, 2, true]);
    });
  }

  const drives = {
    "the plain drive": {},
    "narrow groups": { "group.width": 1 },
    "large chunks and no buffer": { "chunk.size": "32KiB", "buffer.size": 0 },
    "an SLC cache": {
      "flash.cell": "tlc",
      "flash.pages": 12,
      "flash.blocks": 64,
      "slc.share": 0.1,
    },
  };
  for (const [name, set] of Object.entries(drives)) {
    it(`loses nothing among updates, changes of isolation and power cuts, on ${name}`, () => {
      const host = new Host(set).start();
      const random = new Random(seeded(1).seed, name);
      const expected = Buffer.alloc(host.capacityBytes);
      const slots = expected.length / (16 * KiB);
      for (let round = 0; round < slots / 1.5; round++) {
        const first = random.below(slots);
        const commands = [0, 1, 2, 3].map((step) => {
          const offset = ((first + 97 * step) % slots) * 16 * KiB;
          const data = Buffer.alloc(16 * KiB, `${round}.${step} `);
          data.copy(expected, offset);
          return host.startPlacing(random.below(4), offset, data);
        });
        if (random.below(4) === 0)
          commands.push(host.startUpdate(random.below(3)), host.startUpdate(0, 2));
        host.succeed(...commands);
        if (random.below(60) === 0) host.start(random.below(2) === 0 ? INITIAL : PERSISTENT);
        if (random.below(100) > 0) continue;
        host.flush();
        host.powerCycle();
      }
      host.audit();
      expectSameBytes(host.read(0, expected.length), expected);
    });
  }
});
