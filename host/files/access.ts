import { closeSync, openSync, readSync, type Stats, statSync } from "node:fs";
import { FILE_FAULTS, InputError, printable, withFile } from "../../sim/errors";
import { formatBytes, MiB } from "../../sim/units";

/** Pipes and devices are refused: opening one can block, and a trace is read more than once. */
export function statRegularFile(path: string): Stats {
  const stats = withFile(path, () => statSync(path));
  if (stats.isFile()) return stats;
  const cause = stats.isDirectory()
    ? FILE_FAULTS.EISDIR
    : "it is not a regular file. Save it to one first.";
  throw new InputError(`${printable(path)}: ${cause}`);
}

/** Fills `target` from `position` on, as far as the file goes. Returns the bytes read. */
export function readInto(path: string | Buffer, target: Uint8Array, position = 0): number {
  return withFile(path.toString(), () => {
    const descriptor = openSync(path, "r");
    try {
      let filled = 0;
      for (let got = -1; got !== 0 && filled < target.length; filled += got) {
        const wanted = Math.min(target.length - filled, 256 * MiB);
        got = readSync(descriptor, target, filled, wanted, position + filled);
      }
      return filled;
    } finally {
      closeSync(descriptor);
    }
  });
}

/** The start of a file, or all of a short one. */
export function readHead(path: string, maxBytes: number): Buffer {
  const head = Buffer.alloc(Math.min(statRegularFile(path).size, maxBytes));
  return head.subarray(0, readInto(path, head));
}

export function readSmallFile(path: string, maxBytes: number): Buffer {
  const bytes = readHead(path, maxBytes + 1);
  if (bytes.length <= maxBytes) return bytes;
  throw new InputError(
    `${printable(path)}: it is over ${formatBytes(maxBytes)}, too large for this kind of file. Check the path.`,
  );
}
