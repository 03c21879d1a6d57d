// The one way to shrink a drive.
import { exposedBytes } from "../../boards/capacity";
import { Geometry } from "../../boards/flash/geometry";
import { autoBufferBytes } from "../../firmware/buffer/sizes";
import { mapEntryBytes } from "../../firmware/ftl/chunk-map";
import { autoCheckpointPages } from "../../firmware/ftl/recovery/checkpointer";
import { chunkBytesOf } from "../../firmware/settings";
import { GiB, MiB, roundDown, roundUp } from "../../sim/units";
import type { Settings } from "../schema";
import { flashDistortions, leastFaithfulShare, otherDistortions, worstOf } from "./distortions";
import { fitFlash, type FitSpec } from "./fit-flash";
import { groupsOn } from "./spare";

/** Of the buffer, what is on its way to flash must be enough to keep the dies busy, whatever the scale. */
const LEAST_STAGED_PAGES_PER_PLANE = 8;
const MOST_AUTO_BUFFER_SHARE = 1 / 32;
const LEAST_BUFFER_CHUNKS = 8;
const LEAST_RESERVE_BLOCKS = 48;
const SMALLEST_MODEL_BYTES = 16 * MiB;
const SIZES_PER_DOUBLING = 4;

export interface ScaleSpec extends FitSpec {
  /** Scales the firmware's sizes even on a drive that cannot be faithful. */
  readonly scalesAll?: boolean;
}

export function isFlashFaithful(model: Settings, { full, needs }: FitSpec): boolean {
  return worstOf(needs.flatMap((own) => flashDistortions(model, full, own))) <= 1;
}

function withHardwareScaled(model: Settings, { full, pinned }: FitSpec): Settings {
  const [own, whole] = [new Geometry(model), new Geometry(full)];
  const reserve = full["flash.reserveBlocks"];
  return {
    ...model,
    "flash.eraseTime": Math.round(
      (full["flash.eraseTime"] * own.pagesPerBlock) / whole.pagesPerBlock,
    ),
    "dram.dataSize": Math.floor((full["dram.dataSize"] * exposedBytes(model)) / exposedBytes(full)),
    "flash.reserveBlocks":
      reserve === "auto" || pinned.has("flash.reserveBlocks")
        ? reserve
        : Math.max(LEAST_RESERVE_BLOCKS, Math.ceil((reserve * own.blocks) / whole.blocks)),
  };
}

/** A drive that was made so large that its map crowds the board's DRAM gets that much more. */
function withDramGrown(drive: Settings, { full, pinned }: FitSpec): Settings {
  const chunks = exposedBytes(drive) / chunkBytesOf(drive, drive["flash.pageSize"]);
  const mapBytes = chunks * mapEntryBytes(drive["compression.codec"] !== "none");
  const isCrowded =
    exposedBytes(drive) > exposedBytes(full) &&
    drive["map.cacheSize"] === "all" &&
    mapBytes > Math.max(GiB, drive["dram.size"] / 2);
  return isCrowded && !pinned.has("dram.size")
    ? { ...drive, "dram.size": drive["dram.size"] + roundUp(mapBytes, GiB) }
    : drive;
}

/** A drive of only a few blocks could not keep the mean this way. */
function withWholeErases(model: Settings, { full, pinned }: FitSpec): Settings {
  const isChosen = pinned.has("flash.wholeEraseTime") || full["flash.wholeEraseTime"] !== "same";
  return isChosen || model["flash.pages"] === full["flash.pages"]
    ? model
    : { ...model, "flash.wholeEraseTime": full["flash.eraseTime"] };
}

/** A checkpoint slows the dies that it is on. It must reach as many as on the board, or the buffer would hide it. */
function checkpointsOf(model: Settings, full: Settings): Record<string, number> {
  const geometry = new Geometry(full);
  const { dies, pageBytes, rawBytes } = geometry;
  const pagesPerBlock = geometry.pagesPerBlockIn(full["slc.share"] > 0);
  const entryBytes = mapEntryBytes(full["compression.codec"] !== "none");
  const pages = ((exposedBytes(full) / chunkBytesOf(full, pageBytes)) * entryBytes) / pageBytes;
  const interval = full["checkpoint.interval"];
  const fullBytes =
    typeof interval === "number"
      ? interval
      : pageBytes * autoCheckpointPages(pages, rawBytes, pageBytes);
  return {
    "checkpoint.interval": roundUp((fullBytes * exposedBytes(model)) / exposedBytes(full), MiB),
    "checkpoint.dies": Math.max(
      full["checkpoint.dies"],
      Math.min(dies, Math.ceil(pages / pagesPerBlock)),
    ),
  };
}

/** Sizes that the firmware would have on the full board become the same share of the model. */
function withFirmwareScaled(model: Settings, { full, needs: [needs], pinned }: FitSpec): Settings {
  const share = exposedBytes(model) / exposedBytes(full);
  const { planes, pageBytes } = new Geometry(model);
  const chunkBytes = chunkBytesOf(model, pageBytes);
  const scaled = (bytes: number): number =>
    Math.max(1, Math.round((share * bytes) / chunkBytes)) * chunkBytes;
  const fullBytesOf = (key: "buffer.size" | "cache.size"): number | undefined => {
    const size = full[key];
    if (size === "auto") return autoBufferBytes(full, new Geometry(full).planes, chunkBytes);
    return pinned.has(key) || size === 0 ? undefined : size;
  };
  const changes: Record<string, number> = {};
  const [bufferBytes, cacheBytes] = [fullBytesOf("buffer.size"), fullBytesOf("cache.size")];
  if (cacheBytes !== undefined) changes["cache.size"] = scaled(cacheBytes);
  if (bufferBytes !== undefined) {
    const dirtyShare = full["buffer.dirtyShare"];
    const leastStagedBytes = Math.max(
      LEAST_STAGED_PAGES_PER_PLANE * planes * pageBytes,
      LEAST_BUFFER_CHUNKS * chunkBytes,
    );
    const dirtyBytes = share * bufferBytes * dirtyShare;
    const stagedBytes = Math.min(leastStagedBytes, bufferBytes * (1 - dirtyShare));
    changes["buffer.size"] = Math.max(
      scaled(bufferBytes),
      roundUp(dirtyBytes + stagedBytes, chunkBytes),
    );
    if (changes["buffer.size"] > scaled(bufferBytes))
      changes["buffer.dirtyShare"] = Number((dirtyBytes / changes["buffer.size"]).toPrecision(3));
  }
  if (full["map.cacheSize"] !== "all") changes["map.cacheSize"] = scaled(full["map.cacheSize"]);
  if (full["checkpoint.interval"] !== "off") Object.assign(changes, checkpointsOf(model, full));
  // The model's extra groups cover the urgent reserve, so only what background GC keeps beyond it shrinks.
  const spareGroupsOf = (board: Settings): number =>
    board["flash.blocks"] - exposedBytes(board) / groupsOn(board, needs).rowBytes;
  const urgent = full["gc.urgentFreeGroups"];
  const beyondUrgent = spareGroupsOf(full) * full["gc.backgroundShare"] - urgent;
  if (beyondUrgent > 0) {
    const wanted =
      urgent +
      Math.max(
        Math.min(1, beyondUrgent),
        (beyondUrgent * model["flash.blocks"]) / full["flash.blocks"],
      );
    changes["gc.backgroundShare"] = Math.min(
      0.9,
      Number((wanted / spareGroupsOf(model)).toPrecision(3)),
    );
  }
  return { ...model, ...changes };
}

/** However a drive came to be small, DRAM that nobody asked for must not stand in for its flash. */
export function withBuffersCapped(drive: Settings, pinned: ReadonlySet<string>): Settings {
  const { planes, pageBytes } = new Geometry(drive);
  const chunkBytes = chunkBytesOf(drive, pageBytes);
  const mostBytes = Math.max(
    LEAST_BUFFER_CHUNKS * chunkBytes,
    roundDown(MOST_AUTO_BUFFER_SHARE * exposedBytes(drive), chunkBytes),
  );
  const capped = (["buffer.size", "cache.size"] as const).filter((key) => {
    const size = drive[key];
    return size === "auto"
      ? autoBufferBytes(drive, planes, chunkBytes) > mostBytes
      : !pinned.has(key) && size > mostBytes;
  });
  return { ...drive, ...Object.fromEntries(capped.map((key) => [key, mostBytes])) };
}

/** The first of the needs is this firmware's. On a drive that cannot be faithful, its sizes are taken as they are given. */
export function scaleModel(capacity: number, spec: ScaleSpec): Settings {
  const flash = fitFlash(capacity, spec);
  if (capacity >= exposedBytes(spec.full)) return withDramGrown(flash, spec);
  const model = withHardwareScaled(flash, spec);
  if (isFlashFaithful(model, spec)) return withFirmwareScaled(withWholeErases(model, spec), spec);
  return spec.scalesAll === true ? withFirmwareScaled(model, spec) : model;
}

/** Undefined if nothing short of the full board is faithful. */
export function smallestFaithfulBytes(spec: ScaleSpec): number | undefined {
  const leastBytes = exposedBytes(spec.full) * leastFaithfulShare(spec.full, spec.needs[0]);
  for (let base = SMALLEST_MODEL_BYTES; ; base *= 2) {
    for (let capacity = base; capacity < 2 * base; capacity += base / SIZES_PER_DOUBLING) {
      if (capacity >= exposedBytes(spec.full)) return undefined;
      if (capacity < leastBytes) continue;
      const model = withBuffersCapped(scaleModel(capacity, spec), spec.pinned);
      if (isFlashFaithful(model, spec) && worstOf(otherDistortions(model, spec.full, false)) <= 1)
        return capacity;
    }
  }
}
