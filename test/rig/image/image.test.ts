import { expect } from "chai";
import { createHash } from "node:crypto";
import fs, {
  copyFileSync,
  existsSync,
  linkSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { crc32, gunzipSync } from "node:zlib";
import { compare, run } from "../../../index";
import { Random } from "../../../sim/random";
import { KiB, MiB } from "../../../sim/units";
import { NBD, NbdClient, serving, startServer } from "../../support/clients";
import { CrashingDisk } from "../../support/crashing-disk";
import { expectSameBytes, noise, stockPhrases } from "../../support/data";
import { directoryWith, fileWith, job, nandlab, refusal } from "../../support/files";
import { attach, identify, setFeature, write } from "../../support/nvme-tcp-client";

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

const releasedImage = () =>
  fileWith(
    "drive.img",
    gunzipSync(readFileSync(join(__dirname, "..", "..", "fixtures", "image-format-1.gz"))),
  );

async function contentsOf(image) {
  let bytes;
  await serving({ image, snapshot: true }, async ({ nbd }) => {
    const client = await NbdClient.to(nbd);
    bytes = await client.read(0, client.capacityBytes);
  });
  return bytes;
}

describe("an image", () => {
  it("keeps data, wear and settings from one use to the next (long)", async () => {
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

  it("holds all that was flushed after kill -9 in the middle of writing (long)", async () => {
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
      "if its identity is damaged": [() => flipIn(0, 520), /damaged, in its identity/],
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
    const image = releasedImage();
    expect(hashOf(await contentsOf(image))).to.equal(
      "f7a9d30ccfc3bf99e7168fd315fab7ff97cae7e91ce9eb3017316eceb12a85e2",
    );
    const { host, health } = await run(job("rw=randrw bs=4k io_size=8m norandommap"), {
      image,
      powerCuts: 2,
    });
    expect([host.errors, host.verifyFailures, health.badBlocks > 0]).to.deep.equal([0, 0, true]);
  });

  it("that was made without extents cannot be given them", async () => {
    const options = { image: releasedImage(), set: { "extent.size": "64KiB" } };
    expect(await refusal(run(reads(), options))).to.match(/extent\.size/);
  });
});

describe("a served drive's identity", () => {
  async function namesAt(port) {
    const { admin } = await attach(port);
    const [controller, namespace, list] = [
      await identify(admin, 1),
      await identify(admin, 0),
      await identify(admin, 3),
    ];
    const [nguid, eui64] = [
      namespace.toString("hex", 104, 120),
      namespace.toString("hex", 120, 128),
    ];
    return {
      serial: controller.toString("latin1", 4, 24),
      nguid,
      eui64,
      list: list.toString("hex", 0, 56),
    };
  }
  async function namesOf(options) {
    let names;
    await serving(options, async ({ nvmeTcp }) => (names = await namesAt(nvmeTcp)));
    return names;
  }

  it("differs among images made alike, old or new, snapshots, drives in memory and renewed copies", async () => {
    const [image, copy] = [await madeImage(), newPath()];
    const all = [await namesOf({ image })];
    copyFileSync(image, copy);
    for (const options of [
      { image: await madeImage() },
      { image: copy, newIdentity: true },
      ...[0, 1].flatMap(() => [
        { image: releasedImage() },
        { image, snapshot: true },
        { capacity: "4MiB" },
      ]),
    ])
      all.push(await namesOf(options));
    for (const key of Object.keys(all[0]))
      expect(new Set(all.map((names) => names[key])).size, key).to.equal(all.length);
    expect(await namesOf({ image: copy })).to.deep.equal(all[2]);
    const { list, nguid, eui64 } = all[0];
    expect(list).to.match(RegExp(`^03100000.{12}4.{19}02100000${nguid}01080000${eui64}00000000$`));
  });

  it("outlasts kill -9, renaming and power cuts", async () => {
    for (const [image, ...flags] of [[releasedImage()], [newPath(), "--capacity", "4MiB"]]) {
      const server = await startServer("--image", image, ...flags);
      const names = await namesAt(server.nvmeTcp);
      await server.stop("SIGKILL");
      const renamed = newPath();
      renameSync(image, renamed);
      await run(writes(), { image: renamed, powerCuts: 2 });
      expect(await namesOf({ image: renamed })).to.deep.equal(names);
      expect(names.serial).to.match(/^NL[0-9A-F]{18}$/);
    }
  });
});

describe("a crash of the machine (long)", () => {
  const BLOCK = 4 * KiB;
  let disk;
  afterEach(() => disk?.stop());
  const crashed = (...when) => contentsOf(fileWith("drive.img", disk.leftAfter(...when)));

  for (const firmware of ["conventional", "pensieve", "pensieve-engine"]) {
    it(`loses nothing flushed, in whatever order the disk took ${firmware}'s writes`, async () => {
      const image = await madeImage({ firmware, precondition: "steady" });
      const first = await contentsOf(image);
      const blocks = first.length / BLOCK;
      const blockOf = (bytes, block) => bytes.subarray(block * BLOCK, (block + 1) * BLOCK);
      // By block: its values, each with the event from which it was known to be flushed.
      const values = Array.from({ length: blocks }, (_, block) => [
        { data: blockOf(first, block), safeFrom: 0 },
      ]);
      disk = new CrashingDisk(image);
      const { flash } = await serving(
        { image, set: { "buffer.size": "64KiB" } },
        async ({ nbd }) => {
          const client = await NbdClient.to(nbd);
          for (let step = 1; step <= 1500; step++) {
            const [block, data] = [random.below(blocks), noise(random, BLOCK)];
            await client.write(block * BLOCK, data);
            values[block].push({ data, safeFrom: Infinity });
            if (step % 300 !== 0) continue;
            expect(await client.send(NBD.flush)).to.equal(0);
            for (const last of values.map((list) => list.at(-1)))
              last.safeFrom = Math.min(last.safeFrom, disk.events.length);
          }
        },
      );
      disk.stop();
      expect(flash.programsBy.gc).to.be.above(100);
      const syncs = disk.events.flatMap((event, index) => (event === undefined ? [index] : []));
      for (let trial = 0; trial < 16; trial++) {
        // Just before a sync, the most is at stake.
        const count = syncs[random.below(syncs.length)];
        const share = [0.5, 0.99][trial % 2];
        const left = await crashed(count, () => random.fraction() < share);
        for (const [block, list] of values.entries()) {
          const allowed = list.slice(list.findLastIndex(({ safeFrom }) => safeFrom <= count));
          expect(
            allowed.some(({ data }) => data.equals(blockOf(left, block))),
            `block ${block}`,
          ).to.equal(true);
        }
      }
    });
  }

  const data = noise(random, BLOCK);
  const put = (io, flags = 0) => io.command({ ...write(0, BLOCK), 48: 7 | flags }, { send: data });
  const promises = {
    "an NBD write with FUA": [({ client }) => client.write(0, data, 1)],
    "an NVMe flush": [({ io }) => put(io).then(() => io.command({ 0: 0, 4: 1 }))],
    "an NVMe write with FUA": [({ io }) => put(io, 1 << 30)],
    "a write with the cache off": [({ admin, io }) => setFeature(admin, 6, 0).then(() => put(io))],
    "turning the cache off": [({ admin, io }) => put(io).then(() => setFeature(admin, 6, 0))],
    "a write to a drive with no cache": [({ io }) => put(io), { set: { "buffer.size": "0" } }],
    "a shutdown": [
      async ({ admin, io }) => {
        await put(io);
        await admin.configure(0x464001);
        while ((await admin.command({ 0: 0x7f, 4: 4, 44: 0x1c })).result !== 9);
      },
    ],
  };
  for (const [what, [act, options]] of Object.entries(promises)) {
    it(`does not undo ${what}`, async () => {
      const image = await madeImage();
      disk = new CrashingDisk(image);
      let count;
      await serving({ image, ...options }, async ({ nbd, nvmeTcp }) => {
        await act({ client: await NbdClient.to(nbd), ...(await attach(nvmeTcp)) });
        count = disk.events.length;
      });
      expectSameBytes((await crashed(count)).subarray(0, BLOCK), data);
      // The opener that may write finishes the log, and must not need it again.
      const left = fileWith("drive.img", disk.leftAfter(count));
      await run(reads(), { image: left, precondition: "none" });
      expectSameBytes((await contentsOf(left)).subarray(0, BLOCK), data);
    });
  }

  it("is not guarded against when sync is off", async () => {
    const image = await madeImage();
    disk = new CrashingDisk(image);
    await serving({ image, sync: false }, async ({ nbd }) => {
      const { syncs } = disk;
      expect(await (await NbdClient.to(nbd)).write(0, data, 1)).to.equal(0);
      expect(disk.syncs).to.equal(syncs);
    });
  });

  it("is why a flush fails, and the server stops, when a sync has failed", async () => {
    const image = await madeImage();
    disk = new CrashingDisk(image);
    let flushing;
    const stopped = serving({ image }, async ({ nbd }) => {
      const client = await NbdClient.to(nbd);
      await client.write(0, data);
      disk.failsToSync = true;
      await (flushing = client.send(NBD.flush));
      disk.failsToSync = false;
    });
    expect(await refusal(stopped)).to.match(/drive.img: the disk failed to sync it/);
    expect(await flushing).to.be.above(0);
  });

  it("cannot take a new image's name away", async () => {
    const [image, { fsyncSync }] = [newPath(), fs];
    let listing;
    fs.fsyncSync = (descriptor) => {
      if (fs.fstatSync(descriptor).isDirectory()) listing = readdirSync(dirname(image));
    };
    await serving({ image, capacity: "4MiB" }, async () =>
      expect(listing).to.deep.equal(["drive.img"]),
    ).finally(() => (fs.fsyncSync = fsyncSync));
  });
});
