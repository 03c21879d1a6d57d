// The built nandlab that is looked at, through its package's entry points alone.
import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";

const HERE = join(__dirname, "..");
export const PROJECT = join(HERE, "..", "..");
export const SUBJECT = resolve(process.env.NANDLAB_SUBJECT ?? PROJECT);
export const nandlab = createRequire(join(SUBJECT, "package.json"))("nandlab");

export async function command(...args) {
  const main = join(SUBJECT, "dist", "cli", "main.js");
  return (await promisify(execFile)(process.execPath, [main, ...args])).stdout;
}

/** Each has a folder named after its commit. */
export function releases() {
  const names = readdirSync(HERE).filter((name) => /^[0-9a-f]{7,40}$/.test(name));
  if (names.length === 0) throw new Error(`${HERE} holds no release`);
  return names.map((name) => {
    const path = (...parts) => join(HERE, name, ...parts);
    return { name, path, read: (file) => JSON.parse(readFileSync(path(file), "utf8")) };
  });
}

const scratch = mkdtempSync(join(tmpdir(), "nandlab-release-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

export function newPath(name) {
  return join(mkdtempSync(join(scratch, "d")), name);
}

export function directoryWith(files) {
  const directory = newPath("files");
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

export function fileWith(name, content) {
  return join(directoryWith({ [name]: content }), name);
}
