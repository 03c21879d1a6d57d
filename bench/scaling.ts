import { join } from "node:path";
import { mixedJob, STEADY, writesJob } from "./beside-release";
import {
  CLI,
  describeUsage,
  measureNandlab,
  measureProgram,
  ratiosOf,
  REFERENCE,
  type Usage,
  writeJob,
} from "./measure";
import { writeTrace } from "./synthetic-trace";

export function scaling(directory: string): void {
  console.log("Ten times the job, once each");
  const onReference = (jobs: readonly string[], mebibytes: number): Usage =>
    measureNandlab([...jobs, ...REFERENCE, "--capacity", `${mebibytes}MiB`, ...STEADY], directory);
  // The board's DRAM must hold the map.
  const warmed = (mode: string, capacity: string, runtime: string): Usage =>
    measureNandlab(
      [
        mixedJob(directory, runtime),
        "--precondition",
        mode,
        "--capacity",
        capacity,
        "--set",
        "dram.size=16GiB",
      ],
      directory,
    );
  const cases: Record<string, (factor: number) => Usage> = {
    "500,000 writes": (factor) => onReference([writesJob(directory, 500_000 * factor)], 1024),
    "64 GiB to steady state": (factor) => warmed("steady", `${64 * factor}GiB`, "1us"),
    "400 GB, and a second": (factor) => warmed("steady", `${400 * factor}GB`, "1s"),
    "400 GB to fill": (factor) => warmed("fill", `${400 * factor}GB`, "50ms"),
    "400 GB touched": (factor) => warmed("touched", `${400 * factor}GB`, "50ms"),
    "200 MiB under pensieve": (factor) =>
      measureNandlab(
        [
          writeJob(directory, `rw=write bs=128k iodepth=32 io_size=${200 * factor}m`),
          "--firmware",
          "pensieve",
        ],
        directory,
      ),
    "200,000 replayed": (factor) => {
      writeTrace(join(directory, "scaled.trace"), 200_000 * factor);
      return measureNandlab(["scaled.trace", ...REFERENCE], directory);
    },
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
