import { Geometry } from "../../boards/flash/geometry";
import { loadContent } from "../../host/content/load-content";
import { recordedWorkload } from "../../host/traces/recording";
import { Drive } from "../../rig/drive";
import { shrunkForShortRun } from "../../rig/scale/short-run";
import { type Configuration, configure } from "../../rig/settings/configure";
import { WarmFlash } from "../../rig/warming/warm-flash";
import { Clock } from "../../sim/clock";
import { InputError } from "../../sim/errors";
import type { MemoryBudget } from "../../sim/memory";
import { Random } from "../../sim/random";
import type { SettingsByName } from "../../sim/setting";
import { MiB } from "../../sim/units";
import type { Job, JobContext } from "../jobs/job";
import { seedOf } from "../options";
import { resolveRun } from "../run/resolve";
import { runPlan } from "../run/run";
import { planStint, type Stint } from "./stints";

/** Room for all that an excerpt touches. */
const EXCERPT_SPAN_BYTES = 256 * MiB;
/** Enough short blocks for GC to have the spare that it should. */
const LEAST_PAGES_PER_PLANE = 192;

/** In a stint's warm-up, and again in its measured part. */
const MOST_REQUESTS = { least: 18_000, model: 300_000, full: 1_000_000 };

/** Just enough for an excerpt, the least whose flash is faithful, or the drive itself. */
export type DriveSize = "least" | "model" | "full";

export interface Candidate {
  readonly stints: readonly Stint[];
  readonly size: DriveSize;
}

/** A scale model that holds an excerpt. */
export function shrunk(configuration: Configuration, size: DriveSize = "least"): SettingsByName {
  if (size === "full") return {};
  if (size === "model") return shrunkForShortRun(configuration, EXCERPT_SPAN_BYTES, true);
  const { planes, pageBytes } = new Geometry(configuration.settings);
  const leastBytes = Math.max(EXCERPT_SPAN_BYTES, LEAST_PAGES_PER_PLANE * planes * pageBytes);
  return shrunkForShortRun(configuration, leastBytes);
}

/** Throws if the firmware cannot run on it. */
export function checkBoots({ settings, ...parts }: Configuration, budget: MemoryBudget): void {
  new Drive(settings, { ...parts, clock: new Clock(), budget, seed: 1, hasContent: true });
}

/** Warms the drive in `options.set`, and runs each stint on it. A string says why there can be no such drive. */
async function measureCandidate(
  { name, options, extra: { stints, size } }: Job<Candidate>,
  context: JobContext,
): Promise<number[] | string> {
  const { budget, signal } = context;
  const seed = seedOf(options);
  const { firmware } = options;
  let set = options.set;
  try {
    const full = configure(options);
    checkBoots(full, budget.branch());
    set = { ...set, ...shrunk(full, size) };
    checkBoots(configure({ set, firmware }), budget.branch());
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
  const configuration = configure({ set, firmware });
  const hasCodec = configuration.settings["compression.codec"] !== "none";
  const pool = hasCodec ? loadContent(options.content, seed, budget) : undefined;
  // Compressing the drive several times over would take most of the search's time.
  const precondition = options.content === undefined ? "steady" : "fill";
  // A large drive is laid by formula, which is quicker than a copy of it.
  const warm =
    size === "least" || hasCodec
      ? await WarmFlash.create(configuration, { ...context, tenants: 1, seed, pool, precondition })
      : undefined;
  const figures: number[] = [];
  for (const stint of stints) {
    const random = new Random(seed, "passes");
    const planned = planStint(stint, configuration.settings, MOST_REQUESTS[size], random);
    const { host, latencyUs } = await runPlan(
      resolveRun(
        [recordedWorkload(name, planned.recording)],
        {
          set: { "host.warming": "formula", ...set, ...planned.set },
          firmware,
          precondition,
          seed,
          signal,
        },
        { warm, budget: budget.branch() },
      ),
    );
    context.onProgress?.({ phase: name, share: (figures.length + 1) / stints.length });
    figures.push(stint.pace === "closed" ? host.iops : latencyUs.all.mean);
  }
  return figures;
}

export const candidateJob = { name: "candidateJob", file: __filename, perform: measureCandidate };
