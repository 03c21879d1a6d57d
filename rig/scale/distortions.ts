// The ways in which a small drive can fail to stand for its board. docs/validation.md has the evidence for the limits.
import { exposedBytes } from "../../boards/capacity";
import { Geometry } from "../../boards/flash/geometry";
import { autoBufferBytes } from "../../firmware/buffer/sizes";
import { mapEntryBytes } from "../../firmware/ftl/chunk-map";
import { chunkBytesOf } from "../../firmware/settings";
import { countOf, formatCount } from "../../sim/units";
import type { Settings } from "../schema";
import { amplificationOf, groupsOn, type Needs, slcCacheOn, workingSpareShare } from "./spare";

/** Of the 5% by which a faithful model may be out, the share that each known cause may take. */
const MOST_ERROR = 0.02;
/** With fewer, GC goes in and out of urgency so often that the tail of the writes grows by over 15%. */
const LEAST_SPARE_GROUPS = 18;
/** Streams can all need a new group at once, and then wait for whole victims. */
const SPARE_GROUPS_PER_FURTHER_STREAM = 1.5;
/** The SLC cache is whole groups, and its size decides only when writes slow down. */
const MOST_SLC_SIZE_ERROR = 0.05;
/** A cache with fewer entries misses more than its share of the addresses would suggest. */
const LEAST_CACHE_ENTRIES = 16;

export type Figure = "amplification" | "throughput" | "latency";

export interface Distortion {
  /** Over 1, the model is not faithful. */
  readonly severity: number;
  readonly spoils: readonly Figure[];
  describe(): string;
}

const EVERYTHING: readonly Figure[] = ["amplification", "throughput", "latency"];

/** The host pauses between one victim and the next. With shorter blocks, that adds over 15% to the writes' tail. */
function leastPagesOf(full: Settings): number {
  return Math.max(60, full["flash.pages"] / 5);
}

function percent(share: number): string {
  return `${(100 * share).toPrecision(3)}%`;
}

function errorOf(value: number, wanted: number): number {
  return Math.abs(value / wanted - 1) / MOST_ERROR;
}

/** Short groups lower amplification and held groups raise it. Each is judged alone, as they cancel only for uniform writes. */
export function gcDistortions(model: Settings, full: Settings, needs: Needs): Distortion[] {
  const [chunks, fullChunks] = [model, full].map((board) => groupsOn(board, needs).chunks);
  const spareWith = (streams: number): Distortion => {
    const [own, wanted] = [model, full].map((board) => workingSpareShare(board, needs, streams));
    return {
      severity: errorOf(amplificationOf(own, fullChunks), amplificationOf(wanted, fullChunks)),
      spoils: EVERYTHING,
      describe: () =>
        `GC works with ${percent(own)} of spare and not ${percent(wanted)}${streams > 1 ? `, when ${streams} streams write` : ""}`,
    };
  };
  const [one, all] = needs.openStreams.map(spareWith);
  const spareShare = workingSpareShare(full, needs, needs.openStreams[0]);
  const short: Distortion = {
    severity: errorOf(amplificationOf(spareShare, chunks), amplificationOf(spareShare, fullChunks)),
    spoils: EVERYTHING,
    describe: () =>
      `a block group holds ${countOf(chunks, "chunk")} and not ${formatCount(fullChunks)}`,
  };
  return [all.severity > one.severity ? all : one, short];
}

/** Those that follow from the shape of the flash. */
export function flashDistortions(model: Settings, full: Settings, needs: Needs): Distortion[] {
  const [own, wanted] = [new Geometry(model), new Geometry(full)];
  const [spareGroups, fullSpareGroups] = [model, full].map(
    (board) => workingSpareShare(board, needs, needs.openStreams[0]) * board["flash.blocks"],
  );
  const dropped = (["channels", "dies", "planes"] as const)
    .filter((unit) => own[unit] < wanted[unit])
    .map((unit) => `${own[unit]} of ${wanted[unit]} ${unit}`);
  const unlessAsGiven = (least: number, has: number, had: number): number =>
    has >= 0.99 * had ? 0 : least / has;
  return [
    {
      severity: dropped.length > 0 ? Infinity : 0,
      spoils: ["throughput", "latency"],
      describe: () => `it has ${dropped.join(", ")}`,
    },
    {
      severity: unlessAsGiven(leastPagesOf(full), own.pagesPerBlock, wanted.pagesPerBlock),
      spoils: ["throughput", "latency"],
      describe: () => `its blocks have ${own.pagesPerBlock} of ${wanted.pagesPerBlock} pages`,
    },
    {
      severity: unlessAsGiven(
        LEAST_SPARE_GROUPS + SPARE_GROUPS_PER_FURTHER_STREAM * (needs.openStreams[1] - 1),
        spareGroups,
        fullSpareGroups,
      ),
      spoils: EVERYTHING,
      describe: () =>
        `its spare is ${countOf(Math.round(spareGroups), "block group")} and not ${Math.round(fullSpareGroups)}`,
    },
    ...gcDistortions(model, full, needs),
    ...slcDistortions(model, full, needs),
  ];
}

function slcDistortions(model: Settings, full: Settings, needs: Needs): Distortion[] {
  const [own, wanted] = [slcCacheOn(model, needs), slcCacheOn(full, needs)];
  const states = { emptyShare: "an empty", fullShare: "a full" };
  return (["emptyShare", "fullShare"] as const)
    .filter((key) => wanted[key] > 0)
    .map((key) => ({
      severity: Math.abs(own[key] / wanted[key] - 1) / MOST_SLC_SIZE_ERROR,
      spoils: EVERYTHING,
      describe: () =>
        `its SLC cache holds ${percent(own[key])} of ${states[key]} drive and not ${percent(wanted[key])}`,
    }));
}

/** The shares of the addresses that DRAM holds. */
function heldShares(board: Settings): Record<"buffer" | "cache", number> {
  const { planes, pageBytes } = new Geometry(board);
  const bytesOf = (key: "buffer.size" | "cache.size"): number => {
    const size = board[key];
    return size === "auto" ? autoBufferBytes(board, planes, chunkBytesOf(board, pageBytes)) : size;
  };
  return {
    buffer: (bytesOf("buffer.size") * board["buffer.dirtyShare"]) / exposedBytes(board),
    cache: bytesOf("cache.size") / exposedBytes(board),
  };
}

/** `isSkewed` is for a workload that returns to a few hot places, where any excess of DRAM counts. */
export function otherDistortions(model: Settings, full: Settings, isSkewed: boolean): Distortion[] {
  const [own, wanted] = [heldShares(model), heldShares(full)];
  const dram = (part: "buffer" | "cache"): Distortion => ({
    severity:
      isSkewed && own[part] > 1.25 * wanted[part]
        ? Infinity
        : (own[part] - wanted[part]) / MOST_ERROR,
    spoils: part === "buffer" ? EVERYTHING : ["throughput", "latency"],
    describe: () =>
      `its ${part} holds ${percent(Math.min(1, own[part]))} of the addresses and not ${percent(wanted[part])}${isSkewed ? ", under a skewed workload" : ""}`,
  });
  const [eraseNs, fullEraseNs] = [model, full].map(
    (one) => one["flash.eraseTime"] / one["flash.pages"],
  );
  return [
    dram("buffer"),
    dram("cache"),
    {
      severity: eraseNs === fullEraseNs ? 0 : errorOf(eraseNs, fullEraseNs),
      spoils: ["throughput", "latency"],
      describe: () => "its short blocks take as long to erase as whole ones",
    },
    ...mapDistortions(model, full),
  ];
}

function mapDistortions(model: Settings, full: Settings): Distortion[] {
  const [bytes, fullBytes] = [model["map.cacheSize"], full["map.cacheSize"]];
  if (bytes === "all" || fullBytes === "all") return [];
  const chunkBytes = chunkBytesOf(model, model["flash.pageSize"]);
  const shareOf = (cacheBytes: number, board: Settings): number =>
    Math.min(
      1,
      cacheBytes /
        mapEntryBytes(board["compression.codec"] !== "none") /
        (exposedBytes(board) / chunkBytes),
    );
  const [own, wanted] = [shareOf(bytes, model), shareOf(fullBytes, full)];
  const segments = Math.floor(bytes / chunkBytes);
  return [
    {
      severity: Math.max(
        Math.abs(own - wanted) / MOST_ERROR,
        bytes < fullBytes ? LEAST_CACHE_ENTRIES / segments : 0,
      ),
      spoils: EVERYTHING,
      describe: () =>
        `its map cache holds ${countOf(segments, "segment")}, or ${percent(own)} of the map where the board's holds ${percent(wanted)}`,
    },
  ];
}

export function worstOf(distortions: readonly Distortion[]): number {
  return Math.max(...distortions.map(({ severity }) => severity));
}

/** A floor, from the length of the blocks and their number alone. */
export function leastFaithfulShare(full: Settings, needs: Needs): number {
  const spareGroups = workingSpareShare(full, needs, needs.openStreams[0]) * full["flash.blocks"];
  return (
    0.9 *
    Math.min(1, leastPagesOf(full) / full["flash.pages"]) *
    Math.min(1, LEAST_SPARE_GROUPS / spareGroups)
  );
}
