import { compressSync } from "lz4-napi";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { lz4 } from "../../firmware/compression/lz4";
import { listFiles } from "../../host/content/file-tree";
import { loadContent } from "../../host/content/load-content";
import { trainDictionary } from "../../ml/dictionary";
import { MemoryBudget } from "../../sim/memory";
import { GiB, KiB, MiB } from "../../sim/units";
import { measureNandlab, medianOf, REPEATS } from "../measure";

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
  writeFileSync(
    join(directory, "fill.fio"),
    `[job]\nrw=write\nbs=128k\niodepth=32\nio_size=${WRITTEN_BYTES}\n`,
  );
  const args = ["fill.fio", "--firmware", "pensieve", "--capacity", "4GiB", "--content", content];
  const { cpuSeconds, rates } = medianOf(
    Array.from({ length: REPEATS }, () => ({
      ...measureNandlab(args, directory),
      rates: Object.values(codecs).map(rateOf),
    })),
  );
  const rate = WRITTEN_BYTES / cpuSeconds;
  console.log(`  pensieve: ${(rate / MiB).toFixed(0)} MiB per CPU second`);
  for (const [index, name] of Object.keys(codecs).entries())
    console.log(
      `  ${name}: ${(rates[index] / MiB).toFixed(0)}, of which pensieve has ${(rate / rates[index]).toFixed(2)}`,
    );
}
