import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { MSR_PROFILES } from "../../host/catalog/stand-ins";
import { compare, type CompareOptions, type Report } from "../../index";
import { Random } from "../../sim/random";
import type { SettingsByName } from "../../sim/setting";
import { scratchDirectory, shuffled } from "../real-traces";

export const DEPTH = 32;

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

/** A report for each contender, by name. They share one faithful model, and each ages it under the mix. */
export async function runMix(
  streams: number,
  seed: number,
  contenders: Readonly<Record<string, SettingsByName>>,
  options: CompareOptions = {},
): Promise<Record<string, Report>> {
  const firmware = Object.entries(contenders).map(([name, set]) => {
    const path = join(scratchDirectory(), `${name}.yaml`);
    writeFileSync(path, stringify({ format: 1, extends: "multistream", ...set }));
    return path;
  });
  const mix = drawMix(streams, seed);
  const { runs } = await compare(mix, {
    board: "multistream",
    firmware,
    capacity: "model",
    precondition: "steady",
    warmup: "steady",
    depth: DEPTH,
    duration: "5s",
    set: { "trace.to": "300s" },
    seed,
    onNotice: (notice) => void (notice.includes("Synthetic") || console.error(notice)),
    ...options,
  });
  return Object.fromEntries(runs.map((report) => [report.name, report]));
}
