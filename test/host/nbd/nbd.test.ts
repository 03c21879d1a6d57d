import { expect } from "chai";
import { setTimeout } from "node:timers/promises";
import { Random } from "../../../sim/random";
import { KiB, MiB } from "../../../sim/units";
import { NBD, NbdClient, nbdRequest, serving, startServer, Wire } from "../../support/clients";
import { compressible, expectSameBytes, noise } from "../../support/data";
import { nandlab } from "../../support/files";
import { until } from "../../support/wait";

const random = new Random(1, "nbd");
const drive = { capacity: "64MiB", firmware: "lz4" };

describe("the NBD server", () => {
  it("writes, trims, zeroes, flushes and reads, and reports what it was asked", async () => {
    const { host, tenants } = await serving(drive, async ({ nbd }) => {
      const client = await NbdClient.to(nbd);
      const data = compressible(random, MiB);
      expect(client.capacityBytes).to.equal(64 * MiB);
      const errors = [
        await client.write(512, data, 1),
        await client.send(NBD.trim, 1024, 64 * KiB, 1),
        await client.send(NBD.zero, 512 * KiB, 1536),
        await client.send(NBD.flush),
      ];
      expect(errors).to.deep.equal([0, 0, 0, 0]);
      expectSameBytes(
        await client.read(512, MiB),
        data.fill(0, 512, 512 + 64 * KiB).fill(0, 512 * KiB - 512, 512 * KiB + 1024),
      );
    });
    expect(host).to.include({
      reads: 1,
      writes: 1,
      trims: 2,
      flushes: 1,
      bytesWritten: MiB,
      errors: 0,
    });
    expect(tenants.map(({ name, host }) => [name, host.reads])).to.deep.equal([
      ["nvme-tcp", 0],
      ["nbd", 1],
    ]);
  });

  it("answers a bad request with an error, and goes on", () =>
    serving(drive, async ({ nbd }) => {
      const client = await NbdClient.to(nbd);
      const errors = [
        await client.read(64 * MiB, 512),
        await client.read(2n ** 64n - 512n, 512),
        await client.read(64 * MiB - 1, 2),
        await client.read(0, 48 * MiB),
        await client.write(64 * MiB - 512, Buffer.alloc(1024)),
        await client.send(99),
        await client.send(NBD.trim, 0, 512, 0x80),
      ];
      expect(errors).to.deep.equal([22, 22, 22, 22, 28, 22, 22]);
      expectSameBytes(await client.read(0, 512), Buffer.alloc(512));
    }));

  it("drops only the connection that sends nonsense, too much, or half a write", () =>
    serving(drive, async ({ nbd }) => {
      const [good, garbled, huge, halting] = await Promise.all(
        [1, 2, 3, 4].map(() => NbdClient.to(nbd)),
      );
      const stranger = await Wire.to(nbd);
      stranger.socket.write("GET / HTTP/1.1\r\n\r\n");
      garbled.wire.socket.write(noise(random, 4096));
      huge.wire.socket.write(nbdRequest(NBD.write, 0, 2 ** 32 - 512));
      halting.wire.socket.end(Buffer.concat([nbdRequest(NBD.write, 0, 8192), noise(random, 4096)]));
      await until(() =>
        [stranger, garbled.wire, huge.wire, halting.wire].every(({ isClosed }) => isClosed),
      );
      expectSameBytes(await good.read(0, 8192), Buffer.alloc(8192));
    }));

  it("stops reading from a client that takes no replies, and goes on when it does", async () => {
    const flood = Buffer.concat(Array(2000).fill(nbdRequest(NBD.read, 0, MiB)));
    const readsAfter = async (then) => {
      const { host } = await serving(drive, async ({ nbd }) => {
        const { wire } = await NbdClient.to(nbd);
        wire.socket.removeAllListeners("data").pause().write(flood);
        await setTimeout(300);
        expect(await (await NbdClient.to(nbd)).send(NBD.flush)).to.equal(0);
        await then(wire.socket);
        wire.socket.destroy();
      });
      return host.reads;
    };
    expect(await readsAfter(() => {})).to.be.within(1, 40);
    expect(
      await readsAfter((socket) => until(() => socket.resume().bytesRead > 100 * MiB)),
    ).to.be.above(99);
  });

  it("makes the idlest of many such clients give way", () =>
    serving(drive, async ({ nbd }) => {
      const clients = await Promise.all(Array.from({ length: 10 }, () => NbdClient.to(nbd)));
      for (const { wire } of clients)
        wire.socket.write(Buffer.concat([nbdRequest(NBD.write, 0, 32 * MiB), Buffer.alloc(512)]));
      await until(() => clients.filter(({ wire }) => wire.isClosed).length >= 4);
      expect(await (await NbdClient.to(nbd)).write(0, Buffer.alloc(32 * MiB))).to.equal(0);
    }));

  it("completes no sooner than the simulated latency, unless it is unpaced", async () => {
    const slow = { ...drive, set: { "flash.programTime": "1s" } };
    const write = async ({ nbd }) => (await NbdClient.to(nbd)).write(0, noise(random, 4096), 1);
    const startMs = performance.now();
    await serving({ ...drive, set: { "flash.programTime": "300ms" }, unpaced: false }, write);
    expect(performance.now() - startMs).to.be.above(300);
    const { host } = await serving(slow, async (ports) => {
      for (let left = 200; left > 0; left--) await write(ports);
    });
    expect(host.seconds).to.be.above(200);
  });

  it("says when it cannot keep up", async () => {
    const set = {
      "cores.clock": "unlimited",
      "compression.codec": "deflate",
      "flash.programTime": "1us",
      "flash.channelBandwidth": "unlimited",
      "link.laneBandwidth": "unlimited",
      "ecc.bandwidth": "unlimited",
    };
    const { notices } = await serving({ ...drive, set, unpaced: false }, async ({ nbd }) =>
      (await NbdClient.to(nbd)).write(0, compressible(random, 16 * MiB), 1),
    );
    expect(notices.join()).to.match(/cannot keep up/);
  });
});

for (const blockBytes of [512, 4096]) {
  describe(`NBD requests for parts of ${blockBytes}-byte blocks`, () => {
    const formatted = { ...drive, set: { "nvme.blockSize": blockBytes } };
    const changeOf = (offset, bytes) => {
      const type = [NBD.write, NBD.write, NBD.zero, NBD.trim][random.below(4)];
      return {
        type,
        offset,
        data: type === NBD.write ? noise(random, bytes) : Buffer.alloc(bytes),
      };
    };

    it("are offered in the handshake", () =>
      serving(formatted, async ({ nbd }) => {
        const wire = await Wire.to(nbd);
        // The client's flags, then NBD_OPT_GO with no name and a request for the block sizes.
        const go = `00000003${Buffer.from("IHAVEOPT").toString("hex")}00000007000000080000000000010003`;
        wire.socket.write(Buffer.from(go, "hex"));
        await wire.read(18 + 20 + 12 + 20 + 2);
        const sizes = await wire.read(12);
        expect([0, 4, 8].map((at) => sizes.readUInt32BE(at))).to.deep.equal([1, 4096, 32 * MiB]);
      }));

    it("change and read just their own bytes, up to the drive's last", () =>
      serving(formatted, async ({ nbd }) => {
        const client = await NbdClient.to(nbd);
        const model = noise(random, 8 * blockBytes);
        const base = 64 * MiB - model.length;
        await client.write(base, model);
        const nearEdge = () =>
          Math.min(model.length, Math.max(0, random.below(9) * blockBytes + random.below(5) - 2));
        const span = () => [nearEdge(), nearEdge()].sort((a, b) => a - b);
        for (let left = 300; left > 0; left--) {
          const [from, to] = span();
          const { type, offset, data } = changeOf(base + from, to - from);
          const payload = type === NBD.write ? data : undefined;
          expect(await client.send(type, offset, data.length, left % 2, payload)).to.equal(0);
          data.copy(model, from);
          const [start, end] = span();
          expectSameBytes(await client.read(base + start, end - start), model.subarray(start, end));
          expectSameBytes(await client.read(base, model.length), model);
        }
      }));

    it("lose nothing when several connections have them in flight in the same blocks", () =>
      serving(formatted, async ({ nbd }) => {
        const clients = await Promise.all([1, 2, 3].map(() => NbdClient.to(nbd)));
        const model = noise(random, 6 * blockBytes);
        await clients[0].write(0, model);
        const shares = clients.map(() => []);
        for (let at = 0; at < model.length;) {
          const most = random.below(40) === 0 ? 2 * blockBytes : 40;
          const change = changeOf(at, Math.min(model.length - at, 1 + random.below(most)));
          shares[random.below(3)].push(change);
          at += change.data.copy(model, at);
        }
        const errors = await Promise.all(clients.map((one, at) => one.sendTogether(shares[at])));
        expect(new Set(errors.flat())).to.deep.equal(new Set([0]));
        expectSameBytes(await clients[0].read(0, model.length), model);
      }));

    it("do not undo a change to the whole block that is in flight beside them", () =>
      serving(formatted, async ({ nbd }) => {
        const client = await NbdClient.to(nbd);
        for (let round = 0; round < 40; round++) {
          await client.write(0, noise(random, blockBytes), 1);
          const pair = [changeOf(0, 1), changeOf(0, blockBytes)];
          const errors = await client.sendTogether(round % 2 ? pair : pair.toReversed());
          expect(errors).to.deep.equal([0, 0]);
          expectSameBytes(await client.read(1, blockBytes - 1), pair[1].data.subarray(1));
        }
      }));

    it("count as the client's requests, and reach flash before the reply with FUA", async () => {
      const { host, flash } = await serving(formatted, async ({ nbd }) => {
        const client = await NbdClient.to(nbd);
        for (const at of [1, 11, 21]) await client.write(at, noise(random, 10), 1);
      });
      expect(host).to.include({ reads: 0, writes: 3, bytesWritten: 30, errors: 0 });
      expect(flash.programsBy.host).to.equal(3);
    });
  });
}

describe("nandlab serve", () => {
  for (const signal of ["SIGINT", "SIGTERM"]) {
    it(`shuts down on ${signal}, and prints the report`, async () => {
      const server = await startServer("--capacity", "16MiB", "--json", "-");
      await (await NbdClient.to(server.nbd)).write(0, noise(random, 8192));
      const { status, stdout } = await server.stop(signal);
      expect([status, JSON.parse(stdout).flash.programsBy.host]).to.deep.equal([0, 1]);
    });
  }

  it("names a port that is taken, or is none", () =>
    serving(drive, async ({ nbd }) => {
      expect(nandlab("serve", "--nbd", String(nbd)))
        .to.include({ status: 2 })
        .and.property("stderr")
        .matches(/port is in use/);
      expect(nandlab("serve", "--nvme-tcp", "70000").stderr).to.match(
        /--nvme-tcp: "70000" is not a port/,
      );
    }));
});
