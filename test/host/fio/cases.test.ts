// Jobs that were once misread, each of a kind.
import { expect } from "chai";
import { join } from "node:path";
import { run } from "../../../index";
import { KiB, MiB } from "../../../sim/units";
import { ROOT } from "../../support/files";
import { requestsOf } from "../../support/requests";

const pathOf = (name) => join(ROOT, "test", "fixtures", "fio", `${name}.fio`);
const runCase = (name, capacity = "256MiB") => run(pathOf(name), { capacity });

/** How often each 4 KiB block is written. */
function writesByBlock(name) {
  const counts = new Map();
  for (const { offset, bytes } of requestsOf(pathOf(name), {}, 256 * MiB))
    for (let at = offset; at < offset + bytes; at += 4 * KiB)
      counts.set(at, (counts.get(at) ?? 0) + 1);
  return counts;
}

describe("the fio case", () => {
  const counts = {
    "fsync-alias": { writes: 256, flushes: 31 },
    holes: { writes: 128 },
    "verify-pattern": { writes: 256, reads: 256, verifyFailures: 0 },
    "filesize-offset": { bytesWritten: 8 * MiB },
    "verify-iosize": { writes: 512, reads: 512, verifyFailures: 0 },
    "refused-harmless": { reads: 256 },
  };
  for (const [name, expected] of Object.entries(counts))
    it(`${name} has fio's counts`, async () =>
      expect((await runCase(name)).host).to.include(expected));

  for (const [name, blocks] of Object.entries({
    lfsr: 4096,
    "bssplit-map": 4096,
    "own-files": 8192,
  })) {
    it(`${name} writes each of ${blocks} blocks once`, () => {
      const writes = writesByBlock(name);
      expect([writes.size, Math.max(...writes.values())]).to.deep.equal([blocks, 1]);
    });
  }

  it("own-files has nothing overwritten in the buffer", async () => {
    expect((await runCase("own-files")).writeAmplification).to.be.closeTo(1, 0.005);
  });

  it("loops-order goes in one order, so GC finds empty blocks", async () => {
    const offsets = requestsOf(pathOf("loops-order"), {}, 64 * MiB).map(({ offset }) => offset);
    expect(offsets.slice(16384).join()).to.equal(offsets.slice(0, 2 * 16384).join());
    expect((await runCase("loops-order", "64MiB")).writeAmplification).to.be.closeTo(1, 0.005);
  });

  it("rate-one-direction holds back only the writes", async () => {
    const { host } = await runCase("rate-one-direction");
    expect(host.writes).to.equal(100);
    expect(host.reads).to.be.above(5000);
  });

  it("ramp-size measures its whole size after the ramp", async () => {
    const { host, latencyUs, notices } = await runCase("ramp-size");
    expect(host.writes).to.equal(256);
    expect(latencyUs.write.mean).to.be.above(0);
    expect(notices.join()).to.include(
      "differs from fio: its size counts from the end of its ramp_time",
    );
  });

  it("refused-include takes its depth from the other file", async () => {
    const { host, latencyUs } = await runCase("refused-include");
    expect(host.reads).to.equal(256);
    expect((host.iops * latencyUs.read.mean) / 1e6).to.be.closeTo(4, 0.2);
  });

  it("refused-ncpus says how many processors it took", async () => {
    const { host, notices } = await runCase("refused-ncpus");
    expect(host.reads).to.equal(4 * 256);
    expect(notices.join()).to.include("Took $ncpus to be 4");
  });
});
