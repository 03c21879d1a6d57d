import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { exponential } from "../../sim/distributions";
import { Random } from "../../sim/random";
import {
  CLI,
  describeUsage,
  measureNandlab,
  measureProgram,
  medianOf,
  REFERENCE,
  repeat,
  REPEATS,
} from "../measure";
import { writeTrace } from "../synthetic-trace";

export function errorModel(directory: string): void {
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

export function ecod(directory: string): void {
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
  const args = [CLI, "fleet", "score", path, "--json", "scores.json"];
  const usage = repeat(() => measureProgram(process.execPath, args, directory));
  console.log(`  ${describeUsage(usage)}`);
}
