import { MSR_PROFILES } from "../../host/catalog/stand-ins";
import type { JobRunner } from "../../lab/jobs/job-runner";
import { capacityFor } from "../../lab/train/allocator/episodes";
import type { Report } from "../../report/report";
import { Random } from "../../sim/random";
import { NS_PER_SECOND } from "../../sim/units";
import {
  drawExcerpt,
  EXCERPT_SETTINGS,
  MIXED_TRACES,
  shuffled,
  writeExcerpt,
} from "../real-traces";
import { type Trial, trialsJob } from "./trials";

/** Training draws its seeds at random from 2^31. */
const SEEDS = [201, 202, 203, 204, 205];
export const DEPTH = 32;
/** Of what `static` can take, so that no allocator is measured in overload. */
export const LOAD_SHARE = 0.8;
const SECONDS = 2;
const EXCERPT_REQUESTS = 2000;

export type MixKind = "stand-ins" | "real traces";
export type Contender = Pick<Trial, "set" | "allocatorModel">;

/** Each has a report for each seed. */
export interface Outcome {
  readonly closed: readonly Report[];
  readonly open: readonly Report[];
}

/** Writers and readers take turns, so that even two streams have both. */
function drawMix(kind: MixKind, streams: number, seed: number): string[] {
  const random = new Random(seed, `${kind} ${streams}`);
  if (kind === "real traces") {
    const names = shuffled(MIXED_TRACES, random);
    return Array.from({ length: streams }, (_, stream) => {
      const name = names[stream % names.length];
      const excerpt = drawExcerpt(name, EXCERPT_REQUESTS, random);
      return writeExcerpt(name, excerpt, 0.999 * SECONDS * NS_PER_SECOND);
    });
  }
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

/** Every contender does the same requests: first closed-loop, and then open-loop at one rate. One must be called "static". */
export async function runMixes(
  runner: JobRunner,
  kind: MixKind,
  streams: number,
  contenders: Readonly<Record<string, Contender>>,
): Promise<Record<string, Outcome>> {
  const workloads = SEEDS.flatMap((seed) => drawMix(kind, streams, seed));
  const names = Object.keys(contenders);
  const options = {
    board: "multistream",
    firmware: "multistream",
    capacity: capacityFor(streams),
    seed: SEEDS[0],
    set: { ...EXCERPT_SETTINGS, "trace.to": `${SECONDS}s` },
  };
  /** `shared` is warmed as itself, and the others from the equal split that they start with. */
  const runAll = async (loadOf: (mix: number) => Trial["set"]): Promise<Map<string, Report[]>> => {
    const reports = new Map<string, Report[]>();
    for (const allocator of ["static", "shared"]) {
      const own = names.filter((name) => (name === "shared") === (allocator === "shared"));
      const trials = own.flatMap((name) =>
        SEEDS.map((seed, mix) => ({
          ...contenders[name],
          set: { ...contenders[name].set, ...loadOf(mix) },
          seed,
          workloads: Array.from({ length: streams }, (_, stream) => mix * streams + stream),
        })),
      );
      if (trials.length === 0) continue;
      const all = await runner.run(trialsJob, {
        name: `${streams} ${kind}`,
        workloads,
        options: { ...options, set: { ...options.set, allocator } },
        extra: trials,
      });
      for (const name of own) reports.set(name, all.splice(0, SEEDS.length));
    }
    return reports;
  };
  const closed = await runAll(() => ({ "host.depth": DEPTH }));
  const open = await runAll((mix) => ({
    "trace.rate": (LOAD_SHARE * SECONDS) / (closed.get("static") as Report[])[mix].host.seconds,
  }));
  return Object.fromEntries(
    names.map((name) => [name, { closed: closed.get(name) ?? [], open: open.get(name) ?? [] }]),
  );
}
