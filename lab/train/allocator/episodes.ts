import { Geometry } from "../../../boards/flash/geometry";
import type { AllocatorPolicy } from "../../../firmware/allocator/allocator-policy";
import { standIn, type TrafficProfile } from "../../../host/catalog/stand-ins";
import type { Report } from "../../../report/report";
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
/** Too small to be faithful, but with all the chips, and quick to copy for each episode. */
const capacityFor = (streams: number): string => `${1150 + 140 * streams}MiB`;
const DECISIONS_PER_EPISODE = 100;

/** Made up, so that the stand-ins for Table I and the real traces stay unseen. */
function randomProfile(random: Random): TrafficProfile {
  const between = (least: number, most: number): number =>
    least * (most / least) ** random.fraction();
  const lean = between(0.01, 0.5);
  return {
    writeShare: random.below(2) === 0 ? lean : 1 - lean,
    meanGapNs: between(0.1, 1.5) * NS_PER_MS,
    meanBytes: between(4, 32) * KiB,
    burstRequests: random.below(2) === 0 ? between(10, 200) : undefined,
  };
}

/** Short runs of random mixes on warmed drives: half closed-loop, and half open-loop at a share of what the drive can take. */
export class Episodes {
  count = 0;
  private readonly budget = new MemoryBudget();
  private readonly warm = new Map<number, WarmFlash>();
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

  async play(makeAllocator: (geometry: Geometry) => AllocatorPolicy): Promise<Report> {
    const { random, budget } = this;
    const { signal } = this.options;
    const streams = STREAM_COUNTS[this.count++ % STREAM_COUNTS.length];
    const plain = this.configurationFor(streams);
    const warm =
      this.warm.get(streams) ??
      (await WarmFlash.create(plain, {
        tenants: streams,
        seed: seedOf(this.options),
        budget,
        signal,
      }));
    this.warm.set(streams, warm);
    const profiles = Array.from({ length: streams }, () => randomProfile(random));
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
    const allocator = makeAllocator(geometry);
    const workloads = profiles.map((profile, index) => standIn(`stream ${index}`, profile));
    const options = { ...this.driveFor(streams, load), seed: random.below(2 ** 31), signal };
    const plan = resolveRun(workloads, options, { budget, warm });
    const { settings, custom } = plan.configuration;
    const configuration = {
      ...plan.configuration,
      settings: { ...settings, allocator: allocator.name as "rlalloc" },
      custom: { ...custom, allocator },
    };
    return runPlan({ ...plan, configuration });
  }
}
