import { Geometry } from "../../../boards/flash/geometry";
import type { Allocator } from "../../../firmware/allocator/allocator-policy";
import { standIn, type TrafficProfile } from "../../../host/catalog/stand-ins";
import type { Report } from "../../../report/report";
import type { Settings } from "../../../rig/schema";
import { type Configuration, configure } from "../../../rig/settings/configure";
import { WarmFlash } from "../../../rig/warming/warm-flash";
import { MemoryBudget } from "../../../sim/memory";
import type { Random } from "../../../sim/random";
import { KiB, NS_PER_MS } from "../../../sim/units";
import { type RunOptions, seedOf } from "../../options";
import { resolveRun } from "../../run/resolve";
import { runPlan } from "../../run/run";
import type { TrainAllocatorOptions } from "./types";

/** With how many streams episodes are played, in turn. */
const STREAM_COUNTS = [8, 3, 14, 8, 5, 18];
const PROTECTED_STREAM_COUNTS = [2, 3];
/** Too small to be faithful, but with all the chips, and quick to copy for each episode. */
const capacityFor = (streams: number): string => `${1150 + 140 * streams}MiB`;
const DECISIONS_PER_EPISODE = 100;

interface Episode {
  readonly profiles: readonly TrafficProfile[];
  readonly makeAllocator: (settings: Settings) => Allocator;
  /** The first stream's. */
  readonly targetNs?: number;
  /** How much of the episode the first stream lasts. */
  readonly readerLengthShare?: number;
  readonly set?: RunOptions["set"];
}

function between(random: Random, least: number, most: number): number {
  return least * (most / least) ** random.fraction();
}

/** Made up, so that the stand-ins for Table I and the real traces stay unseen. */
function randomProfile(random: Random): TrafficProfile {
  const lean = between(random, 0.01, 0.5);
  return {
    writeShare: random.below(2) === 0 ? lean : 1 - lean,
    meanGapNs: between(random, 0.1, 1.5) * NS_PER_MS,
    meanBytes: between(random, 4, 32) * KiB,
    burstRequests: random.below(2) === 0 ? between(random, 10, 200) : undefined,
  };
}

/** Short runs of random mixes on warmed drives: half closed-loop, and half open-loop at a share of what the drive can take. */
export class Episodes {
  count = 0;
  private readonly budget = new MemoryBudget();
  private readonly warm = new Map<string, WarmFlash>();
  private readonly drive: RunOptions;

  constructor(
    private readonly options: TrainAllocatorOptions,
    private readonly random: Random,
  ) {
    const { board = "multistream", firmware = "multistream", capacity, set } = options;
    this.drive = { board, firmware, capacity, set: { ...set, allocator: "static" } };
  }

  configurationFor(streams = STREAM_COUNTS[this.count % STREAM_COUNTS.length]): Configuration {
    return configure(this.driveFor(streams), undefined, streams);
  }

  private driveFor(streams: number, set: RunOptions["set"] = {}): RunOptions {
    return { ...this.drive, set: { capacity: capacityFor(streams), ...this.drive.set, ...set } };
  }

  play(makeAllocator: (geometry: Geometry) => Allocator): Promise<Report> {
    const streams = STREAM_COUNTS[this.count++ % STREAM_COUNTS.length];
    const profiles = Array.from({ length: streams }, () => randomProfile(this.random));
    return this.run({
      profiles,
      makeAllocator: (settings) => makeAllocator(new Geometry(settings)),
    });
  }

  /** The first stream has a read target, somewhere between a read's time and an erase's. */
  playProtected(makeAllocator: Episode["makeAllocator"]): Promise<Report> {
    const { random } = this;
    const streams = PROTECTED_STREAM_COUNTS[this.count++ % PROTECTED_STREAM_COUNTS.length];
    const { settings } = this.configurationFor(streams);
    const others = Array.from({ length: streams - 1 }, () => randomProfile(random));
    const reader = { ...randomProfile(random), writeShare: 0 };
    const targetNs = between(
      random,
      3 * settings["flash.readTime"],
      1.5 * settings["flash.eraseTime"],
    );
    const suspends = random.below(4) === 0;
    return this.run({
      profiles: [reader, { ...others[0], writeShare: 0.9 }, ...others.slice(1)],
      makeAllocator,
      targetNs: Math.round(targetNs),
      readerLengthShare: random.below(3) === 0 ? 0.3 * random.fraction() : 1,
      set: { "scheduler.suspendPrograms": suspends, "scheduler.suspendErases": suspends },
    });
  }

  /** Protected data lies on chips of its own, and the drive is part empty, so that a lent chip has room. */
  private async warmFlash(streams: number, targetNs: number | undefined): Promise<WarmFlash> {
    const key = `${streams} ${targetNs === undefined}`;
    const set = { allocator: "isolate", "allocator.isolation": "always", "host.fill": 0.7 };
    const configuration =
      targetNs === undefined
        ? this.configurationFor(streams)
        : configure(this.driveFor(streams, set), undefined, streams);
    const { budget, options } = this;
    const spec = { tenants: streams, targetsNs: [targetNs], seed: seedOf(options), budget };
    const warm =
      this.warm.get(key) ??
      (await WarmFlash.create(configuration, { ...spec, signal: options.signal }));
    this.warm.set(key, warm);
    return warm;
  }

  private async run(episode: Episode): Promise<Report> {
    const { random, budget } = this;
    const { profiles, targetNs, readerLengthShare = 1 } = episode;
    const { signal } = this.options;
    const streams = profiles.length;
    const plain = this.configurationFor(streams);
    const warm = await this.warmFlash(streams, targetNs);
    const geometry = new Geometry(plain.settings);
    const lengthNs = DECISIONS_PER_EPISODE * plain.settings["allocator.interval"];
    // GC takes most of the planes' time, and leaves the host about a tenth.
    const hostPagesPerNs = (0.1 * geometry.planes) / plain.settings["flash.programTime"];
    const pagesPerNs = profiles.reduce(
      (sum, { writeShare, meanGapNs, meanBytes }) =>
        sum + ((writeShare + 0.02) * meanBytes) / geometry.pageBytes / meanGapNs,
      0,
    );
    const isClosed = random.below(2) === 0;
    const rate =
      ((isClosed ? 0.5 + random.fraction() : 0.15 + 0.55 * random.fraction()) * hostPagesPerNs) /
      pagesPerNs;
    const load = {
      "trace.rate": rate,
      "trace.to": `${Math.ceil(lengthNs * rate)}ns`,
      "host.duration": `${lengthNs}ns`,
      ...(isClosed && { "host.depth": 8 << random.below(3) }),
    };
    const workloads = profiles.map((profile, index) =>
      standIn(`stream ${index}`, { ...profile, lengthShare: index === 0 ? readerLengthShare : 1 }),
    );
    const options = {
      ...this.driveFor(streams, { ...load, ...episode.set }),
      protect: targetNs === undefined ? [] : [`1=${targetNs}ns`],
      seed: random.below(2 ** 31),
      signal,
    };
    const plan = resolveRun(workloads, options, { budget, warm });
    const { settings, custom } = plan.configuration;
    const allocator = episode.makeAllocator(settings);
    const configuration = {
      ...plan.configuration,
      settings: { ...settings, allocator: allocator.name as "rlalloc" },
      custom: { ...custom, allocator },
    };
    return runPlan({ ...plan, configuration });
  }
}
