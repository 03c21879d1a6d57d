// Reruns the studies in docs/pensieve.md, and prints their tables.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Command, Option } from "commander";
import { printTable } from "../study";
import { prepareDataSets } from "./data-sets";
import { Runner } from "./runner";
import { STUDIES } from "./studies";

async function main(sources: string[], flags: { only?: string[]; keep?: string }): Promise<void> {
  const work =
    flags.keep === undefined ? mkdtempSync(join(tmpdir(), "nandlab-study-")) : resolve(flags.keep);
  mkdirSync(work, { recursive: true });
  try {
    prepareDataSets(sources, work);
    const runner = new Runner(work);
    for (const name of flags.only ?? Object.keys(STUDIES)) {
      console.log(`\n## ${name}\n`);
      printTable(await STUDIES[name](runner));
    }
  } finally {
    if (flags.keep === undefined) rmSync(work, { recursive: true });
  }
}

void new Command("npm run study:pensieve --")
  .argument("[dir...]", "the files to study", ["/usr/bin", "/usr/include", "/usr/share"])
  .addOption(new Option("--only <study...>", "run only these").choices(Object.keys(STUDIES)))
  .option("--keep <dir>", "keep data and results here, and reuse those that are there")
  .action(main)
  .parseAsync();
