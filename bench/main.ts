// Name cases to run only those: `npm run bench -- start-up`.
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { replay, startUp } from "./beside-mqsim";
import { preconditioning, steadyWrites, terabyte, twoTerabytes } from "./beside-release";
import { ecod, errorModel } from "./errors/speed";
import { admissionInference, allocatorInference } from "./inference";
import { REPEATS } from "./measure";
import { nbd } from "./nbd";
import { pensieveSpeed } from "./pensieve/speed";
import { scaling } from "./scaling";

const CASES: Record<string, (directory: string) => void | Promise<void>> = {
  replay,
  "start-up": startUp,
  steady: steadyWrites,
  preconditioning,
  terabyte,
  touched: (directory) => twoTerabytes("touched", directory),
  fill: (directory) => twoTerabytes("fill", directory),
  pensieve: pensieveSpeed,
  scaling,
  nbd,
  "error-model": errorModel,
  ecod,
  allocator: allocatorInference,
  admission: admissionInference,
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CASES);
if (!chosen.every((name) => Object.hasOwn(CASES, name))) {
  console.error(`The cases are ${Object.keys(CASES).join(", ")}.`);
  process.exit(2);
}
console.log(
  `Node ${process.version} on ${cpus().length} x ${cpus()[0].model}; the median of ${REPEATS} runs`,
);
async function runChosen(): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), "nandlab-bench-"));
  try {
    for (const name of chosen) {
      console.log();
      await CASES[name](directory);
    }
  } finally {
    rmSync(directory, { recursive: true });
  }
}

void runChosen();
