// What a firmware makes of a board's flash, worked out without building either.
import { exposedBytes } from "../../boards/capacity";
import { Geometry } from "../../boards/flash/geometry";
import { INFERRED_STREAMS } from "../../firmware/ftl/frequency-streams";
import { planCache } from "../../firmware/ftl/slc/plan";
import { chunkBytesOf, groupDiesOf } from "../../firmware/settings";
import type { Settings } from "../schema";

/** A single group needs this many chunks, or the firmware will widen it. */
const LEAST_CHUNKS_PER_NARROW_GROUP = 2;
const LEAST_AUTO_PARITY_DIES = 4;

const NEEDED_SETTINGS = [
  "chunk.size",
  "group.width",
  "group.allPlanes",
  "gc.urgentFreeGroups",
  "em.parity",
  "flash.errors",
  "slc.share",
  "slc.leastShare",
  "slc.whenFull",
] as const;

/** What a firmware asks of any board. It is plain data, so that it can go with a job. */
export interface Needs extends Pick<Settings, (typeof NEEDED_SETTINGS)[number]> {
  /** Every lane must have room for these. */
  readonly streams: number;
  /** The fewest and the most that may have groups open in a lane. */
  readonly openStreams: readonly [least: number, most: number];
}

/** Tenants that tag their writes are sure to use their streams. A policy that declares some may not. */
export function needsOf(
  settings: Settings,
  taggingTenants: number,
  declaredStreams: number,
): Needs {
  const count = settings["streams.count"];
  const declared = settings["streams.inference"] === "off" ? declaredStreams : INFERRED_STREAMS;
  const streams = Math.max(count === "auto" ? taggingTenants : count, declared);
  const startsShared = ["shared", "isolate", "rlalloc"].includes(settings.allocator);
  const least = startsShared ? Math.min(streams, taggingTenants) : 1;
  const most = settings.allocator === "static" ? 1 : streams;
  const rows = NEEDED_SETTINGS.map((key) => [key, settings[key]]);
  return { ...Object.fromEntries(rows), streams, openStreams: [least, most] } as Needs;
}

/** `board` is at its full size, as a smaller one keeps the parity that it would have had. */
export function hasParity(needs: Needs, board: Settings): boolean {
  if (needs["em.parity"] !== "auto") return needs["em.parity"] === "on";
  const width = groupDiesOf(needs, new Geometry(board));
  return needs["flash.errors"] === "on" && width >= LEAST_AUTO_PARITY_DIES;
}

export interface Groups {
  readonly blocks: number;
  readonly chunks: number;
  /** What a group from every lane holds, in whole chunks and without parity. */
  readonly rowBytes: number;
  readonly parityShare: number;
}

/** `needs` has its parity settled. */
export function groupsOn(board: Settings, needs: Needs): Groups {
  const geometry = new Geometry(board);
  const chunkBytes = chunkBytesOf(needs, geometry.pageBytes);
  const shaped = (dies: number, planes: number): Groups => {
    const parityShare = needs["em.parity"] === "on" ? 1 / dies : 0;
    const blocks = Math.round(dies * planes * (1 - parityShare));
    const chunks = Math.floor((blocks * geometry.blockBytes) / chunkBytes);
    const lanes = geometry.planes / dies / planes;
    return { blocks, chunks, rowBytes: lanes * chunks * chunkBytes, parityShare };
  };
  const hasAllPlanes = needs["group.allPlanes"] || needs["group.width"] === "chip";
  const asked = shaped(groupDiesOf(needs, geometry), hasAllPlanes ? geometry.planesPerDie : 1);
  return asked.chunks >= LEAST_CHUNKS_PER_NARROW_GROUP
    ? asked
    : shaped(geometry.dies, geometry.planesPerDie);
}

/**
 * The groups of a lane that are free or open under sustained writes, as fitted to runs of 1 to 8
 * streams. Each stream has two that are part full, and adds one to a reserve that is seldom whole.
 */
export function heldGroups(needs: Needs, streams: number): number {
  return needs["gc.urgentFreeGroups"] + Math.max(0.4, 1.75 * streams - 2.2);
}

/** The groups of a lane that the SLC cache takes of the spare, and its sizes as shares of the capacity. */
export function slcCacheOn(
  board: Settings,
  needs: Needs,
): { reservedGroups: number; emptyShare: number; fullShare: number } {
  if (needs["slc.share"] === 0) return { reservedGroups: 0, emptyShare: 0, fullShare: 0 };
  const { slcPagesPerBlock, pagesPerBlock, blocksPerPlane: groups } = new Geometry(board);
  const dataGroups = exposedBytes(board) / groupsOn(board, needs).rowBytes;
  const slcDensity = slcPagesPerBlock / pagesPerBlock;
  const plan = planCache(needs, { groups, dataGroups, slcDensity, streams: needs.streams });
  const shareOf = (count: number): number =>
    slcDensity === 0 ? 0 : (count * slcDensity) / dataGroups;
  return {
    reservedGroups: plan.reservedGroups,
    emptyShare: shareOf(plan.mostGroups),
    fullShare: shareOf(plan.fixedGroups),
  };
}

/** The share of the closed groups that the host cannot fill, which is what decides amplification. */
export function workingSpareShare(board: Settings, needs: Needs, streams: number): number {
  const closedGroups =
    board["flash.blocks"] - heldGroups(needs, streams) - slcCacheOn(board, needs).reservedGroups;
  if (closedGroups <= 0) return 0;
  return Math.max(0, 1 - exposedBytes(board) / groupsOn(board, needs).rowBytes / closedGroups);
}

/** Of greedy GC under uniform writes, by the formula in docs/validation.md. */
export function amplificationOf(spareShare: number, chunksPerGroup: number): number {
  const k = 1 + 1 / (2 * chunksPerGroup);
  const rate = k / (1 - spareShare);
  let valid = 0;
  // Newton's method, from below, so that it cannot find the idle root at 1.
  for (let round = 0; round < 12; round++) {
    const next = Math.exp(-(1 - valid) * rate);
    valid += (next - valid) / (1 - rate * next);
  }
  return 1 / (k * (1 - valid));
}
