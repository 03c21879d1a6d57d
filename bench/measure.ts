import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Report } from "../index";

export interface Usage {
  readonly wallSeconds: number;
  /** User and system time, on all threads. */
  readonly cpuSeconds: number;
  /** Undefined where it cannot be seen. */
  readonly peakMiB: number | undefined;
}

export const CLI = join(__dirname, "..", "cli", "main.js");

function call(
  command: string,
  args: readonly string[],
  cwd: string,
): { stdout: string; stderr: string; wallSeconds: number } {
  const startMs = performance.now();
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "pipe"],
    maxBuffer: 1 << 28,
  });
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed: ${error ?? stderr}`);
  return { stdout, stderr, wallSeconds: (performance.now() - startMs) / 1000 };
}

/** One whole `nandlab run` process, start-up and preconditioning included. */
export function measureNandlab(
  args: readonly string[],
  cwd: string,
  cli = CLI,
): Usage & { report: Report } {
  const probe = ["--require", join(__dirname, "usage-probe.js")];
  const { stdout, wallSeconds } = call(
    process.execPath,
    [...probe, cli, "run", ...args, "--json", "-"],
    cwd,
  );
  const usage = JSON.parse(readFileSync(join(cwd, "usage.json"), "utf8")) as NodeJS.ResourceUsage;
  return {
    wallSeconds,
    cpuSeconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6,
    peakMiB: usage.maxRSS / 1024,
    report: JSON.parse(stdout) as Report,
  };
}

/** Any other program, by GNU time if it is installed, and else by the shell's. */
export function measureProgram(path: string, args: readonly string[], cwd: string): Usage {
  const script = `if /usr/bin/time -f "" true 2>/dev/null; then /usr/bin/time -f "%U %S %M" "$@"; else TIMEFORMAT="%U %S"; time "$@"; fi`;
  const { stderr, wallSeconds } = call("bash", ["-c", script, "bash", path, ...args], cwd);
  const [user, system, peakKiB] = (stderr.trim().split("\n").at(-1) ?? "").split(" ").map(Number);
  return {
    wallSeconds,
    cpuSeconds: user + system,
    peakMiB: peakKiB === undefined ? undefined : peakKiB / 1024,
  };
}

/** The run with the median CPU time. */
export function medianOf<Result extends Usage>(runs: readonly Result[]): Result {
  return runs.toSorted((a, b) => a.cpuSeconds - b.cpuSeconds)[runs.length >> 1];
}

export function describeUsage({ wallSeconds, cpuSeconds, peakMiB }: Usage): string {
  const memory = peakMiB === undefined ? "" : `, ${peakMiB.toFixed(0)} MiB`;
  return `${cpuSeconds.toFixed(2)} CPU s, ${wallSeconds.toFixed(2)} s wall${memory}`;
}

export function ratiosOf(usage: Usage, baseline: Usage): [time: number, memory: number] {
  return [
    usage.cpuSeconds / baseline.cpuSeconds,
    (usage.peakMiB ?? NaN) / (baseline.peakMiB ?? NaN),
  ];
}

export const REPEATS = 5;
export const REFERENCE = ["--board", "reference", "--firmware", "bare"];

export function repeat<Result extends Usage>(measure: () => Result): Result {
  return medianOf(Array.from({ length: REPEATS }, measure));
}

/** Such as "5.1 (4.6 to 5.5)". */
export function medianAndRange(values: readonly number[]): string {
  const sorted = values.toSorted((a, b) => a - b).map((value) => value.toPrecision(3));
  return `${sorted[sorted.length >> 1]} (${sorted[0]} to ${sorted.at(-1)})`;
}

/** Taking turns exposes both to the same drift in the machine's speed. Returns each one's median run. */
export function inPairs<Ours extends Usage, Theirs extends Usage>(
  measureOurs: () => Ours,
  peer: string,
  measureTheirs: () => Theirs,
): [Ours, Theirs] {
  const pairs = Array.from({ length: REPEATS }, () => [measureOurs(), measureTheirs()] as const);
  const [ours, theirs] = [
    medianOf(pairs.map(([one]) => one)),
    medianOf(pairs.map(([, other]) => other)),
  ];
  console.log(`  nandlab  ${describeUsage(ours)}\n  ${peer.padEnd(8)} ${describeUsage(theirs)}`);
  console.log(
    `  times as fast: ${medianAndRange(pairs.map(([one, other]) => other.cpuSeconds / one.cpuSeconds))}`,
  );
  return [ours, theirs];
}

/** A fio job from its options, with spaces between them. Returns its name. */
export function writeJob(directory: string, options: string): string {
  const name = `${options.replace(/\W+/g, "-")}.fio`;
  writeFileSync(join(directory, name), `[job] ${options}`.replaceAll(" ", "\n"));
  return name;
}
