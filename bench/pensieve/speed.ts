import { compressSync } from "lz4-napi";
import { dirname } from "node:path";
import { lz4 } from "../../firmware/compression/lz4";
import { listFiles } from "../../host/content/file-tree";
import { loadContent } from "../../host/content/load-content";
import { trainDictionary } from "../../ml/dictionary";
import { MemoryBudget } from "../../sim/memory";
import { GiB, KiB, MiB } from "../../sim/units";
import { measureNandlab, medianAndRange, REPEATS, writeJob } from "../measure";

const WRITTEN_BYTES = 2 * GiB;
const CHUNK_BYTES = 4 * KiB;

export function pensieveSpeed(directory: string): void {
  console.log(
    "2 GiB of TypeScript's files, written under pensieve, beside its codec alone on their chunks",
  );
  const content = dirname(require.resolve("typescript/package.json"));
  const pool = loadContent(content, 1, new MemoryBudget());
  const chunks = Array.from(
    { length: listFiles(content).paddedBytes / CHUNK_BYTES },
    (_, index) => {
      const chunk = Buffer.alloc(CHUNK_BYTES);
      pool.copyTo(chunk, 0, index * CHUNK_BYTES, CHUNK_BYTES);
      return chunk;
    },
  );
  const dictionary = trainDictionary(
    chunks.filter((_, index) => index % 8 === 0),
    60 * KiB,
  );
  const coder = lz4.open(dictionary);
  const codecs: Record<string, (chunk: Buffer) => unknown> = {
    "its own LZ4 with a dictionary": (chunk) => coder.compress(chunk),
    "lz4-napi with a dictionary": (chunk) => compressSync(chunk, dictionary),
  };
  const rateOf = (compress: (chunk: Buffer) => unknown): number => {
    const [start, passes] = [process.cpuUsage(), 10];
    for (let pass = 0; pass < passes; pass++) chunks.forEach((chunk) => compress(chunk));
    const { user, system } = process.cpuUsage(start);
    return (passes * chunks.length * CHUNK_BYTES) / ((user + system) / 1e6);
  };
  const job = writeJob(directory, `rw=write bs=128k iodepth=32 io_size=${WRITTEN_BYTES}`);
  const args = [job, "--firmware", "pensieve", "--capacity", "4GiB", "--content", content];
  const rounds = Array.from({ length: REPEATS }, () => ({
    rate: WRITTEN_BYTES / measureNandlab(args, directory).cpuSeconds,
    codecRates: Object.values(codecs).map(rateOf),
  }));
  console.log(`  MiB per CPU second: ${medianAndRange(rounds.map(({ rate }) => rate / MiB))}`);
  for (const [index, name] of Object.keys(codecs).entries()) {
    const shares = rounds.map(({ rate, codecRates }) => rate / codecRates[index]);
    console.log(`  against ${name}: ${medianAndRange(shares)}`);
  }
}
