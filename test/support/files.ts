import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { InputError } from "../../sim/errors";

export const ROOT = join(__dirname, "..", "..");
export const SHARED_DATA = join(ROOT, "..", "shared", "data");

const scratch = mkdtempSync(join(tmpdir(), "nandlab-test-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** A new directory that holds the given files, by name. */
export function directoryWith(files = {}) {
  const directory = mkdtempSync(join(scratch, "d"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

export function fileWith(name, content) {
  return join(directoryWith({ [name]: content }), name);
}

/** A fio job file from `"rw=read bs=4k [second] ..."`. */
export function job(options) {
  return fileWith("job.fio", ["[job]", ...options.split(" ")].join("\n"));
}

/** Runs the built command. */
export function nandlab(...args) {
  const main = join(ROOT, "dist", "cli", "main.js");
  return spawnSync(process.execPath, [main, ...args], { encoding: "utf8", cwd: scratch });
}

/** The message of the InputError with which the promise must reject. */
export async function refusal(promise) {
  const error = await promise.then(
    () => expect.fail("it was accepted"),
    (reason) => reason,
  );
  if (!(error instanceof InputError)) throw error;
  return error.message;
}
