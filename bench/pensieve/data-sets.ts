import { createHash } from "node:crypto";
import { copyFileSync, existsSync, linkSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { listFiles, type TreeFile } from "../../host/content/file-tree";
import { readInto } from "../../host/files/access";
import { Random } from "../../sim/random";
import { KiB, MiB } from "../../sim/units";

const TRAINING_SHARE = 0.25;
const SAMPLE_SHARE = 0.08;

/** Subsets of the test files, by name. */
const SUBSETS: Readonly<Record<string, RegExp>> = {
  images: /\.(png|jpe?g|gif)$/i,
  jpeg: /\.jpe?g$/i,
  gzip: /\.gz$/i,
  text: /\.(txt|h|hpp|tsv|html|xml|md|json)$/i,
};

function place(file: TreeFile, directory: string, index: number): void {
  mkdirSync(directory, { recursive: true });
  // Numbering keeps the order in which the files lay, so that neighbours stay neighbours.
  const target = join(directory, String(index).padStart(8, "0"));
  try {
    linkSync(file.path, target);
  } catch {
    copyFileSync(file.path, target);
  }
}

/** A number in [0, 1) from a file's first bytes, so that copies of a file fall on the same side. */
function lotOf({ path }: TreeFile): number {
  const head = Buffer.alloc(4 * KiB);
  readInto(path, head);
  return createHash("md5").update(head).digest().readUInt32BE() / 2 ** 32;
}

/** Fills `work` with directories: training, test, sample (of test), random, and the subsets. */
export function prepareDataSets(sources: readonly string[], work: string): void {
  if (existsSync(join(work, "random"))) return;
  for (const [index, file] of sources.flatMap((source) => listFiles(source).files).entries()) {
    const lot = lotOf(file);
    const subsets = Object.keys(SUBSETS).filter((name) => SUBSETS[name].test(file.path.toString()));
    const sample = lot > 1 - SAMPLE_SHARE && file.bytes < 8 * MiB ? ["sample"] : [];
    for (const name of lot < TRAINING_SHARE ? ["training"] : ["test", ...subsets, ...sample])
      place(file, join(work, name), index);
  }
  const random = new Random(1, "study");
  mkdirSync(join(work, "random"));
  writeFileSync(
    join(work, "random", "bytes"),
    Int32Array.from({ length: (16 * MiB) / 4 }, () => random.int32()),
  );
}
