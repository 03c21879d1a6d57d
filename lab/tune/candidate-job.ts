import { exposedBytes } from "../../boards/capacity";
import { Geometry } from "../../boards/flash/geometry";
import { loadContent } from "../../host/content/load-content";
import { recordedWorkload, type Recording } from "../../host/traces/recording";
import type { Report } from "../../report/report";
import { Drive } from "../../rig/drive";
import { type Configuration, configure } from "../../rig/settings/configure";
import type { Settings } from "../../rig/settings/schema";
import { WarmFlash } from "../../rig/warming/warm-flash";
import { Clock } from "../../sim/clock";
import { InputError } from "../../sim/errors";
import type { MemoryBudget } from "../../sim/memory";
import type { SettingsByName } from "../../sim/setting";
import { KiB, MiB, roundUp } from "../../sim/units";
import type { Job, JobContext } from "../jobs/job";
import { seedOf } from "../options";
import { resolveRun } from "../run/resolve";
import { runPlan } from "../run/run";

/** All of an excerpt lies within this. */
export const EXCERPT_SPAN_BYTES = 256 * MiB;
/** SATA's most. */
const THROUGHPUT_DEPTH = 32;
/** With fewer, the groups that GC keeps open or free would distort it. */
const SPARE_BLOCKS = 16;
const LEAST_PAGES = 2;

export interface Performance {
  /** The mean, open-loop at the excerpt's times. */
  readonly latencyUs: number;
  /** Closed-loop. */
  readonly iops: number;
}

export interface Candidate {
  readonly excerpts: readonly Recording[];
  readonly isFullSize: boolean;
}

/**
 * A small drive that behaves alike. It keeps every die and the DRAM for data. Its blocks are short, and
 * erase in proportion; the same share of its map is cached.
 */
export function shrunk(full: Settings): SettingsByName {
  const { planes, pageBytes, pagesPerBlock } = new Geometry(full);
  const spareShare = full["flash.overprovisioning"];
  const wantedBlocks = Math.ceil(SPARE_BLOCKS / spareShare);
  const rowBytes = planes * pageBytes * (1 - spareShare);
  const pages = Math.max(
    LEAST_PAGES,
    2 * Math.floor(EXCERPT_SPAN_BYTES / rowBytes / wantedBlocks / 2),
  );
  const blocks = Math.max(wantedBlocks, Math.ceil(EXCERPT_SPAN_BYTES / rowBytes / pages));
  const keptShare = (blocks * pages * rowBytes) / exposedBytes(full);
  if (keptShare >= 1 || pages > pagesPerBlock) return {};
  const [mapBytes, chunkBytes] = [full["map.cacheSize"], full["chunk.size"]];
  const segmentBytes = chunkBytes === "page" ? Math.max(4 * KiB, pageBytes) : chunkBytes;
  return {
    capacity: "auto",
    "flash.blocks": blocks,
    "flash.pages": pages,
    "flash.eraseTime": `${Math.round((full["flash.eraseTime"] * pages) / pagesPerBlock)}ns`,
    "flash.reserveBlocks": "auto",
    // Checkpoints would otherwise come as much more often as the drive is smaller.
    "checkpoint.interval": full["checkpoint.interval"] === "off" ? "off" : 1024 * 1024 * MiB,
    ...(mapBytes !== "all" && { "map.cacheSize": roundUp(mapBytes * keptShare, segmentBytes) }),
  };
}

/** Throws if the firmware cannot run on it. */
export function checkBoots({ settings, ...parts }: Configuration, budget: MemoryBudget): void {
  new Drive(settings, { ...parts, clock: new Clock(), budget, seed: 1, hasContent: true });
}

/** Warms the drive in `options.set`, and runs each excerpt on copies of it. A string says why there can be no such drive. */
async function measureCandidate(
  { name, options, extra: { excerpts, isFullSize } }: Job<Candidate>,
  context: JobContext,
): Promise<Performance[] | string> {
  const { budget, signal } = context;
  const seed = seedOf(options);
  let set = options.set;
  try {
    const full = configure(options);
    checkBoots(full, budget.branch());
    if (!isFullSize) set = { ...set, ...shrunk(full.settings) };
    checkBoots(configure({ set }), budget.branch());
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
  const configuration = configure({ set });
  const hasCodec = configuration.settings["compression.codec"] !== "none";
  const pool = hasCodec ? loadContent(options.content, seed, budget) : undefined;
  // Compressing the drive several times over would take most of the search's time.
  const precondition = options.content === undefined ? "steady" : "fill";
  const warm = await WarmFlash.create(configuration, {
    ...context,
    tenants: 1,
    seed,
    pool,
    precondition,
  });
  const performances: Performance[] = [];
  for (const excerpt of excerpts) {
    const runAt = (depth: number | "auto"): Promise<Report> =>
      runPlan(
        resolveRun(
          [recordedWorkload(name, excerpt)],
          { set, depth, seed, signal },
          { warm, budget: budget.branch() },
        ),
      );
    const latencyUs = (await runAt("auto")).latencyUs.all.mean;
    performances.push({ latencyUs, iops: (await runAt(THROUGHPUT_DEPTH)).host.iops });
  }
  return performances;
}

export const candidateJob = { name: "candidateJob", file: __filename, perform: measureCandidate };
