import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatCount } from "../sim/units";
import {
  CLI,
  describeUsage,
  measureNandlab,
  measureProgram,
  ratiosOf,
  REFERENCE,
  repeat,
  type Usage,
} from "./measure";

const STEADY = ["--precondition", "steady"];

/** Random 8 KiB writes. */
function writesJob(directory: string, requests: number, depth = 256): string {
  const name = `${requests}-${depth}.fio`;
  writeFileSync(
    join(directory, name),
    `[job]\nrw=randwrite\nbs=8k\niodepth=${depth}\nnorandommap\nio_size=${requests * 8}k\n`,
  );
  return name;
}

export function steadyWrites(directory: string): void {
  const requests = 3_000_000;
  console.log("3M random 8 KiB writes at depth 256 in steady state, on reference with bare");
  const [warming, whole] = [1, requests].map((count) =>
    repeat(() => measureNandlab([writesJob(directory, count), ...REFERENCE, ...STEADY], directory)),
  );
  const rate = formatCount(requests / (whole.cpuSeconds - warming.cpuSeconds));
  console.log(`  ${describeUsage(whole)}, of which ${warming.cpuSeconds.toFixed(2)} to warm up`);
  console.log(
    `  ${rate} writes per CPU second, with a write amplification of ${whole.report.writeAmplification.toFixed(2)}`,
  );
}

export function preconditioning(directory: string): void {
  console.log("Preconditioning to a steady state, and one write");
  const drives = {
    "reference, bare": REFERENCE,
    "reference, conventional": ["--board", "reference"],
    "64 GiB of ls2088a, conventional": ["--capacity", "64GiB"],
  };
  for (const [name, flags] of Object.entries(drives)) {
    const usage = repeat(() =>
      measureNandlab([writesJob(directory, 1), ...flags, ...STEADY], directory),
    );
    console.log(`  ${name.padEnd(32)} ${describeUsage(usage)}`);
  }
}

export function scaling(directory: string): void {
  console.log("Ten times the job, once each");
  const onReference = (jobs: readonly string[], mebibytes: number): Usage =>
    measureNandlab([...jobs, ...REFERENCE, "--capacity", `${mebibytes}MiB`, ...STEADY], directory);
  const cases: Record<string, (factor: number) => Usage> = {
    "500,000 writes": (factor) => onReference([writesJob(directory, 500_000 * factor)], 1024),
    "6 GiB to precondition": (factor) => onReference([writesJob(directory, 1)], 6144 * factor),
    "10 tenants": (factor) =>
      onReference(new Array<string>(10 * factor).fill(writesJob(directory, 20_000, 4)), 4096),
    "20 drives in a fleet": (factor) =>
      measureProgram(
        process.execPath,
        [CLI, "fleet", "run", "--drives", String(20 * factor), "--workers", "1"],
        directory,
      ),
  };
  for (const [name, measure] of Object.entries(cases)) {
    const [small, large] = [measure(1), measure(10)];
    const [time, memory] = ratiosOf(large, small).map((ratio) => ratio.toFixed(1));
    const start = `from ${name.padEnd(22)} ${describeUsage(small)}`;
    console.log(`  ${start}: ${time} times the time, ${memory} times the memory`);
  }
}
