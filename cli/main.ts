#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { InputError, SimulationError } from "../sim/errors";
import { noticeRepeats } from "./flags";
import { ExitStatus } from "./output";

/** Each is a file here. Only the one named is loaded, as loading takes longer than a short run. */
const VERBS = "run compare inspect list serve train array fleet tune calibrate watch worker".split(
  " ",
);

function createProgram(): Command {
  const manifest = readFileSync(require.resolve("nandlab/package.json"), "utf8");
  const program = new Command("nandlab")
    .description("An SSD controller simulator that stores real bytes.")
    .version((JSON.parse(manifest) as { version: string }).version)
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, "nandlab:")) })
    .showHelpAfterError("Add --help to see the usage.")
    .exitOverride();
  const verb = process.argv[2];
  for (const name of VERBS.includes(verb) ? [verb] : VERBS)
    (require(`./${name}`) as { addVerb(program: Command): void }).addVerb(program);
  noticeRepeats(program);
  return program;
}

function exitStatusFor(error: unknown): number {
  if (error instanceof CommanderError)
    return error.exitCode === 0 ? ExitStatus.done : ExitStatus.badInput;
  if (error instanceof InputError) {
    console.error(`nandlab: ${error.message}`);
    return ExitStatus.badInput;
  }
  // Anything else is a fault of ours, and its stack is what a bug report needs.
  console.error(
    "nandlab: the run failed:",
    error instanceof SimulationError ? error.message : error,
  );
  return ExitStatus.failed;
}

// A reader such as `head` that has seen enough is no error.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  process.exitCode = exitStatusFor(
    new InputError(`cannot write to standard output: ${error.message}`),
  );
});

createProgram()
  .parseAsync()
  .catch((error: unknown) => (process.exitCode = exitStatusFor(error)));
