import { expect } from "chai";
import { NvmeDriver } from "../../../host/driver/driver";
import { AdminOpcode, Feature, IoOpcode, LogId, Register } from "../../../nvme/constants";
import { highDword, SubmissionEntry } from "../../../nvme/entries";
import { Random } from "../../../sim/random";
import { KiB, MiB } from "../../../sim/units";
import { expectSameBytes, noise } from "../../support/data";
import { Rig } from "../../support/rig";

// Offsets and status codes are spelled out from the specification, not taken from the source.

const random = new Random(1, "nvme");
const admin = (rig, fields, data?) => rig.driver.execute(rig.driver.adminQueue, fields, data);
const prp1 = (address) => ({ dword6: address | 0, dword7: highDword(address) });
const prp2 = (address) => ({ dword8: address | 0, dword9: highDword(address) });

function page(rig, fields, bytes = 4096) {
  const data = Buffer.alloc(bytes, 0xee);
  expect(admin(rig, fields, data).status).to.equal(0);
  return data;
}

function logPage(rig, id, bytes = 512, fields = {}) {
  return page(
    rig,
    {
      opcode: AdminOpcode.getLogPage,
      namespaceId: -1,
      dword10: ((bytes / 4 - 1) << 16) | id,
      ...fields,
    },
    bytes,
  );
}

/** A queue pair that the test works by hand, byte by byte, with no interrupts. */
function rawQueues(rig, completionEntries) {
  const [submissions, completions] = [Buffer.alloc(8 * 64), Buffer.alloc(completionEntries * 16)];
  const map = (ring) => prp1(rig.driver.memory.map(ring));
  const created = [
    admin(rig, {
      opcode: 0x05,
      ...map(completions),
      dword10: ((completionEntries - 1) << 16) | 5,
      dword11: 1,
    }),
    admin(rig, {
      opcode: 0x01,
      ...map(submissions),
      dword10: (7 << 16) | 5,
      dword11: (5 << 16) | 1,
    }),
  ];
  expect(created.map(({ status }) => status)).to.deep.equal([0, 0]);
  const ring = (doorbell, value) => {
    rig.driver.device.writeRegister(0x1000 + 4 * doorbell, value);
    rig.clock.runSlice(Infinity);
  };
  return {
    putFlush: (slot, commandId) => {
      submissions.writeUInt16LE(commandId, slot * 64 + 2);
      submissions.writeUInt32LE(1, slot * 64 + 4);
    },
    ringTail: (tail) => ring(10, tail),
    ringHead: (head) => ring(11, head),
    completion: (slot) => {
      const [head, queue, commandId, word] = [8, 10, 12, 14].map((at) =>
        completions.readUInt16LE(slot * 16 + at),
      );
      return { head, queue, commandId, phase: word & 1, status: (word >> 1) & 0x7ff };
    },
  };
}

describe("NVMe queues", () => {
  it("flip the phase bit on each pass, and hold completions while the ring is full", () => {
    const queues = rawQueues(Rig.tiny(), 2);
    [0xfffe, 7, 8].forEach((commandId, slot) => queues.putFlush(slot, commandId));
    queues.ringTail(3);
    expect(queues.completion(0)).to.deep.equal({
      head: 3,
      queue: 5,
      commandId: 0xfffe,
      phase: 1,
      status: 0,
    });
    expect(queues.completion(1).phase).to.equal(0);
    queues.ringHead(1);
    expect(queues.completion(1)).to.include({ commandId: 7, phase: 1 });
    queues.ringHead(0);
    expect(queues.completion(0)).to.include({ commandId: 8, phase: 0 });
  });

  it("refuse a command id that is in use", () => {
    const queues = rawQueues(Rig.tiny(), 4);
    queues.putFlush(0, 9);
    queues.putFlush(1, 9);
    queues.ringTail(2);
    expect([0, 1].map((slot) => queues.completion(slot).status)).to.have.members([0, 0x03]);
  });

  it("report a bad doorbell value as an asynchronous event", () => {
    const rig = Rig.tiny();
    rawQueues(rig, 4).ringTail(8);
    expect(admin(rig, { opcode: AdminOpcode.asyncEventRequest })).to.deep.equal({
      status: 0,
      result: 0x010100,
    });
  });

  it("are deleted only once their commands are done", () => {
    const rig = Rig.tiny();
    const write = rig.startWrite(0, noise(random, 4 * KiB), { fua: true });
    expect(admin(rig, { opcode: AdminOpcode.deleteSubmissionQueue, dword10: 1 }).status).to.equal(
      0,
    );
    expect(write.status).to.equal(0);
    expect(admin(rig, { opcode: AdminOpcode.deleteCompletionQueue, dword10: 1 }).status).to.equal(
      0,
    );
  });

  it("come back after a reset, with the data", () => {
    const rig = Rig.tiny();
    const data = noise(random, 4 * KiB);
    rig.write(0, data);
    rig.startRead(0, 4 * KiB);
    const driver = new NvmeDriver(rig.driver.device, rig.clock, 1);
    const found = Buffer.alloc(4 * KiB);
    driver.execute(
      driver.createIoQueue(4),
      { opcode: IoOpcode.read, namespaceId: 1, dword12: 7 },
      found,
    );
    expectSameBytes(found, data);
  });

  it("signal a shutdown only once the buffer is on flash", () => {
    const rig = Rig.tiny();
    rig.write(0, noise(random, 4 * KiB));
    rig.driver.beginShutdown();
    const shutdownStatus = () => (rig.driver.device.readRegister(Register.status) >> 2) & 3;
    expect([shutdownStatus(), rig.counters["programsBy.host"]]).to.deep.equal([1, 0]);
    rig.clock.runUntil(() => shutdownStatus() === 2);
    expect([shutdownStatus(), rig.counters["programsBy.host"]]).to.deep.equal([2, 1]);
  });
});

describe("NVMe admin commands", () => {
  it("identify the controller and its namespace", () => {
    const rig = Rig.tiny();
    const controller = page(rig, { opcode: 0x06, dword10: 1 });
    expect(controller.toString("latin1", 24, 64)).to.equal("nandlab simulated SSD".padEnd(40));
    expect([77, 512, 513, 516, 520, 525].map((at) => controller[at])).to.deep.equal([
      5, 0x66, 0x44, 1, 0x1d, 7,
    ]);
    const namespace = page(rig, { opcode: 0x06, namespaceId: 1 });
    expect(namespace.readBigUInt64LE(0)).to.equal(BigInt((9 * MiB) / 512));
    expect([25, 26, 130, 134].map((at) => namespace[at])).to.deep.equal([1, 0, 9, 12]);
    expect([...page(rig, { opcode: 0x06, dword10: 2 }).subarray(0, 8)]).to.deep.equal([
      1, 0, 0, 0, 0, 0, 0, 0,
    ]);
    expect([
      ...page(rig, { opcode: 0x06, namespaceId: 1, dword10: 3 }).subarray(0, 2),
    ]).to.deep.equal([3, 16]);
  });

  it("give SMART, OCP and vendor logs that agree", () => {
    const rig = Rig.tiny();
    for (let step = 0; step < 4; step++)
      rig.write(step * 128 * KiB, noise(random, 128 * KiB), { fua: true });
    rig.read(0, 512);
    const smart = logPage(rig, 0x02);
    expect([32, 48, 64, 80].map((at) => smart.readUInt32LE(at))).to.deep.equal([1, 2, 1, 4]);
    const ocp = logPage(rig, 0xc0);
    expect([0, 16].map((at) => ocp.readUInt32LE(at))).to.deep.equal([512 * KiB, 8 * KiB]);
    expect(ocp.readBigUInt64LE(504)).to.equal(0xafd514c97c6f4f9cn);
    const row = logPage(rig, LogId.counters, 64, { dword12: 128 });
    expect([row.toString("latin1", 0, 15), row.readUInt32LE(56)]).to.deep.equal([
      "flash.programs\0",
      64,
    ]);
  });

  it("warn in SMART at either temperature threshold, until a reset", () => {
    const warningsOf = (rig) => logPage(rig, 0x02)[0];
    expect(
      [69, 70].map((celsius) => warningsOf(Rig.tiny({ "flash.temperature": celsius }))),
    ).to.deep.equal([0, 2]);
    const rig = Rig.tiny({ "flash.temperature": 30 });
    const UNDER = 1 << 20;
    const threshold = (opcode, dword11) => admin(rig, { opcode, dword10: 0x04, dword11 });
    const thresholds = () => [0, UNDER].map((which) => threshold(0x0a, which).result);
    expect(thresholds()).to.deep.equal([343, 0]);
    const warnings = [303, 304, UNDER | 302, UNDER | 0xf0000 | 303].map((value) => {
      expect(threshold(0x09, value).status).to.equal(0);
      return warningsOf(rig);
    });
    expect([warnings, thresholds()]).to.deep.equal([
      [2, 0, 0, 2],
      [304, 303],
    ]);
    expect([2 << 20, 1 << 16].map((which) => threshold(0x09, which).status)).to.deep.equal([2, 2]);
    rig.driver.reconnect(rig.driver.device);
    expect([warningsOf(rig), ...thresholds()]).to.deep.equal([0, 343, 0]);
  });

  it("count the minutes spent too hot", () => {
    const minutesAt = (celsius) => {
      const rig = Rig.tiny({ "flash.temperature": celsius });
      rig.clock.idleUntil(200e9);
      return [192, 196].map((at) => logPage(rig, 0x02).readUInt32LE(at));
    };
    expect([30, 70, 85].map(minutesAt)).to.deep.equal([
      [0, 0],
      [3, 0],
      [0, 3],
    ]);
  });

  it("give the log of endurance group 1", () => {
    const rig = Rig.tiny({ "flash.endurance": 3000 });
    for (const offset of [0, 4 * KiB]) rig.write(offset, noise(random, 4 * KiB), { fua: true });
    const log = logPage(rig, 0x09, 512, { dword11: 1 << 16 });
    expect([0, 3, 4, 5].map((at) => log[at])).to.deep.equal([0, 100, 10, 0]);
    // 12 MiB of flash, 3,000 times over, is 37.7 GB.
    expect([32, 48, 64, 80, 96, 112, 160].map((at) => log.readUInt32LE(at))).to.deep.equal([
      38,
      0,
      1,
      1,
      0,
      2,
      9 * MiB,
    ]);
  });

  it("name the interrupt vector that Get Features asks about", () => {
    expect(admin(Rig.tiny(), { opcode: 0x0a, dword10: 0x09, dword11: 3 }).result).to.equal(3);
  });

  it("log failed commands, newest first", () => {
    const rig = Rig.tiny();
    rig.wait(rig.submit({ opcode: 0x7f }));
    rig.wait(rig.startRead(rig.capacityBytes, 512));
    const log = logPage(rig, 0x01, 128);
    expect([log[0], log[8], log.readUInt16LE(12) >> 1, log.readUInt32LE(16)]).to.deep.equal([
      2,
      1,
      0x80,
      rig.capacityBytes / 512,
    ]);
    expect([log[64], log.readUInt16LE(76) >> 1]).to.deep.equal([1, 0x01]);
  });

  it("switch the write cache off, so that writes wait for flash", () => {
    const rig = Rig.tiny();
    const feature = { dword10: Feature.volatileWriteCache };
    expect(rig.write(0, noise(random, 4 * KiB)).latencyNs).to.be.below(20e3);
    expect(admin(rig, { opcode: 0x09, ...feature, dword11: 0 }).status).to.equal(0);
    expect(admin(rig, { opcode: 0x0a, ...feature }).result).to.equal(0);
    expect(rig.counters["flash.programs"]).to.equal(1);
    expect(rig.write(0, noise(random, 4 * KiB)).latencyNs).to.be.above(1300e3);
  });

  it("format to 4096-byte blocks, and leave no data", () => {
    const rig = Rig.tiny();
    rig.write(0, noise(random, 8 * KiB), { fua: true });
    rig.write(8 * KiB, noise(random, 512));
    expect(admin(rig, { opcode: 0x80, namespaceId: 1, dword10: 1 }).status).to.equal(0);
    expect(page(rig, { opcode: 0x06, namespaceId: 1 }).readUInt32LE(0)).to.equal((9 * MiB) / 4096);
    rig.blockBytes = 4096;
    expectSameBytes(rig.read(0, 12 * KiB), Buffer.alloc(12 * KiB));
    rig.audit();
  });

  const queueOf16 = (id) => (15 << 16) | id;
  const refusals = [
    ["an unknown opcode", 0x001, { opcode: 0x7e }],
    ["an unknown Identify kind", 0x002, { opcode: 0x06, dword10: 0x77 }],
    ["Identify of namespace 2", 0x00b, { opcode: 0x06, namespaceId: 2 }],
    ["an SGL on the admin queue", 0x002, { opcode: 0x06, dword10: 1, flags: 0x40 }],
    ["a pointer to nowhere", 0x004, { opcode: 0x06, dword10: 1, dword7: 999 }],
    ["an unknown log page", 0x109, { opcode: 0x02, dword10: 0x7f }],
    ["a log offset past its end", 0x002, { opcode: 0x02, dword10: 0x02, dword12: 1024 }],
    ["an unaligned log offset", 0x002, { opcode: 0x02, dword10: 0x02, dword12: 2 }],
    ["the log of endurance group 2", 0x002, { opcode: 0x02, dword10: 0x09, dword11: 2 << 16 }],
    ["an unknown feature", 0x002, { opcode: 0x0a, dword10: 0x7f }],
    ["saving a feature", 0x10d, { opcode: 0x09, dword10: 0x80000006 | 0 }],
    ["changing a fixed feature", 0x10e, { opcode: 0x09, dword10: 2, dword11: 3 }],
    [
      "a controller feature for one namespace",
      0x10f,
      { opcode: 0x09, namespaceId: 1, dword10: 0x06 },
    ],
    ["a queue count after queues exist", 0x00c, { opcode: 0x09, dword10: 0x07 }],
    ["completion queue 0", 0x101, { opcode: 0x05, dword10: queueOf16(0), dword11: 1 }],
    ["a queue id in use", 0x101, { opcode: 0x05, dword10: queueOf16(1), dword11: 1 }],
    ["a queue id beyond those granted", 0x101, { opcode: 0x05, dword10: queueOf16(9), dword11: 1 }],
    ["a queue of one entry", 0x102, { opcode: 0x05, dword10: 2, dword11: 1 }],
    ["a scattered queue", 0x002, { opcode: 0x05, dword10: queueOf16(2) }],
    ["an unaligned queue", 0x013, { opcode: 0x05, dword6: 64, dword10: queueOf16(2), dword11: 1 }],
    [
      "an interrupt vector out of range",
      0x108,
      { opcode: 0x05, dword10: queueOf16(2), dword11: (5000 << 16) | 3 },
    ],
    [
      "a submission queue with no completion queue",
      0x100,
      { opcode: 0x01, dword10: queueOf16(2), dword11: (2 << 16) | 1 },
    ],
    ["deleting the admin queue", 0x101, { opcode: 0x00 }],
    ["deleting a queue that is not there", 0x101, { opcode: 0x04, dword10: 3 }],
    ["deleting a completion queue in use", 0x10c, { opcode: 0x04, dword10: 1 }],
    ["an unknown block format", 0x10a, { opcode: 0x80, namespaceId: 1, dword10: 2 }],
    [
      "a format with protection information",
      0x10a,
      { opcode: 0x80, namespaceId: 1, dword10: 0x20 },
    ],
    ["formatting namespace 0", 0x00b, { opcode: 0x80 }],
  ];
  for (const [what, status, fields] of refusals) {
    it(`refuse ${what}`, () =>
      expect(admin(Rig.tiny(), fields, Buffer.alloc(4096)).status).to.equal(status));
  }

  it("refuse a fifth pending event request", () => {
    const rig = Rig.tiny();
    for (let count = 0; count < 4; count++)
      rig.driver.adminQueue.submit(Object.assign(new SubmissionEntry(), { opcode: 0x0c }));
    expect(admin(rig, { opcode: 0x0c }).status).to.equal(0x105);
  });
});

describe("NVMe I/O commands", () => {
  it("follow a PRP list across scattered pages and list pages", () => {
    const rig = Rig.tiny();
    const { memory } = rig.driver;
    const data = noise(random, 16 * KiB);
    const first = Buffer.concat([Buffer.alloc(3584), data.subarray(0, 512)]);
    const pages = [0, 1, 2, 3].map((n) =>
      memory.map(Buffer.from(data.subarray(512 + n * 4096, 512 + (n + 1) * 4096))),
    );
    const [list, moreList] = [Buffer.alloc(4096), Buffer.alloc(4096)];
    [pages[0], memory.map(moreList)].forEach((address, n) =>
      list.writeBigUInt64LE(BigInt(address), 4080 + 8 * n),
    );
    pages.slice(1).forEach((address, n) => moreList.writeBigUInt64LE(BigInt(address), 8 * n));
    const pointers = { ...prp1(memory.map(first) + 3584), ...prp2(memory.map(list) + 4080) };
    rig.succeed(rig.submit({ opcode: 0x01, ...pointers, ...rig.blocks(1024, data.length) }));
    expectSameBytes(rig.read(1024, data.length), data);
  });

  it("compare", () => {
    const rig = Rig.tiny();
    const data = noise(random, 12 * KiB);
    rig.write(512, data, { fua: true });
    const compare = () =>
      rig.wait(rig.submit({ opcode: 0x05, ...rig.blocks(512, data.length) }, data)).status;
    expect(compare()).to.equal(0);
    data[9000] ^= 1;
    expect(compare()).to.equal(0x285);
  });

  it("deallocate only when asked to, and only if every range is good", () => {
    const rig = Rig.tiny();
    const data = noise(random, 16 * KiB);
    rig.write(0, data, { fua: true });
    rig.succeed(rig.startTrim([[0, 16 * KiB]], 0));
    expect(
      rig.wait(
        rig.startTrim([
          [rig.capacityBytes, 512],
          [0, 4 * KiB],
        ]),
      ).status,
    ).to.equal(0x80);
    rig.succeed(
      rig.startTrim([
        [512, 8 * KiB],
        [0, 0],
      ]),
    );
    expectSameBytes(rig.read(0, 16 * KiB), data.fill(0, 512, 512 + 8 * KiB));
  });

  it("put a write on flash before completing it only with FUA", () => {
    const rig = Rig.tiny();
    rig.write(0, noise(random, 4 * KiB));
    expect(rig.counters["flash.programs"]).to.equal(0);
    rig.write(64 * KiB, noise(random, 4 * KiB), { fua: true });
    expect(rig.counters["flash.programs"]).to.equal(1);
    rig.flush();
    expect(rig.counters["flash.programs"]).to.equal(2);
  });

  const refusals = [
    ["an unknown opcode", 0x001, { opcode: 0x7e }],
    ["namespace 0", 0x00b, { opcode: 0x02, namespaceId: 0 }],
    ["a read of all namespaces", 0x00b, { opcode: 0x02, namespaceId: -1 }],
    ["a block past the end", 0x080, { opcode: 0x02, dword10: (9 * MiB) / 512 }],
    ["the last block of 64 bits", 0x080, { opcode: 0x01, dword10: -1, dword11: -1 }],
    ["zeroes that run past the end", 0x080, { opcode: 0x08, dword12: 0xffff }],
    ["more than the transfer limit", 0x002, { opcode: 0x02, dword12: 256 }],
    ["a fused command", 0x002, { opcode: 0x02, flags: 0x41 }],
    ["an SGL of the wrong length", 0x00f, { opcode: 0x02, dword12: 1 }],
    ["an unknown SGL type", 0x011, { opcode: 0x02, dword9: 0x50 << 24 }],
    ["an unaligned PRP", 0x013, { opcode: 0x02, flags: 0, dword6: 2 }],
    ["a pointer to nowhere", 0x004, { opcode: 0x01, dword7: 999 }],
  ];
  for (const [what, status, fields] of refusals) {
    it(`refuse ${what}`, () => {
      const rig = Rig.tiny();
      expect(rig.wait(rig.submit(fields, Buffer.alloc(512))).status).to.equal(status);
      rig.audit();
    });
  }

  it("do not offer Compare without content", () => {
    const rig = Rig.tiny({}, { hasContent: false });
    expect(page(rig, { opcode: 0x06, dword10: 1 })[520] & 1).to.equal(0);
    expect(rig.wait(rig.submit({ opcode: 0x05 })).status).to.equal(0x001);
  });
});
