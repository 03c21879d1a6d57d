import {
  accessSync,
  constants,
  existsSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { withFile } from "../host/files/access";
import { InputError, printable } from "../sim/errors";

/** Refuses, before any long work, an output that cannot be written or that would replace an input. */
export function checkOutput(path: string, inputs: readonly string[]): void {
  if (!existsSync(path)) return withFile(path, () => accessSync(dirname(path), constants.W_OK));
  const stats = statSync(path);
  if (stats.isDirectory())
    throw new InputError(`${printable(path)}: it is a directory. Name a file.`);
  withFile(path, () => accessSync(path, constants.W_OK));
  for (const input of inputs.filter((name) => existsSync(name))) {
    const { ino, dev } = statSync(input);
    if (ino !== stats.ino || dev !== stats.dev) continue;
    throw new InputError(
      `${printable(path)}: it is also an input, and would be overwritten. Name another file.`,
    );
  }
}

/** The file ends up with all of `data`, or stays as it was. */
export function writeFileWhole(path: string, data: string | Uint8Array): void {
  withFile(path, () => {
    const stats = statSync(path, { throwIfNoEntry: false });
    // A pipe or a device cannot be replaced, only written to.
    if (stats !== undefined && !stats.isFile()) return writeFileSync(path, data);
    const target = stats === undefined ? path : realpathSync(path);
    const temporary = `${target}.${process.pid}.tmp`;
    try {
      writeFileSync(temporary, data, { flush: true, mode: stats?.mode });
      renameSync(temporary, target);
    } finally {
      rmSync(temporary, { force: true });
    }
  });
}
