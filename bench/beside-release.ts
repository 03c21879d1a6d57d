// Work that an earlier release also does, measured in turn with it.
import { join, resolve } from "node:path";
import {
  CLI,
  describeUsage,
  inPairs,
  measureNandlab,
  REFERENCE,
  type Usage,
  writeJob,
} from "./measure";

export const STEADY = ["--precondition", "steady"];
const MIXED = "rw=randrw rwmixread=70 bs=4k iodepth=32 norandommap time_based";

const release = process.env.RELEASE
  ? join(resolve(process.env.RELEASE), "dist", "cli", "main.js")
  : undefined;

/** Random 8 KiB writes. */
export function writesJob(directory: string, requests: number, depth = 256): string {
  return writeJob(
    directory,
    `rw=randwrite bs=8k iodepth=${depth} norandommap io_size=${requests * 8}k`,
  );
}

export function mixedJob(directory: string, runtime: string): string {
  return writeJob(directory, `${MIXED} runtime=${runtime}`);
}

function beside(title: string, measure: (cli: string) => Usage): void {
  console.log(title);
  if (release !== undefined)
    return void inPairs(
      () => measure(CLI),
      "release",
      () => measure(release),
    );
  console.log(`  nandlab  ${describeUsage(measure(CLI))}`);
  console.log("  Set RELEASE to a built checkout of another commit to measure that beside it.");
}

export function steadyWrites(directory: string): void {
  beside(
    "3M random 8 KiB writes at depth 256 under GC, on reference with bare, less the warming",
    (cli) => {
      const [warming, whole] = [1, 3_000_000].map((count) =>
        measureNandlab([writesJob(directory, count), ...REFERENCE, ...STEADY], directory, cli),
      );
      return {
        ...whole,
        cpuSeconds: whole.cpuSeconds - warming.cpuSeconds,
        wallSeconds: whole.wallSeconds - warming.wallSeconds,
      };
    },
  );
}

export function preconditioning(directory: string): void {
  const args = [writesJob(directory, 1), "--capacity", "64GiB", ...STEADY];
  beside("64 GiB to a steady state, and one write", (cli) => measureNandlab(args, directory, cli));
}

export function terabyte(directory: string): void {
  const args = [mixedJob(directory, "1s"), ...STEADY, "--capacity"];
  beside("1 TB to a steady state and a second of 70/30, beside the release's 128 GiB", (cli) =>
    measureNandlab([...args, cli === CLI ? "1TB" : "128GiB"], directory, cli),
  );
}

export function twoTerabytes(mode: "touched" | "fill", directory: string): void {
  const args = [mixedJob(directory, "50ms"), "--capacity", "2TB", "--precondition", mode];
  beside(`50 ms of 70/30 over all of 2 TB, after ${mode}`, (cli) =>
    measureNandlab(args, directory, cli),
  );
}
