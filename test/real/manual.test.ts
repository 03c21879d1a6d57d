import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { directoryWith, ROOT } from "../support/files";

// These serve until they are stopped, take minutes, or are followed by install.test.ts.
const LEFT_OUT = ["serving.md", "telemetry.md", "tuning.md", "tutorial.md"];
const OPENING = /^```sh\n(nandlab [^`]*)```\n\n```text\n([^`]*)```/m;
const squeezed = (text) => text.replaceAll(/ +/g, " ").trim();

describe("the manual's pages print what they show", () => {
  const openings = readdirSync(join(ROOT, "docs"))
    .filter((page) => page.endsWith(".md") && !LEFT_OUT.includes(page))
    .map((page) => [page, OPENING.exec(readFileSync(join(ROOT, "docs", page), "utf8"))])
    .filter(([, match]) => match !== null);

  it("has pages to try", () => expect(openings.length).to.be.above(12));

  for (const [page, [, commands, shown]] of openings) {
    it(page, () => {
      const cwd = directoryWith();
      for (const name of ["examples", "node_modules"])
        symlinkSync(join(ROOT, name), join(cwd, name));
      const script = `set -e; node=$1 main=$2; nandlab() { "$node" "$main" "$@" 2>&1; }; ${commands}`;
      const args = ["-c", script, "sh", process.execPath, join(ROOT, "dist", "cli", "main.js")];
      const output = squeezed(execFileSync("sh", args, { cwd, encoding: "utf8" }));
      for (const line of shown.split("\n")) expect(output).to.include(squeezed(line));
    });
  }
});
