import { expect } from "chai";
import { createHash } from "node:crypto";
import { existsSync, linkSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { crc32, gunzipSync } from "node:zlib";
import { compare, run } from "../index";
import { Random } from "../sim/random";
import { KiB, MiB } from "../sim/units";
import { NBD, NbdClient, serving, startServer } from "./support/clients";
import { expectSameBytes, noise, stockPhrases } from "./support/data";
import { directoryWith, fileWith, job, nandlab, refusal } from "./support/files";

const random = new Random(1, "image");
const newPath = () => join(directoryWith(), "drive.img");
const writes = () => job("rw=randwrite bs=4k iodepth=8 io_size=1m");
const reads = () => job("rw=read bs=64k");
const hashOf = (bytes) => createHash("sha256").update(bytes).digest("hex");

async function madeImage(options = {}) {
  const image = newPath();
  await run(writes(), { image, capacity: "4MiB", ...options });
  return image;
}

async function contentsOf(image) {
  let bytes;
  await serving({ image, snapshot: true }, async ({ nbd }) => {
    const client = await NbdClient.to(nbd);
    bytes = await client.read(0, client.capacityBytes);
  });
  return bytes;
}

describe("an image", () => {
  it("keeps data, wear and settings from one use to the next", async () => {
    const image = newPath();
    const options = { image, board: "reference", firmware: "pensieve", capacity: "8MiB" };
    const first = await run(writes(), { ...options, precondition: "steady" });
    const data = stockPhrases(random, MiB);
    await serving({ image }, async ({ nbd }) => (await NbdClient.to(nbd)).write(0, data));
    const [bare, repeated] = [
      await run(reads(), { image, verify: true }),
      await run(reads(), options),
    ];
    expectSameBytes((await contentsOf(image)).subarray(0, MiB), data);
    for (const { settings, drive } of [bare, repeated])
      expect([settings, drive]).to.deep.equal([first.settings, first.drive]);
    expect(bare.flash.eraseCounts.max).to.be.at.least(first.flash.eraseCounts.max).and.above(0);
    expect(bare.health).to.include({ powerCycles: 3, unsafeShutdowns: 0 });
    expect([bare.recoveries[0].cause, bare.host.verifyFailures]).to.deep.equal(["image", 0]);
  });

  it("takes disk space only for what has been programmed", async () => {
    const { size, blocks } = statSync(await madeImage({ capacity: "16GiB" }));
    expect(blocks * 512).to.be.below(size / 1000);
  });

  it("is left as it was by a snapshot, and by a comparison", async () => {
    const image = await madeImage();
    const before = hashOf(readFileSync(image));
    await run(writes(), { image, snapshot: true, powerCuts: 2 });
    const { runs } = await compare(writes(), {
      image,
      sweep: { "gc.victim": ["greedy", "fifo"] },
      workers: 1,
    });
    expect(runs.map(({ health }) => health.powerCycles)).to.deep.equal([2, 2]);
    expect(hashOf(readFileSync(image))).to.equal(before);
  });

  it("is locked against a second opener, by any name, until its holder dies", async () => {
    const [image, alias] = [newPath(), newPath()];
    const server = await startServer("--image", image, "--capacity", "4MiB");
    linkSync(image, alias);
    expect(await refusal(run(writes(), { image: alias }))).to.match(
      /drive.img: the image is in use/,
    );
    await server.stop("SIGKILL");
    expect((await run(writes(), { image })).health.unsafeShutdowns).to.equal(1);
  });

  it("holds all that was flushed after kill -9 in the middle of writing", async () => {
    const image = newPath();
    const expected = Buffer.alloc(2 * MiB);
    for (let round = 0; round < 3; round++) {
      const server = await startServer(
        "--image",
        image,
        "--capacity",
        "4MiB",
        "--firmware",
        "pensieve",
        "--unpaced",
        "--set",
        "power.capacitor=true",
      );
      const [client, other] = [await NbdClient.to(server.nbd), await NbdClient.to(server.nbd)];
      const churning = (async () => {
        while (
          (await other.write(2 * MiB + 4 * KiB * random.below(256), noise(random, 256 * KiB))) === 0
        );
      })();
      for (let left = 20; left > 0; left--) {
        const [offset, data] = [4 * KiB * random.below(480), stockPhrases(random, 64 * KiB)];
        await client.write(offset, data);
        data.copy(expected, offset);
      }
      expect(await client.send(NBD.flush)).to.equal(0);
      await Promise.all([server.stop("SIGKILL"), churning]);
      expectSameBytes((await contentsOf(image)).subarray(0, 2 * MiB), expected);
    }
  });

  it("is not made when the run is refused", async () => {
    const image = newPath();
    await refusal(run(fileWith("t", "0 0 8 8 1\n1 2\n2 0 8 8 1"), { image }));
    expect(nandlab("run", "rand-write", "--image", image, "--json", image).stderr).to.match(
      /also an input/,
    );
    expect(readdirSync(dirname(image))).to.deep.equal([]);
    expect(await refusal(run(writes(), { image, snapshot: true }))).to.match(/no such file/);
    expect(existsSync(image)).to.equal(false);
  });

  describe("is refused and left untouched", () => {
    let sound;
    before(async () => (sound = readFileSync(await madeImage())));
    const edited = (edit, isResealed = false) => {
      const bytes = Buffer.from(sound);
      edit(bytes);
      if (isResealed) bytes.writeUInt32LE(crc32(bytes.subarray(0, 4092)), 4092);
      return bytes;
    };
    const flipIn = (section, at) =>
      edited((bytes) => (bytes[Number(bytes.readBigUInt64LE(80 + 64 * section)) + at] ^= 1));
    const withSection = (isOptional) =>
      edited((bytes) => {
        bytes.write("later", 64 + 64 * bytes[20]);
        bytes[100 + 64 * bytes[20]++] = isOptional;
      }, true);
    const cases = {
      "if it is foreign": [() => noise(random, 8192), /not a nandlab image/],
      "if it is empty": [() => Buffer.alloc(0), /it is empty/],
      "if it is cut off": [() => sound.subarray(0, sound.length - 1), /cut off/],
      "if only its start is left": [() => sound.subarray(0, 100), /cut off/],
      "if it is newer": [() => edited((bytes) => (bytes[16] = 2)), /format 2.*Upgrade/],
      "if it has a section that is needed and unknown": [
        () => withSection(0),
        /section "later".*Upgrade/,
      ],
      "if its header is damaged": [
        () => edited((bytes) => (bytes[90] ^= 1)),
        /damaged, in its header/,
      ],
      "if its state is damaged": [() => flipIn(0, 9), /damaged, in its state/],
      "if its block table is damaged": [() => flipIn(1, 4), /damaged, in the row of block 0/],
      "if a page is damaged": [() => flipIn(2, 99), /damaged, in page 0 of block 0/],
      "if its settings are damaged": [() => flipIn(3, 20), /damaged, in its settings/],
      "for another codec": [
        () => sound,
        /compression.codec=none, which cannot change to lz4/,
        { firmware: "lz4" },
      ],
      "for another capacity": [
        () => sound,
        /capacity=4MiB, which cannot change/,
        { capacity: "8MiB" },
      ],
    };
    for (const [name, [make, message, options]] of Object.entries(cases)) {
      it(name, async () => {
        const bytes = make();
        const image = fileWith("drive.img", bytes);
        expect(await refusal(run(writes(), { image, ...options }))).to.match(message);
        expectSameBytes(readFileSync(image), bytes);
      });
    }

    it("but not for a section that may be passed over", async () => {
      expect(
        (await run(writes(), { image: fileWith("drive.img", withSection(1)) })).host.errors,
      ).to.equal(0);
    });
  });

  // Never remake it. It has a checkpoint, a journal, dictionaries and bad blocks, and its server was killed.
  it("of format 1 opens whole, and takes writes", async () => {
    const image = newPath();
    writeFileSync(
      image,
      gunzipSync(readFileSync(join(__dirname, "fixtures", "image-format-1.gz"))),
    );
    expect(hashOf(await contentsOf(image))).to.equal(
      "f7a9d30ccfc3bf99e7168fd315fab7ff97cae7e91ce9eb3017316eceb12a85e2",
    );
    const { host, health } = await run(job("rw=randrw bs=4k io_size=8m norandommap"), {
      image,
      powerCuts: 2,
    });
    expect([host.errors, host.verifyFailures, health.badBlocks > 0]).to.deep.equal([0, 0, true]);
  });
});
