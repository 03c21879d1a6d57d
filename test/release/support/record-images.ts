import { deepStrictEqual, ok } from "node:assert";
import { readFileSync, writeFileSync } from "node:fs";
import { KiB, noise, prose, TINY } from "./inputs";
import { withDisk } from "./served";
import { sha256 } from "./stored";
import { newPath } from "./subject";

const OWN_CODEC = `import { deflateRawSync, inflateRawSync } from "node:zlib";
import { defineFirmware } from "nandlab";

export default defineFirmware({
  codec: {
    name: "own",
    compressCyclesPerByte: 5,
    decompressCyclesPerByte: 1,
    compress: (plain) => deflateRawSync(plain),
    decompress: (stored) => inflateRawSync(stored),
  },
});
`;

const LEARNING = { "dictionary.size": "4KiB", "dictionary.adoption": "always" };
const hasDictionaries = ({ counters }) => counters.dictionariesStored > 0;

/** `shows` is what its making must have come to, for the image to be worth keeping. */
const IMAGES = {
  conventional: {
    set: { ...TINY, "flash.overprovisioning": 0.5 },
    passes: 3,
    shows: ({ flash }) => flash.programsBy.gc > 0,
  },
  bare: { firmware: "bare", set: { ...TINY, "buffer.size": 0, "nvme.blockSize": "4KiB" } },
  lz4: { firmware: "lz4", set: { ...TINY, "chunk.size": "16KiB" } },
  "lz4-by-capacity": { firmware: "lz4", capacity: "2MiB" },
  pensieve: { firmware: "pensieve", set: { ...TINY, ...LEARNING }, shows: hasDictionaries },
  "pensieve-unclean": {
    firmware: "pensieve",
    set: { ...TINY, ...LEARNING, "compression.codec": "deflate" },
    shows: hasDictionaries,
  },
  "pensieve-paper": {
    firmware: "pensieve-paper",
    set: { ...TINY, "flash.blocks": 24, "flash.overprovisioning": 0.8, "chunk.size": "32KiB" },
    shows: hasDictionaries,
  },
  "parity-streams-map-cache-bad-blocks-unclean": {
    set: {
      ...TINY,
      "flash.blocks": 24,
      "flash.overprovisioning": 0.8,
      "flash.errors": "on",
      "em.parity": "on",
      "streams.inference": "frequency",
      "map.cacheSize": "4KiB",
      "flash.reserveBlocks": 96,
      "flash.factoryBadShare": 0.02,
      "flash.programFailShare": 0.005,
    },
    shows: ({ flash, health }) => flash.programsBy.parity > 0 && health.badBlocks > 0,
  },
  "own-codec": { firmware: "own-codec.ts", set: TINY },
};

/** Fills the disk, then overwrites and trims pieces. Returns what it must hold. */
async function exercise(disk, passes) {
  const expected = Buffer.alloc(disk.bytes);
  const write = (offset, bytes, seed) => {
    const data =
      seed % 97 === 5
        ? noise(seed, 4 * KiB)
        : prose(Math.floor((2 * offset) / disk.bytes), seed % 3, bytes);
    // No two places hold the same bytes, so data that is misplaced shows.
    for (let at = 0; at < data.length; at += 4 * KiB) data.write(`${offset + at} ${seed};`, at);
    expected.set(data, offset);
    return disk.write(offset, data);
  };
  const pieces = Math.floor(disk.bytes / (16 * KiB));
  for (let piece = 0; piece < pieces - 2; piece++) await write(piece * 16 * KiB, 16 * KiB, piece);
  const draws = noise("overwrites", 4096);
  for (let nth = 0; nth < (passes - 0.8) * pieces * 2; nth++) {
    const offset = 4 * KiB * (draws.readUInt16LE(2 * nth) % (4 * pieces - 12));
    if (nth % 10 === 9) {
      expected.fill(0, offset, offset + 16 * KiB);
      await disk.trim(offset, 16 * KiB);
    } else await write(offset, 8 * KiB, pieces + nth);
    if (nth % 16 === 0) await disk.flush();
  }
  await disk.flush();
  return expected;
}

export async function recordImages(path, pack) {
  writeFileSync(path("own-codec.ts"), OWN_CODEC);
  const records = {};
  for (const [name, { passes = 1, shows = () => true, ...flags }] of Object.entries(IMAGES)) {
    const image = newPath("image");
    const firmware = flags.firmware?.endsWith(".ts") ? path(flags.firmware) : flags.firmware;
    let whileOpen;
    const { result, report } = await withDisk({ ...flags, firmware, image }, async (disk) => {
      const expected = await exercise(disk, passes);
      // The file as a kill would leave it.
      whileOpen = readFileSync(image);
      deepStrictEqual(sha256(await disk.readAll()), sha256(expected));
      return expected;
    });
    ok(shows(report), `${name} does not show what it is for`);
    const isUnclean = name.endsWith("unclean");
    pack(`${name}.img.br`, isUnclean ? whileOpen : readFileSync(image));
    records[name] = { flags, bytes: result.length, sha256: sha256(result), isUnclean };
  }
  return records;
}
