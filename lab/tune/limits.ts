import { exposedBytes } from "../../boards/capacity";
import { Geometry } from "../../boards/flash/geometry";
import { mapEntryBytes } from "../../firmware/ftl/chunk-map";
import { chunkBytesOf } from "../../firmware/settings";
import { formatSettings, type Settings } from "../../rig/schema";
import { configure } from "../../rig/settings/configure";
import { InputError, locate } from "../../sim/errors";
import { choice, type SettingsByName } from "../../sim/setting";
import { formatBytes, NUMBER, SIZE } from "../../sim/units";
import { numberOption } from "../options";
import { type Costs, priceOf, readCosts } from "./costs";
import type { TuneOptions } from "./types";

/** The paper's, as [least, most]. */
const CHIPS = [40, 80];
const PLANES_PER_CHIP = [4, 16];
const BLOCKS = [128, 1024];
const USUAL_COST = 1.25;
/** As good as no limit. */
export const MOST_COST = 1000;
/** Whose timing a drive gets when `flash` differs from its own. */
const TYPICAL_BOARDS = { slc: "z-ssd", mlc: "intel-750", tlc: "tlc-datacenter" } as const;
const CELL_SETTING = /^flash\.(cell|\w*(read|program|erase|suspend)Time|endurance)$/i;

/** The starting drive, with the interface and the kind of flash that were asked for. */
export function startingDrive(options: TuneOptions): Settings {
  const { board, firmware, capacity, flash } = options;
  const set: Record<string, SettingsByName[string]> = {};
  if (options.interface !== undefined) {
    const name = options.interface;
    const link = locate("--interface", () => choice("nvme", ["nvme", "sata"], "").parse(name));
    set["link.type"] = link === "nvme" ? "pcie" : "sata";
  }
  const cell =
    flash === undefined
      ? undefined
      : locate("--flash", () => choice("mlc", ["slc", "mlc", "tlc"], "").parse(flash));
  if (cell !== undefined && cell !== configure({ board }).settings["flash.cell"]) {
    const typical = formatSettings(configure({ board: TYPICAL_BOARDS[cell] }).settings);
    for (const key of Object.keys(typical)) if (CELL_SETTING.test(key)) set[key] = typical[key];
    options.onNotice?.(`The flash has the timing of ${TYPICAL_BOARDS[cell]}'s, which is ${cell}.`);
  }
  return configure({ board, firmware, capacity, set: { ...options.set, ...set } }).settings;
}

/** What every candidate must keep to. Each range is widened to hold the starting drive. */
export class Limits {
  readonly capacityBytes: number;
  readonly mostDies: number;
  readonly mostChannels: number;
  readonly mostDramBytes: number;
  /** As a multiple of the starting drive's. */
  readonly mostCost: number;
  readonly costs: Costs;
  private readonly startPrice: number;
  readonly ranges: Readonly<Record<"chips" | "planes" | "blocks", readonly number[]>>;
  /** The share of the flash beyond the spare that the host gets, which is less with parity. */
  private readonly usedShare: number;

  constructor(start: Settings, options: TuneOptions) {
    const { loose = false, load, maxDies, maxChannels, maxDram, maxCost } = options;
    const geometry = new Geometry(start);
    const budget = (flag: string, given: number | string | undefined, own: number): number =>
      numberOption(flag, given ?? (loose || maxCost !== undefined ? 1e6 : own), [1, 1e6]);
    const widened = ([least, most]: number[], own: number, hasLeast = loose): number[] => [
      hasLeast ? Math.min(least, own) : 1,
      Math.max(most, own),
    ];
    this.capacityBytes = exposedBytes(start);
    this.usedShare = this.capacityBytes / geometry.rawBytes / (1 - start["flash.overprovisioning"]);
    this.mostDies = budget("--max-dies", maxDies, geometry.dies);
    this.mostChannels = budget("--max-channels", maxChannels, geometry.channels);
    this.mostDramBytes = numberOption(
      "--max-dram",
      maxDram ?? (maxCost === undefined ? this.dramBytesOf(start) : "1TiB"),
      [1, "1TiB"],
      SIZE,
    );
    this.mostCost = numberOption(
      "--max-cost",
      // With neither flag, the drives that a ConfDB of the first release holds stay within reach.
      maxCost ?? (loose || load === undefined ? MOST_COST : USUAL_COST),
      [0.01, MOST_COST],
      NUMBER,
    );
    this.costs = readCosts(options.costs);
    this.startPrice = this.priceOf(start);
    if (this.startPrice === 0)
      throw new InputError(
        "--costs: the starting drive costs nothing by that table. Give some part a price.",
      );
    this.ranges = {
      chips: widened(CHIPS, geometry.channels * geometry.chipsPerChannel),
      planes: widened(PLANES_PER_CHIP, geometry.diesPerChip * geometry.planesPerDie),
      // With room above, or a drive that starts at the top could never give up a die.
      blocks: widened(
        [BLOCKS[0], Math.max(BLOCKS[1], 4 * geometry.blocksPerPlane)],
        geometry.blocksPerPlane,
        true,
      ),
    };
  }

  /** Blocks per plane, which follow from the capacity. */
  blocksOf(drive: Settings): number {
    const blockBytes = drive["flash.pages"] * drive["flash.pageSize"];
    const planes =
      drive["flash.channels"] * drive["flash.chips"] * drive["flash.dies"] * drive["flash.planes"];
    const share = this.usedShare * (1 - drive["flash.overprovisioning"]);
    return Math.ceil(this.capacityBytes / share / planes / blockBytes - 1e-6);
  }

  allowsLayout(drive: Settings): boolean {
    const chips = drive["flash.channels"] * drive["flash.chips"];
    const within = (value: number, [least, most]: readonly number[]): boolean =>
      value >= least && value <= most;
    return (
      drive["flash.channels"] <= this.mostChannels &&
      chips * drive["flash.dies"] <= this.mostDies &&
      within(chips, this.ranges.chips) &&
      within(drive["flash.dies"] * drive["flash.planes"], this.ranges.planes) &&
      within(this.blocksOf(drive), this.ranges.blocks)
    );
  }

  allowsDram(drive: Settings): boolean {
    return this.dramBytesOf(drive) <= this.mostDramBytes;
  }

  /** As a multiple of the starting drive's. */
  costOf(drive: Settings): number {
    return this.priceOf(drive) / this.startPrice;
  }

  describeLayout(): string {
    return (
      `no flash of at most ${this.mostDies} dies on ${this.mostChannels} channels ` +
      `holds ${formatBytes(this.capacityBytes)} within the search's ranges. ` +
      `Raise --max-dies or --max-channels, or lower --capacity.`
    );
  }

  private priceOf(drive: Settings): number {
    return priceOf(drive, this.blocksOf(drive), this.dramBytesOf(drive), this.costs);
  }

  private dramBytesOf(drive: Settings): number {
    const cacheBytes = drive["map.cacheSize"];
    const chunkBytes = chunkBytesOf(drive, drive["flash.pageSize"]);
    const mapBytes =
      Math.ceil(this.capacityBytes / chunkBytes) *
      mapEntryBytes(drive["compression.codec"] !== "none");
    return drive["dram.dataSize"] + (cacheBytes === "all" ? mapBytes : cacheBytes);
  }
}
