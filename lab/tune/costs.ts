// What each part of a drive costs. Without that, the best drive is simply the one with more of everything.
import { PAGE_TYPES } from "../../boards/flash/geometry";
import type { Settings } from "../../rig/schema";
import { readSettingsFile } from "../../rig/settings/settings-file";
import { InputError, locate, quote } from "../../sim/errors";
import { quantity } from "../../sim/setting";
import { didYouMean } from "../../sim/suggest";
import { GiB, KiB, NUMBER } from "../../sim/units";

/** Estimates, in roughly dollars. Only their proportions matter. docs/tuning.md says what each is for. */
export const USUAL_COSTS = {
  base: 8,
  "flash.gigabyteOfSlc": 0.18,
  "flash.package": 0.1,
  "flash.die": 0.03,
  "flash.plane": 0.01,
  "flash.pageBufferKiB": 0.002,
  "flash.independentReadsShare": 0.03,
  "flash.partReadsShare": 0.02,
  "flash.cacheReadsShare": 0.01,
  "flash.cacheProgramsShare": 0.01,
  "channel.each": 0.4,
  "channel.gigabytePerSecond": 1,
  "dram.GiB": 3,
  "dram.gigabytePerSecond": 0.15,
  "link.lane": 0.3,
  "link.gigabytePerSecond": 0.4,
  "ecc.engine": 0.15,
  "ecc.gigabytePerSecond": 0.2,
  "nvme.commandSlot": 0.0001,
};
export type Costs = Readonly<Record<keyof typeof USUAL_COSTS, number>>;

const PRICE = quantity(NUMBER, { default: "0", min: "0", max: "1e12", help: "" });

/** A file has the form of a settings file, and names only the costs that differ. */
export function readCosts(path: string | undefined): Costs {
  if (path === undefined) return USUAL_COSTS;
  const { base, settings } = readSettingsFile(path, "firmware");
  const names = Object.keys(USUAL_COSTS);
  const rows = [...(base === undefined ? [] : [base]), ...settings].map(({ key, text, place }) => {
    const name = names.find((one) => one.toLowerCase() === key.toLowerCase());
    if (name === undefined)
      throw new InputError(
        `${place}: ${quote(key)} is not a cost.${didYouMean(key, names)} Choose from ${names.join(", ")}.`,
      );
    return [name, locate(`${place}: ${name}`, () => PRICE.parse(text))];
  });
  return { ...USUAL_COSTS, ...Object.fromEntries(rows) };
}

/** A part with no limit stands for one that is not modelled. It is not searched, and costs nothing. */
function gigabytesOf(bytesPerSecond: number | "unlimited"): number {
  return bytesPerSecond === "unlimited" ? 0 : bytesPerSecond / 1e9;
}

export function priceOf(drive: Settings, blocks: number, dramBytes: number, costs: Costs): number {
  const packages = drive["flash.channels"] * drive["flash.chips"];
  const dies = packages * drive["flash.dies"];
  const [planes, pageBytes] = [dies * drive["flash.planes"], drive["flash.pageSize"]];
  const slcGigabytes =
    (planes * blocks * drive["flash.pages"] * pageBytes) / PAGE_TYPES[drive["flash.cell"]] / 1e9;
  const silicon =
    slcGigabytes * costs["flash.gigabyteOfSlc"] +
    dies * costs["flash.die"] +
    planes * (costs["flash.plane"] + (pageBytes / KiB) * costs["flash.pageBufferKiB"]);
  const featureShare =
    Number(drive["flash.independentReads"]) * costs["flash.independentReadsShare"] +
    Number(drive["flash.partReadShare"] < 1) * costs["flash.partReadsShare"] +
    Number(drive["flash.cacheReads"]) * costs["flash.cacheReadsShare"] +
    Number(drive["flash.cachePrograms"]) * costs["flash.cacheProgramsShare"];
  const each = (
    count: number,
    fixed: number,
    rate: number | "unlimited",
    perRate: number,
  ): number => count * (fixed + gigabytesOf(rate) * perRate);
  const [lanes, laneRate] =
    drive["link.type"] === "sata" ? [1, 600e6] : [drive["link.lanes"], drive["link.laneBandwidth"]];
  return (
    costs.base +
    silicon * (1 + featureShare) +
    packages * costs["flash.package"] +
    each(
      drive["flash.channels"],
      costs["channel.each"],
      drive["flash.channelBandwidth"],
      costs["channel.gigabytePerSecond"],
    ) +
    each(
      1,
      (dramBytes / GiB) * costs["dram.GiB"],
      drive["dram.bandwidth"],
      costs["dram.gigabytePerSecond"],
    ) +
    each(lanes, costs["link.lane"], laneRate, costs["link.gigabytePerSecond"]) +
    each(
      drive["ecc.engines"],
      costs["ecc.engine"],
      drive["ecc.bandwidth"],
      costs["ecc.gigabytePerSecond"],
    ) +
    drive["nvme.commandSlots"] * costs["nvme.commandSlot"]
  );
}
