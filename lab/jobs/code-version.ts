import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { extname, join } from "node:path";
import { lazily } from "../../sim/lazily";
import { packagePath } from "../../sim/package-path";

const FOLDERS = ["boards", "firmware", "host", "lab", "ml", "nvme", "report", "rig", "sim"];

export function hashOf(data: string | Uint8Array): string {
  return createHash("sha256").update(data).digest("hex");
}

function hashesIn(folder: string, extension: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(extension))
    .map((name) => hashOf(readFileSync(join(folder, name))))
    .sort();
}

/** Of the code and the built-in models, as a version number does not change with every edit that changes a result. */
export const codeVersion = lazily(() => {
  const code = FOLDERS.map((folder) =>
    hashesIn(join(__dirname, "..", "..", folder), extname(__filename)),
  );
  return hashOf([...code, hashesIn(packagePath("models"), ".json")].join()).slice(0, 16);
});
