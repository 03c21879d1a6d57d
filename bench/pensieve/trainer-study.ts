import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codecs } from "../../firmware/compression/codecs";
import { listFiles, loadFiles } from "../../host/content/file-tree";
import { evenly } from "../../lab/train/classifier/labels";
import { MemoryBudget } from "../../sim/memory";
import { KiB } from "../../sim/units";

const CHUNK_BYTES = 4 * KiB;
const CHUNKS = 1500;

function chunksIn(directory: string): Buffer[] {
  const { bytes } = loadFiles(listFiles(directory), new MemoryBudget());
  const starts = Array.from(
    { length: bytes.length / CHUNK_BYTES },
    (_, index) => index * CHUNK_BYTES,
  );
  return evenly(starts, CHUNKS).map((start) =>
    Buffer.from(bytes.subarray(start, start + CHUNK_BYTES)),
  );
}

/** Rows of: codec, dictionary size, then stored over plain bytes with none, with zstd's and with ours. */
export function compareTrainers(work: string): string[][] {
  const [training, test] = ["training", "test"].map((name) => chunksIn(join(work, name)));
  writeFileSync(join(work, "samples.bin"), Buffer.concat(training));
  return codecs
    .filter(({ dictionaries }) => dictionaries.kind === "lz")
    .map((codec) => {
      const maxBytes = codec.dictionaries.maxBytes(Infinity);
      const path = join(work, `zstd-${maxBytes}.dictionary`);
      spawnSync(
        "zstd",
        ["-qf", "--train", `-B${CHUNK_BYTES}`, "samples.bin", `--maxdict=${maxBytes}`, "-o", path],
        { cwd: work },
      );
      const storedShare = (dictionary?: Buffer): string => {
        const coder = codec.open(dictionary);
        const bytes = test.reduce(
          (sum, chunk) => sum + Math.min(CHUNK_BYTES, coder.compress(chunk).length),
          0,
        );
        return (bytes / test.length / CHUNK_BYTES).toFixed(4);
      };
      const theirs = existsSync(path) ? storedShare(readFileSync(path)) : "zstd is not installed";
      return [
        codec.name,
        `${maxBytes / KiB} KiB`,
        storedShare(),
        theirs,
        storedShare(codec.dictionaries.train(training, maxBytes)),
      ];
    });
}
