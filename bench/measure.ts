import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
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
export function measureNandlab(args: readonly string[], cwd: string): Usage & { report: Report } {
  const probe = ["--require", join(__dirname, "usage-probe.js")];
  const { stdout, wallSeconds } = call(
    process.execPath,
    [...probe, CLI, "run", ...args, "--json", "-"],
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

export const REPEATS = 3;
export const REFERENCE = ["--board", "reference", "--firmware", "bare"];

export function repeat<Result extends Usage>(measure: () => Result): Result {
  return medianOf(Array.from({ length: REPEATS }, measure));
}
