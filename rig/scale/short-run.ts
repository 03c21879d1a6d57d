import { exposedBytes } from "../../boards/capacity";
import { Geometry } from "../../boards/flash/geometry";
import { autoBufferBytes } from "../../firmware/buffer/sizes";
import { chunkBytesOf } from "../../firmware/settings";
import type { SettingsByName } from "../../sim/setting";
import { TiB } from "../../sim/units";
import { formatSettings, type Settings } from "../schema";
import type { Scale } from "./scale";
import { scaleModel, smallestFaithfulBytes } from "./scale-model";

/**
 * The settings of a scale model with every die; none if it would be no smaller. A short run is a moment of a
 * workload and no miniature of it, so the model keeps the full drive's buffer and cache, and takes no checkpoint.
 */
export function shrunkForShortRun(
  { settings: full, scale }: { readonly settings: Settings; readonly scale: Scale },
  leastBytes: number,
  isFaithful = false,
): SettingsByName {
  const { planes, pageBytes } = new Geometry(full);
  const pinned = new Set(["flash.channels", "flash.chips", "flash.dies", "flash.planes"]);
  const spec = { ...scale.spec, full, pinned, scalesAll: true };
  const capacity = Math.max(leastBytes, isFaithful ? (smallestFaithfulBytes(spec) ?? Infinity) : 0);
  if (capacity >= exposedBytes(full)) return {};
  const autoBytes = autoBufferBytes(full, planes, chunkBytesOf(full, pageBytes));
  const whole = (size: number | "auto"): number => (size === "auto" ? autoBytes : size);
  return formatSettings({
    ...scaleModel(capacity, spec),
    "flash.reserveBlocks": "auto",
    "dram.dataSize": full["dram.dataSize"],
    "buffer.size": whole(full["buffer.size"]),
    "buffer.dirtyShare": full["buffer.dirtyShare"],
    "cache.size": whole(full["cache.size"]),
    "checkpoint.interval": full["checkpoint.interval"] === "off" ? "off" : TiB,
  });
}
