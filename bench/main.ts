// Each figure is a whole process. Name cases to run only those: `npm run bench -- start-up`.
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { exponential } from "../sim/distributions";
import { Random } from "../sim/random";
import { formatCount, GiB, KiB, SECTOR_BYTES } from "../sim/units";
import { admissionInference, allocatorInference } from "./inference";
import {
  CLI,
  describeUsage,
  measureNandlab,
  measureProgram,
  medianOf,
  type Usage,
} from "./measure";
import { measureMqsim } from "./mqsim";
import { nbd } from "./nbd";

const REPEATS = 3;
const REFERENCE = ["--board", "reference", "--firmware", "bare"];
const mqsim = process.env.MQSIM ? resolve(process.env.MQSIM) : undefined;

function repeat<Result extends Usage>(measure: () => Result): Result {
  return medianOf(Array.from({ length: REPEATS }, measure));
}

/** Synthetic: uniformly random 8 KiB requests over 12 GiB, 70% reads, one every 50 µs. */
function writeTrace(path: string, requests: number): void {
  const random = new Random(1, "bench");
  const sectors = (8 * KiB) / SECTOR_BYTES;
  writeFileSync(path, "");
  for (let written = 0; written < requests;) {
    const rows = Array.from({ length: Math.min(100_000, requests - written) }, () => {
      const sector = random.below((12 * GiB) / (8 * KiB)) * sectors;
      return `${++written * 50_000} 0 ${sector} ${sectors} ${random.fraction() < 0.7 ? 1 : 0}\n`;
    });
    appendFileSync(path, rows.join(""));
  }
}

function replay(directory: string): void {
  const requests = 2_000_000;
  const rate = (usage: Usage): string =>
    `${formatCount(requests / usage.cpuSeconds)} requests per CPU second`;
  console.log("2M random 8 KiB requests from a trace, on reference with bare");
  writeTrace(join(directory, "2m.trace"), requests);
  // Taking turns exposes both to the same drift in the machine's speed.
  const pairs = Array.from({ length: REPEATS }, () => ({
    ours: measureNandlab(["2m.trace", ...REFERENCE], directory),
    theirs:
      mqsim === undefined
        ? []
        : [measureMqsim(mqsim, "2m.trace", { blocks: 256, pages: 64 }, directory)],
  }));
  const ours = medianOf(pairs.map((pair) => pair.ours));
  const { host, latencyUs } = ours.report;
  const meanUs = (host.reads * latencyUs.read.mean + host.writes * latencyUs.write.mean) / requests;
  console.log(
    `  nandlab  ${describeUsage(ours)}: ${rate(ours)}; mean latency ${meanUs.toFixed(0)} us`,
  );
  if (mqsim === undefined)
    return console.log("  Set MQSIM to its binary to measure MQSim beside it.");
  const theirs = medianOf(pairs.flatMap((pair) => pair.theirs));
  if (theirs.requests !== requests) throw new Error(`MQSim served ${theirs.requests} requests`);
  console.log(
    `  MQSim    ${describeUsage(theirs)}: ${rate(theirs)}; mean latency ${theirs.meanLatencyUs} us`,
  );
  console.log(`  nandlab is ${(theirs.cpuSeconds / ours.cpuSeconds).toFixed(2)} times as fast`);
}

function startUp(directory: string): void {
  console.log("One read on a 512 GiB drive (reference, with 2,048 blocks of 256 pages a plane)");
  writeFileSync(join(directory, "one.trace"), "1000 0 4096 16 1\n");
  const shape = ["--set", "flash.blocks=2048", "--set", "flash.pages=256"];
  const ours = repeat(() => measureNandlab(["one.trace", ...REFERENCE, ...shape], directory));
  console.log(`  nandlab  ${describeUsage(ours)}`);
  if (mqsim === undefined) return;
  const theirs = repeat(() =>
    measureMqsim(mqsim, "one.trace", { blocks: 2048, pages: 256 }, directory),
  );
  console.log(`  MQSim    ${describeUsage(theirs)}`);
  console.log(
    `  nandlab takes ${((100 * ours.cpuSeconds) / theirs.cpuSeconds).toFixed(0)}% of its time`,
  );
}

function scaling(directory: string): void {
  console.log("Random 8 KiB writes at depth 256 in steady state, on 1 GiB of reference with bare");
  const [small, large] = [1_000_000, 10_000_000].map((requests) => {
    const job = `[job]\nrw=randwrite\nbs=8k\niodepth=256\nnorandommap\nio_size=${requests * 8}k\n`;
    writeFileSync(join(directory, "steady.fio"), job);
    const args = ["steady.fio", ...REFERENCE, "--capacity", "1GiB", "--precondition", "steady"];
    const usage = repeat(() => measureNandlab(args, directory));
    console.log(`  ${formatCount(requests).padStart(10)} writes  ${describeUsage(usage)}`);
    return usage;
  });
  const memoryRatio = (large.peakMiB ?? NaN) / (small.peakMiB ?? NaN);
  const timeRatio = large.cpuSeconds / small.cpuSeconds;
  console.log(
    `  ten times the requests: ${timeRatio.toFixed(1)} times the time, ${memoryRatio.toFixed(2)} times the memory`,
  );
}

function errorModel(directory: string): void {
  console.log("1M random 8 KiB requests from a trace, on a fresh reference drive with bare");
  writeTrace(join(directory, "1m.trace"), 1_000_000);
  const pairs = Array.from({ length: REPEATS }, () =>
    ["off", "on"].map((errors) =>
      measureNandlab(["1m.trace", ...REFERENCE, "--set", `flash.errors=${errors}`], directory),
    ),
  );
  const [off, on] = [0, 1].map((which) => medianOf(pairs.map((pair) => pair[which])));
  console.log(`  without errors  ${describeUsage(off)}\n  with errors     ${describeUsage(on)}`);
  console.log(
    `  the error model takes ${(on.cpuSeconds / off.cpuSeconds).toFixed(2)} times as long`,
  );
}

function ecod(directory: string): void {
  console.log("fleet score on a synthetic CSV of 500,000 rows and 37 steps");
  const [path, random] = [join(directory, "counts.csv"), new Random(1, "counts")];
  const steps = Array.from({ length: 37 }, (_, step) => step);
  writeFileSync(path, `${steps.map((step) => `step-${step}`).join()}\n`);
  for (let batch = 0; batch < 50; batch++) {
    const rows = Array.from(
      { length: 10_000 },
      () => `${steps.map((step) => Math.floor(1e6 * 0.7 ** step * exponential(random))).join()}\n`,
    );
    appendFileSync(path, rows.join(""));
  }
  console.log(
    `  ${describeUsage(repeat(() => measureProgram(process.execPath, [CLI, "fleet", "score", path, "--json", "scores.json"], directory)))}`,
  );
}

const CASES: Record<string, (directory: string) => void | Promise<void>> = {
  replay,
  "start-up": startUp,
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
