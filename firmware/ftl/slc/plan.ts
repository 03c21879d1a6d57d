// The SLC cache's sizes, in block groups of one lane.
import { InputError } from "../../../sim/errors";
import { formatBytes } from "../../../sim/units";
import type { FirmwareSettings } from "../../settings";
import type { Layout } from "../layout";

/** Of the spare beyond the groups that are open or in GC's reserve. GC needs the rest. */
const MOST_SHARE_OF_SPARE = 0.75;

export type CacheSettings = Pick<
  FirmwareSettings,
  "slc.share" | "slc.leastShare" | "slc.whenFull" | "gc.urgentFreeGroups"
>;

export interface LaneShape {
  readonly groups: number;
  /** Those that a full drive's data takes. */
  readonly dataGroups: number;
  /** What a group holds in SLC mode, over what it holds otherwise. */
  readonly slcDensity: number;
  readonly streams: number;
}

export interface CachePlan {
  /** On an empty drive and on a full one, where there is room. */
  readonly mostGroups: number;
  readonly leastGroups: number;
  /** Those that are there however full the drive is. */
  readonly fixedGroups: number;
  /** A host that waits for folding writes to one more, while another is folded. */
  readonly stagingGroups: number;
  /** What the last two take of the spare. */
  readonly reservedGroups: number;
}

export function planCache(settings: CacheSettings, lane: LaneShape): CachePlan {
  const { "slc.share": share, "slc.leastShare": leastShare } = settings;
  const groupsFor = (wanted: number): number =>
    wanted === 0 ? 0 : Math.max(1, Math.round((wanted * lane.dataGroups) / lane.slcDensity));
  const leastGroups = groupsFor(leastShare === "same" ? share : Math.min(share, leastShare));
  const stagingGroups = Number(share > 0 && settings["slc.whenFull"] === "wait");
  const spareGroups =
    lane.groups - lane.dataGroups - settings["gc.urgentFreeGroups"] - 2 * lane.streams;
  const reservedGroups = Math.min(
    leastGroups + stagingGroups,
    Math.max(0, Math.floor(MOST_SHARE_OF_SPARE * spareGroups)),
  );
  return {
    mostGroups: groupsFor(share),
    leastGroups,
    fixedGroups: Math.max(0, reservedGroups - stagingGroups),
    stagingGroups,
    reservedGroups,
  };
}

export function planCacheOn(layout: Layout, settings: CacheSettings): CachePlan {
  return planCache(settings, {
    groups: layout.groupsPerLane,
    dataGroups: layout.laneDataBytes / layout.groupBytes,
    slcDensity: layout.slcPagesPerGroup / layout.pagesPerGroup,
    streams: layout.streams,
  });
}

/** What the whole cache holds, on an empty drive and on a full one. */
export function cacheBytesOn(
  layout: Layout,
  settings: CacheSettings,
): { emptyBytes: number; fullBytes: number } {
  const { mostGroups, fixedGroups } = planCacheOn(layout, settings);
  const rowBytes = layout.lanes * layout.slcGroupBytes;
  const roomyGroups = Math.max(0, layout.groupsPerLane - settings["gc.urgentFreeGroups"]);
  return {
    emptyBytes: Math.min(mostGroups, roomyGroups) * rowBytes,
    fullBytes: fixedGroups * rowBytes,
  };
}

/** Refuses a cache that cannot work, and says where one is not the size that was asked for. */
export function checkCache(layout: Layout, settings: CacheSettings): string[] {
  const share = settings["slc.share"];
  if (share === 0) return [];
  if (layout.slcPagesPerGroup === layout.pagesPerGroup)
    throw new InputError(
      "an SLC cache needs cells of two bits or more. Change flash.cell, or set slc.share=0.",
    );
  if (layout.slcGroupBytes < layout.chunkBytes)
    throw new InputError(
      `a block group holds ${formatBytes(layout.slcGroupBytes)} in SLC mode, ` +
        `which is less than a chunk of ${formatBytes(layout.chunkBytes)}. ` +
        "Lower chunk.size, raise group.width or flash.pages, or set slc.share=0.",
    );
  const { leastGroups, fixedGroups } = planCacheOn(layout, settings);
  const { emptyBytes, fullBytes } = cacheBytesOn(layout, settings);
  const wantedBytes = share * layout.hostChunks * layout.chunkBytes;
  const notices: string[] = [];
  if (Math.abs(emptyBytes / wantedBytes - 1) > 0.1)
    notices.push(
      `The SLC cache is made of whole block groups that the flash has, ` +
        `so it holds ${formatBytes(emptyBytes)} and not ${formatBytes(wantedBytes)}.`,
    );
  if (fixedGroups < leastGroups)
    notices.push(
      `The spare flash has room for ${formatBytes(fullBytes)} of SLC cache, so the rest is there only while the drive is not full.`,
    );
  return notices;
}
