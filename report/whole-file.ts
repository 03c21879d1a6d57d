import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, resolve } from "node:path";
import { InputError, printable, quote, withFile } from "../sim/errors";

/** Refuses, before any long work, an output that cannot be written or that would replace an input. */
export function checkOutput(path: string, inputs: readonly string[]): void {
  if (path === "" || path === "-")
    throw new InputError(`${quote(path)} is no file name. Only --json can go to standard output.`);
  const clash = new InputError(
    `${printable(path)}: it is also an input, and would be overwritten. Name another file.`,
  );
  if (inputs.some((input) => resolve(input) === resolve(path))) throw clash;
  if (!existsSync(path)) return withFile(path, () => accessSync(dirname(path), constants.W_OK));
  const stats = statSync(path);
  if (stats.isDirectory())
    throw new InputError(`${printable(path)}: it is a directory. Name a file.`);
  withFile(path, () => accessSync(path, constants.W_OK));
  for (const input of inputs.filter((name) => existsSync(name))) {
    const { ino, dev } = statSync(input);
    if (ino === stats.ino && dev === stats.dev) throw clash;
  }
}

/** As `checkOutput`, for those that are given; no two may be the same file. Inputs that are no paths are passed over. */
export function checkOutputs(
  outputs: readonly (string | undefined)[],
  inputs: readonly unknown[],
): void {
  const seen = new Set<string>();
  for (const path of outputs.filter((output) => output !== undefined)) {
    checkOutput(
      path,
      inputs.filter((input) => typeof input === "string"),
    );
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
    const stats = withFile(path, () => statSync(path, { throwIfNoEntry: false }));
    this.target = stats?.isFile() === true ? realpathSync(path) : path;
    this.temporary = stats?.isFile() === false ? undefined : `${this.target}.${process.pid}.tmp`;
    this.descriptor = withFile(path, () => openSync(this.temporary ?? path, "w", stats?.mode));
  }

  write(data: string | Uint8Array): void {
    withFile(this.path, () => writeFileSync(this.descriptor as number, data));
  }

  commit(): void {
    const { temporary } = this;
    withFile(this.path, () => {
      if (temporary !== undefined) fsyncSync(this.descriptor as number);
      this.close();
      if (temporary !== undefined) renameSync(temporary, this.target);
    });
  }

  /** Does no harm after `commit`. */
  discard(): void {
    this.close();
    if (this.temporary !== undefined) rmSync(this.temporary, { force: true });
  }

  private close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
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
