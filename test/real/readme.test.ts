import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { directoryWith, ROOT } from "../support/files";

// install.test.ts runs `npm start`, and .ci/run `npm test`.
const readme = readFileSync(join(ROOT, "README.md"), "utf8");

function blocksOf(language) {
  return [...readme.matchAll(/^```(\w+)\n([^]*?)^```/gm)].flatMap(([, own, text]) =>
    own === language ? [text] : [],
  );
}

describe("the README", () => {
  const commands = blocksOf("sh")
    .flatMap((block) => block.replaceAll(/\\\n */g, "").split("\n"))
    .filter((line) => line.startsWith("nandlab "));
  const [program, firmware] = blocksOf("ts");
  let cwd;

  before(() => {
    cwd = directoryWith({ "my-gc.ts": firmware, "my.trace": "1000 0 4096 16 0\n2000 0 0 8 1\n" });
    cpSync(join(ROOT, "docs"), join(cwd, "docs"), { recursive: true });
    mkdirSync(join(cwd, "node_modules"));
    symlinkSync(ROOT, join(cwd, "node_modules", "nandlab"));
  });

  const outputOf = (command, ...args) =>
    execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });

  it("has commands to try", () => expect(commands.length).to.be.above(8));

  for (const command of commands) {
    it(`runs ${command}`, () => {
      const script = `node=$1 main=$2; nandlab() { "$node" "$main" "$@"; }; ${command}`;
      const main = join(ROOT, "dist", "cli", "main.js");
      expect(outputOf("sh", "-c", script, "sh", process.execPath, main)).to.match(/\d/);
    });
  }

  it("runs its program", () => {
    writeFileSync(join(cwd, "program.mjs"), program);
    expect(outputOf(process.execPath, "program.mjs")).to.match(/^[\d.]+ [\d.]+\n$/);
  });
});
