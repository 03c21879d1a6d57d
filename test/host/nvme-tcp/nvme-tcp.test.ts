import { expect } from "chai";
import { join } from "node:path";
import { crc32c } from "../../../nvme/tcp/crc32c";
import { Random } from "../../../sim/random";
import { KiB } from "../../../sim/units";
import { NbdClient, serving } from "../../support/clients";
import { expectSameBytes, noise } from "../../support/data";
import { directoryWith, refusal } from "../../support/files";
import {
  attach,
  dwords,
  getFeature,
  identify,
  NQN,
  Queue,
  read,
  setFeature,
  write,
} from "../../support/nvme-tcp-client";
import { until } from "../../support/wait";

const random = new Random(1, "nvme-tcp");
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

  it("starts with FDP on if it is asked to, and so does its image from then on", async () => {
    const image = join(directoryWith(), "drive.img");
    const featureWith = async (options) => {
      let value;
      await serving({ capacity: "16MiB", ...options }, async ({ nvmeTcp }) => {
        value = await getFeature((await attach(nvmeTcp)).admin, 0x1d);
      });
      return value;
    };
    expect([await featureWith({}), await featureWith({ fdp: true })]).to.deep.equal([0, 1]);
    expect([
      await featureWith({ image, fdp: "initial" }),
      await featureWith({ image }),
    ]).to.deep.equal([0x101, 0x101]);
    expect(await refusal(featureWith({ fdp: "yes" }))).to.match(/--fdp: "yes" is not one of/);
  });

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

  it("goes by the name that it is given, and by no other", async () => {
    const nqn = "nqn.2030-01.com.example:second";
    await serving({ capacity: "16MiB", nqn }, async ({ nvmeTcp }) => {
      const { admin } = await attach(nvmeTcp, { nqn });
      const finder = await attach(nvmeTcp, { nqn: "nqn.2014-08.org.nvmexpress.discovery" });
      const log = await finder.admin.command({ 0: 2, 40: 0x70 | (511 << 16) }, { bytes: 2048 });
      expect([
        (await identify(admin, 1)).indexOf(`${nqn}\0`),
        log.data.indexOf(`${nqn}\0`),
      ]).to.deep.equal([768, 1280]);
      expect((await (await Queue.to(nvmeTcp)).connect(0)).status).to.equal(0x182);
    });
    const names = ["", "drive1", "nqn.2030-13.a:b", `${nqn} x`, `${nqn},x`, `${nqn}é`, `${nqn}\n`];
    for (const bad of [...names, nqn.padEnd(224, "x"), "nqn.2014-08.org.nvmexpress.discovery"])
      expect(await refusal(serving({ nqn: bad }, async () => {}))).to.match(/^--nqn: /);
    expect(await refusal(serving({ nqn, nvmeTcp: undefined }, async () => {}))).to.match(
      /Add --nvme-tcp/,
    );
  });

  describe("forgets a host's settings", () => {
    const settingsOf = async (admin) => [
      await getFeature(admin, 0x06),
      await getFeature(admin, 0x04),
      await getFeature(admin, 0x0b),
      await getFeature(admin, 0x1d, 1),
      (await admin.command({ 0: 0x1a, 4: 1, 40: 15, 44: 1 }, { bytes: 64 })).data[32],
    ];
    const change = async (admin, directive) => {
      await setFeature(admin, 0x06, 0);
      await setFeature(admin, 0x04, 320);
      await setFeature(admin, 0x0b, 2);
      if (directive === 2) await admin.command({ 0: 9, 40: 0x1d, 44: 1, 48: 1 });
      await admin.command({ 0: 0x19, 4: 1, 44: 1, 48: (directive << 8) | 1 });
    };
    const resets = {
      "when it clears CC.EN": async ({ admin }) => {
        await admin.configure(0);
        await admin.configure(0x460001);
        return admin;
      },
      "when its association ends": async ({ admin, io }, port) => {
        admin.wire.socket.destroy();
        await until(() => io.wire.isClosed);
        return (await attach(port)).admin;
      },
    };
    for (const [when, reset] of Object.entries(resets)) {
      it(when, () =>
        withTarget(async (port) => {
          await attach(port);
          for (const directive of [1, 2]) {
            const host = await attach(port);
            await change(host.admin, directive);
            const changed = await settingsOf(host.admin);
            expect(await settingsOf(await reset(host, port))).to.deep.equal([1, 343, 0, 0, 1]);
            expect(changed).to.deep.equal([0, 320, 2, directive - 1, 1 | (1 << directive)]);
          }
        }),
      );
    }

    it("even those that it set just before", () =>
      withTarget(async (port) => {
        const { admin } = await attach(port);
        const commands = [
          { 0: 9, 40: 6, 44: 0 },
          { 0: 0x7f, 44: 0x14, 48: 0 },
        ];
        admin.wire.socket.write(Buffer.concat(commands.map((fields) => admin.capsule(fields))));
        await admin.outcome();
        await admin.outcome();
        await admin.configure(0x460001);
        expect(await getFeature(admin, 0x06)).to.equal(1);
      }));

    it("but not for another host's reset", () =>
      withTarget(async (port) => {
        const [careful, other] = [await attach(port), await attach(port)];
        await setFeature(careful.admin, 0x06, 0);
        await setFeature(other.admin, 0x06, 0);
        await other.admin.configure(0);
        expect(await getFeature(careful.admin, 0x06)).to.equal(0);
      }));
  });

  it("answers for its own features as for the drive's, and calls its namespace shared", () =>
    withTarget(async (port) => {
      const admin = await Queue.to(port);
      await admin.connect(0);
      await admin.configure(0x460001);
      await setFeature(admin, 0x07, 0x10001);
      const selections = [];
      for (const select of [0, 1, 3])
        selections.push(await getFeature(admin, 0x07 | (select << 8)));
      expect(selections).to.deep.equal([0x10001, 0x3f003f, 4]);
      expect((await setFeature(admin, 0x07, 0xffffffff)).status).to.equal(0x02);
      expect((await setFeature(admin, 0x8000000b, 1)).status).to.equal(0x10d);
      expect((await identify(admin, 0))[30]).to.equal(1);
    }));

  describe("given a write by a host that has yet to look at the namespace", () => {
    const data = noise(random, 16 * KiB);
    const put = async (io) => (await io.command(write(0, data.length), { send: data })).status;
    async function reconnectAsLinux(port) {
      const [admin, io] = [await Queue.to(port), await Queue.to(port)];
      const { result: controller } = await admin.connect(0, 0xffff, { keepAliveMs: 60_000 });
      await admin.configure(0x460001);
      await identify(admin, 1);
      await setFeature(admin, 0x07, 0);
      await io.connect(1, controller);
      return { admin, io };
    }

    it("refuses it from a stranger, and from a host that has shut down", () =>
      withTarget(async (port) => {
        const { admin, io } = await reconnectAsLinux(port);
        expect(await put(io)).to.equal(0x0b);
        await identify(admin, 3);
        expect(await put(io)).to.equal(0x0b);
        await admin.configure(0x464001);
        expect(await put((await reconnectAsLinux(port)).io)).to.equal(0x0b);
      }));

    it("hands it back to a host that it knows, once that has looked", () =>
      withTarget(async (port) => {
        await identify((await attach(port)).admin, 3);
        const { admin, io } = await reconnectAsLinux(port);
        const early = put(io);
        await identify(admin, 2);
        await identify(admin, 3);
        expect(await early).to.equal(0x300);
        expectSameBytes((await read(io, 0, 512)).data, Buffer.alloc(512));
        expect(await put(io)).to.equal(0);
      }));

    it("carries it out if a host that its image knows never looks", async () => {
      const options = { capacity: "4MiB", image: join(directoryWith(), "drive.img") };
      await serving(options, async ({ nvmeTcp }) => identify((await attach(nvmeTcp)).admin, 3));
      await serving(options, async ({ nvmeTcp }) => {
        const { io } = await reconnectAsLinux(nvmeTcp);
        expect(await put(io)).to.equal(0);
        expectSameBytes((await read(io, 0, data.length)).data, data);
      });
    });
  });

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
