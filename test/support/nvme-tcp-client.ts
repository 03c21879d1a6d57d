import { expect } from "chai";
import { crc32c } from "../../nvme/tcp/crc32c";
import { KiB } from "../../sim/units";
import { Wire } from "./clients";

// Laid out here from the specification, apart from the target's own tables.

export const NQN = "nqn.2026-12.dev.nandlab:drive0";
const NOTHING = Buffer.alloc(0);

export function dwords(bytes, values) {
  const buffer = Buffer.alloc(bytes);
  for (const [at, value] of Object.entries(values)) buffer.writeUInt32LE(value >>> 0, Number(at));
  return buffer;
}

export class Queue {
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

export async function attach(port, { hasDigests = false, ...options } = {}) {
  const [admin, io] = [await Queue.to(port, hasDigests), await Queue.to(port, hasDigests)];
  const { result: controller } = await admin.connect(0, 0xffff, options);
  await admin.configure(0x460001);
  if (!options.nqn?.endsWith("discovery"))
    expect((await io.connect(1, controller, options)).status).to.equal(0);
  return { admin, io, controller };
}

export const write = (block, bytes) => ({ 0: 1, 4: 1, 40: block, 48: bytes / 512 - 1 });
export const read = (io, block, bytes) => io.command({ ...write(block, bytes), 0: 2 }, { bytes });
export const identify = async (admin, kind) =>
  (await admin.command({ 0: 6, 4: kind === 1 ? 0 : 1, 40: kind }, { bytes: 4096 })).data;
export const setFeature = (admin, id, value) => admin.command({ 0: 9, 40: id, 44: value });
export const getFeature = async (admin, id, which = 0) =>
  (await admin.command({ 0: 0x0a, 40: id, 44: which })).result;
