import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { MSR_PROFILES } from "../../host/catalog/stand-ins";
import { compare, type CompareOptions, type Report } from "../../index";
import { Random } from "../../sim/random";
import type { SettingsByName } from "../../sim/setting";
import { scratchDirectory, shuffled } from "../real-traces";

const DEPTH = 32;
export const NO_SUSPEND = { "scheduler.suspendPrograms": false, "scheduler.suspendErases": false };

/** Writers and readers take turns, so that even two streams have both. */
function drawMix(streams: number, seed: number): string[] {
  const random = new Random(seed, `stand-ins ${streams}`);
  const sides = [true, false].map((writes) =>
    shuffled(
      Object.keys(MSR_PROFILES).filter((name) => MSR_PROFILES[name].writeShare > 0.5 === writes),
      random,
    ),
  );
  return Array.from(
    { length: streams },
    (_, stream) => `like-${sides[stream % 2][(stream >> 1) % sides[0].length]}`,
  );
}

export function jobFile(name: string, options: string): string {
  const path = join(scratchDirectory(), `${name}.fio`);
  const lines = `[job] ioengine=libaio norandommap time_based runtime=120 ${options}`;
  writeFileSync(path, lines.replaceAll(" ", "\n"));
  return path;
}

/** A report for each contender, by name. They share one faithful model, and each ages it under the workloads. */
export async function runContenders(
  workloads: readonly string[],
  contenders: Readonly<Record<string, SettingsByName>>,
  options: CompareOptions,
): Promise<Record<string, Report>> {
  const firmware = Object.entries(contenders).map(([name, set]) => {
    const path = join(scratchDirectory(), `${name}.yaml`);
    writeFileSync(path, stringify({ format: 1, extends: "multistream", ...set }));
    return path;
  });
  const { runs } = await compare(workloads, {
    board: "multistream",
    firmware,
    capacity: "model",
    precondition: "steady",
    warmup: "steady",
    duration: "5s",
    onNotice: (notice) => void (/Synthetic|target/.test(notice) || console.error(notice)),
    ...options,
  });
  return Object.fromEntries(runs.map((report) => [report.name, report]));
}

export function runMix(
  streams: number,
  seed: number,
  contenders: Readonly<Record<string, SettingsByName>>,
  options: CompareOptions = {},
): Promise<Record<string, Report>> {
  const set = { "trace.to": "300s", ...options.set };
  return runContenders(drawMix(streams, seed), contenders, { depth: DEPTH, seed, ...options, set });
}
