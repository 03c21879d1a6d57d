import { constants } from "node:buffer";
import { readdirSync, realpathSync, statSync } from "node:fs";
import { sep } from "node:path";
import { InputError, printable, withFile } from "../../sim/errors";
import type { MemoryBudget } from "../../sim/memory";
import { countOf, formatBytes, roundUp } from "../../sim/units";
import { readInto } from "../files/access";
import { ContentPool, FILE_BLOCK_BYTES } from "./content-pool";

export interface TreeFile {
  /** As bytes, because a name need not be valid UTF-8. */
  readonly path: Buffer;
  readonly bytes: number;
  readonly paddedBytes: number;
  /** Where it lies when all are laid end to end. */
  readonly offsetBytes: number;
}

export interface FileTree {
  readonly root: string;
  readonly files: readonly TreeFile[];
  readonly bytes: number;
  readonly paddedBytes: number;
  readonly notices: readonly string[];
}

const SEPARATOR = Buffer.from(sep);

/** Every regular file below a directory, in an order that is the same on every machine. */
export function listFiles(root: string): FileTree {
  const files: TreeFile[] = [];
  let [bytes, paddedBytes, skipped] = [0, 0, 0];
  const visit = (directory: Buffer): void => {
    const options = { withFileTypes: true, encoding: "buffer" } as const;
    const entries = withFile(directory.toString(), () => readdirSync(directory, options));
    for (const entry of entries.sort((a, b) => Buffer.compare(a.name, b.name))) {
      const path = Buffer.concat([directory, SEPARATOR, entry.name]);
      if (entry.isDirectory()) visit(path);
      else if (!entry.isFile()) skipped++;
      if (!entry.isFile()) continue;
      const size = withFile(path.toString(), () => statSync(path)).size;
      if (size === 0) continue;
      files.push({
        path,
        bytes: size,
        paddedBytes: roundUp(size, FILE_BLOCK_BYTES),
        offsetBytes: paddedBytes,
      });
      bytes += size;
      paddedBytes += roundUp(size, FILE_BLOCK_BYTES);
    }
  };
  if (!withFile(root, () => statSync(root)).isDirectory()) {
    throw new InputError(
      `${printable(root)}: it is not a directory. Name the directory that holds the files.`,
    );
  }
  visit(realpathSync(root, "buffer"));
  if (files.length === 0) {
    throw new InputError(
      `${printable(root)}: it has no regular file with data in it. Choose another directory.`,
    );
  }
  const what = countOf(skipped, "link or special file", "links or special files");
  return {
    root,
    files,
    bytes,
    paddedBytes,
    notices: skipped === 0 ? [] : [`Passed over ${what}.`],
  };
}

export function loadFiles(tree: FileTree, budget: MemoryBudget): ContentPool {
  const what = `${printable(tree.root)}: its content`;
  const remedy = "Choose a smaller directory.";
  budget.spend(tree.paddedBytes, what, remedy);
  if (tree.paddedBytes > constants.MAX_LENGTH) {
    throw new InputError(
      `${what} cannot fit in memory: it is ${formatBytes(tree.paddedBytes)}, and this Node holds ` +
        `${formatBytes(constants.MAX_LENGTH)} in one piece. ${remedy}`,
    );
  }
  const pool = Buffer.alloc(tree.paddedBytes);
  for (const { path, offsetBytes, bytes } of tree.files) {
    readInto(path, pool.subarray(offsetBytes, offsetBytes + bytes));
  }
  return new ContentPool(pool, tree.root, tree.files);
}
