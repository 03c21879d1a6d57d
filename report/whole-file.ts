import * as fs from "node:fs";
import { dirname, resolve } from "node:path";
import { InputError, printable, quote, withFile } from "../sim/errors";

function checkOutput(path: string, inputs: readonly string[]): void {
  if (path === "" || path === "-")
    throw new InputError(`${quote(path)} is no file name. Only --json can go to standard output.`);
  const clash = new InputError(
    `${printable(path)}: it is also an input, and would be overwritten. Name another file.`,
  );
  // ARCHIVE:NAME is a file in an archive.
  if (inputs.some((input) => `${resolve(input)}:`.startsWith(`${resolve(path)}:`))) throw clash;
  if (!fs.existsSync(path))
    return withFile(path, () => fs.accessSync(dirname(path), fs.constants.W_OK));
  const stats = fs.statSync(path);
  if (stats.isDirectory())
    throw new InputError(`${printable(path)}: it is a directory. Name a file.`);
  withFile(path, () => fs.accessSync(path, fs.constants.W_OK));
  for (const input of inputs.filter((name) => fs.existsSync(name))) {
    const { ino, dev } = fs.statSync(input);
    if (ino === stats.ino && dev === stats.dev) throw clash;
  }
}

/** Refuses, before any long work, outputs that cannot be written, or would replace an input or each other. */
export function checkOutputs(
  outputs: readonly (string | undefined)[],
  inputs: readonly unknown[],
): void {
  const seen = new Set<string>();
  const paths = inputs.flat(2).filter((input) => typeof input === "string");
  for (const path of outputs.filter((output) => output !== undefined)) {
    checkOutput(path, paths);
    if (seen.has(resolve(path)))
      throw new InputError(
        `${printable(path)}: it is named for two outputs. Give each its own file.`,
      );
    seen.add(resolve(path));
  }
}

/** A file that ends up with all that is written to it, or stays as it was. */
export class WholeFile {
  private readonly target: string;
  /** Undefined for a pipe or a device, which cannot be replaced, only written to. */
  private readonly temporary: string | undefined;
  private descriptor: number | undefined;

  constructor(private readonly path: string) {
    const stats = withFile(path, () => fs.statSync(path, { throwIfNoEntry: false }));
    this.target = stats?.isFile() === true ? fs.realpathSync(path) : path;
    this.temporary = stats?.isFile() === false ? undefined : `${this.target}.${process.pid}.tmp`;
    this.descriptor = withFile(path, () => fs.openSync(this.temporary ?? path, "w", stats?.mode));
  }

  write(data: string | Uint8Array): void {
    withFile(this.path, () => fs.writeFileSync(this.descriptor as number, data));
  }

  commit(): void {
    const { temporary } = this;
    withFile(this.path, () => {
      if (temporary !== undefined) fs.fsyncSync(this.descriptor as number);
      this.close();
      if (temporary !== undefined) fs.renameSync(temporary, this.target);
    });
  }

  /** Does no harm after `commit`. */
  discard(): void {
    this.close();
    if (this.temporary !== undefined) fs.rmSync(this.temporary, { force: true });
  }

  private close(): void {
    if (this.descriptor !== undefined) fs.closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}

export function writeFileWhole(path: string, data: string | Uint8Array): void {
  const file = new WholeFile(path);
  try {
    file.write(data);
    file.commit();
  } finally {
    file.discard();
  }
}
