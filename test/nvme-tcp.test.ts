import { expect } from "chai";
import { crc32c } from "../nvme/tcp/crc32c";
import { Random } from "../sim/random";
import { KiB } from "../sim/units";
import { NbdClient, serving, Wire } from "./support/clients";
import { expectSameBytes, noise } from "./support/data";
import { until } from "./support/wait";

// Laid out here from the specification, apart from the target's own tables.

const random = new Random(1, "nvme-tcp");
const NQN = "nqn.2026-12.dev.nandlab:drive0";
const NOTHING = Buffer.alloc(0);

function dwords(bytes, values) {
  const buffer = Buffer.alloc(bytes);
  for (const [at, value] of Object.entries(values)) buffer.writeUInt32LE(value >>> 0, Number(at));
  return buffer;
}

class Queue {
  wire;
  hasDigests;
  requests = 0;

  static async to(port, hasDigests = false) {
    const queue = Object.assign(new Queue(), { wire: await Wire.to(port), hasDigests });
    queue.wire.socket.write(dwords(128, { 0: 128 << 16, 4: 128, 8: hasDigests ? 3 << 24 : 0 }));
    expect((await queue.wire.read(128))[0]).to.equal(1);
    return queue;
  }

  pdu(type, header, data = NOTHING) {
    const digest = (bytes) =>
      this.hasDigests && bytes.length > 0 ? dwords(4, { 0: crc32c(bytes) }) : NOTHING;
    const dataAt = header.length + digest(header).length;
    header.set([
      type,
      this.hasDigests ? (data.length > 0 ? 3 : 1) : 0,
      header.length,
      data.length > 0 ? dataAt : 0,
    ]);
    header.writeUInt32LE(dataAt + data.length + digest(data).length, 4);
    return Buffer.concat([header, digest(header), data, digest(data)]);
  }

  /** `fields` are dwords by their offset in the command. */
  capsule(fields, { send = NOTHING, bytes = send.length } = {}) {
    const isInside = send.length > 0 && send.length <= 8 * KiB;
    const command = dwords(64, {
      32: bytes,
      36: (isInside ? 0x01 : 0x5a) << 24,
      ...fields,
      0: fields[0] | 0x4000 | (0xbeef << 16),
    });
    return this.pdu(4, Buffer.concat([Buffer.alloc(8), command]), isInside ? send : NOTHING);
  }

  command(fields, transfer = {}) {
    this.wire.socket.write(this.capsule(fields, transfer));
    return this.outcome(transfer.send);
  }

  async outcome(send?) {
    for (let data; ;) {
      const common = await this.wire.read(8);
      const pdu = Buffer.concat([common, await this.wire.read(common.readUInt32LE(4) - 8)]);
      if (pdu[0] === 3) return { fatal: pdu.readUInt16LE(8) };
      if (this.hasDigests) expect(pdu.readUInt32LE(24)).to.equal(crc32c(pdu.subarray(0, 24)));
      expect(pdu.readUInt16LE(pdu[0] === 5 ? 20 : 8)).to.equal(0xbeef);
      if (pdu[0] === 5)
        return { status: (pdu.readUInt16LE(22) >> 1) & 0x7ff, result: pdu.readUInt32LE(8), data };
      if (pdu[0] === 7) data = pdu.subarray(pdu[3], pdu[3] + pdu.readUInt32LE(16));
      for (let at = 0; pdu[0] === 9 && at < send.length; at += 16 * KiB) {
        this.wire.socket.write(
          this.pdu(
            6,
            dwords(24, { 8: pdu.readUInt32LE(8), 12: at, 16: 16 * KiB }),
            send.subarray(at, at + 16 * KiB),
          ),
        );
        this.requests++;
      }
    }
  }

  connect(id, controller = 0xffff, { nqn = NQN, keepAliveMs = 0 } = {}) {
    const send = dwords(1024, { 16: controller });
    send.write(nqn, 256);
    send.write("nqn.2014-08.org.nvmexpress:test", 512);
    return this.command({ 0: 0x7f, 4: 1, 40: id << 16, 44: 31, 48: keepAliveMs }, { send });
  }

  configure(value) {
    return this.command({ 0: 0x7f, 4: 0, 44: 0x14, 48: value });
  }
}

async function attach(port, { hasDigests = false, ...options } = {}) {
  const [admin, io] = [await Queue.to(port, hasDigests), await Queue.to(port, hasDigests)];
  const { result: controller } = await admin.connect(0, 0xffff, options);
  await admin.configure(0x460001);
  if (options.nqn === undefined) expect((await io.connect(1, controller)).status).to.equal(0);
  return { admin, io, controller };
}

const write = (block, bytes) => ({ 0: 1, 4: 1, 40: block, 48: bytes / 512 - 1 });
const read = (io, block, bytes) => io.command({ ...write(block, bytes), 0: 2 }, { bytes });
const withTarget = (work) =>
  serving({ capacity: "16MiB" }, ({ nvmeTcp, nbd }) => work(nvmeTcp, nbd));

describe("the NVMe/TCP target", () => {
  it("computes CRC32C as RFC 3720 does", () => {
    expect([crc32c(Buffer.alloc(32)), crc32c(Buffer.from("123456789"))]).to.deep.equal([
      0x8a9136aa, 0xe3069283,
    ]);
  });

  for (const hasDigests of [false, true]) {
    it(`takes data in the capsule and by R2T, which NBD then sees, ${hasDigests ? "with" : "without"} digests`, () =>
      withTarget(async (port, nbd) => {
        const { io } = await attach(port, { hasDigests });
        const data = noise(random, 68 * KiB);
        await io.command(write(0, 4 * KiB), { send: data.subarray(0, 4 * KiB) });
        await io.command(write(8, 64 * KiB), { send: data.subarray(4 * KiB) });
        expect(io.requests).to.equal(4);
        expectSameBytes((await read(io, 0, data.length)).data, data);
        expectSameBytes(await (await NbdClient.to(nbd)).read(0, data.length), data);
      }));
  }

  it("tells a host where the drive is", () =>
    withTarget(async (port) => {
      const { admin } = await attach(port, { nqn: "nqn.2014-08.org.nvmexpress.discovery" });
      const { data } = await admin.command({ 0: 2, 40: 0x70 | (511 << 16) }, { bytes: 2048 });
      const text = (at) => data.toString("latin1", at, at + 32).replace(/[\0 ]+$/, "");
      expect([data[8], text(1056), text(1280), text(1536)]).to.deep.equal([
        1,
        String(port),
        NQN,
        "127.0.0.1",
      ]);
    }));

  it("gives each host its own controller, whose reset ends only its own queues", () =>
    withTarget(async (port) => {
      const [first, second] = [await attach(port), await attach(port)];
      const { data } = await second.admin.command({ 0: 6, 40: 1 }, { bytes: 4096 });
      expect(data.readUInt16LE(78)).to.equal(second.controller).and.not.equal(first.controller);
      await first.admin.configure(0);
      await until(() => first.io.wire.isClosed);
      expect((await read(second.io, 0, 512)).status).to.equal(0);
      expect((await first.admin.command({ 0: 6, 40: 1 }, { bytes: 4096 })).status).to.equal(0x0c);
    }));

  it("lets go of a host that sends no keep-alive", () =>
    withTarget(async (port) => {
      const { admin, io } = await attach(port, { keepAliveMs: 1 });
      await until(() => admin.wire.isClosed && io.wire.isClosed);
      expect((await read((await attach(port)).io, 0, 512)).status).to.equal(0);
    }));

  it("refuses bad commands with their status", () =>
    withTarget(async (port) => {
      const { admin, io, controller } = await attach(port, { hasDigests: true });
      const stranger = await Queue.to(port);
      const corrupt = io.capsule(write(0, 512), { send: noise(random, 512) });
      corrupt[100] ^= 1;
      io.wire.socket.write(corrupt);
      const outcomes = [
        await io.outcome(),
        await read(stranger, 0, 512),
        await stranger.connect(0, 0xffff, { nqn: "nqn.other" }),
        await stranger.connect(1, controller + 1),
        await stranger.connect(1, controller),
        await read(io, 2 ** 30, 512),
        await io.command({ ...write(0, 512), 0: 2 }, { bytes: 2 ** 31 }),
        await io.command({ ...write(0, 4096), 0: 2 }, { bytes: 512 }),
        // With no data, its pointer would name the host's own rings.
        await io.command({ ...write(0, 512), 28: 1 }),
        await admin.command({ 0: 5, 28: 1, 40: 0x10002, 44: 1 }),
      ];
      expect(outcomes.map(({ status }) => status)).to.deep.equal([
        0x22, 0x0c, 0x182, 0x182, 0x0c, 0x80, 0x02, 0x0f, 0x04, 0x01,
      ]);
      expectSameBytes((await read(io, 0, 512)).data, Buffer.alloc(512));
    }));

  it("ends only the connection that breaks the protocol", () =>
    withTarget(async (port) => {
      const good = await attach(port);
      const breaches = [
        [1, () => dwords(8, { 0: 0x55 })],
        [1, (io) => io.pdu(6, dwords(24, { 16: 512 }), Buffer.alloc(512))],
        [2, () => dwords(128, { 0: 128 << 16, 4: 128 })],
        [3, (io) => io.capsule({ 0: 0, 4: 1 }).fill(0, 72)],
        [5, (io) => io.pdu(4, Buffer.alloc(72), Buffer.alloc(64 * KiB))],
      ];
      for (const [fatal, make] of breaches) {
        const { io } = await attach(port, { hasDigests: true });
        io.wire.socket.write(make(io));
        expect(await io.outcome()).to.deep.equal({ fatal });
        await until(() => io.wire.isClosed);
      }
      for (let round = 0; round < 100; round++) {
        const { admin, io } = await attach(port);
        const queue = round % 2 === 0 ? admin : io;
        const pdu = queue.capsule(
          { 0: random.below(32), 4: 1, 40: random.below(256), 48: 7 },
          { bytes: 4096 },
        );
        for (let flips = 3; flips > 0; flips--) pdu[random.below(pdu.length)] = random.below(256);
        queue.wire.socket.write(pdu.subarray(0, 40 + random.below(80)));
        for (const { wire } of [admin, io]) wire.socket.end();
      }
      expect((await read(good.io, 0, 512)).status).to.equal(0);
    }));

  it("stops reading from a host that takes no data", async () => {
    const { host } = await withTarget(async (port) => {
      const [deaf, good] = [await attach(port), await attach(port)];
      const request = deaf.io.capsule({ ...write(0, 128 * KiB), 0: 2 }, { bytes: 128 * KiB });
      deaf.io.wire.socket.pause().write(Buffer.concat(Array(20_000).fill(request)));
      for (let left = 100; left > 0; left--) await good.io.command({ 0: 0, 4: 1 });
    });
    expect(host.reads).to.be.within(1, 400);
  });
});
