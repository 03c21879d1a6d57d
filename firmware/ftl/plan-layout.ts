import type { Board } from "../../boards/board";
import type { Geometry } from "../../boards/flash/geometry";
import { InputError } from "../../sim/errors";
import { countOf, formatBytes, roundDown, roundUp } from "../../sim/units";
import { chunkBytesOf, type FirmwareSettings, groupDiesOf } from "../settings";
import { mapEntryBytes } from "./chunk-map";
import { Layout, type LayoutSpec } from "./layout";
import { dealLanes, type GroupShape } from "./placement-order";

const PACKED_ALIGN_BYTES = 16;
/** Dictionaries are stored in the spare space, so that they never cost the host any capacity. */
const DICTIONARY_SHARE_OF_SPARE = 0.25;
/** The end of a group is lost when the next extent does not fit in it. */
const MOST_EXTENT_SHARE_OF_GROUP = 0.25;

/** The shape asked for, then ever wider ones. */
function shapesToTry(geometry: Geometry, settings: FirmwareSettings): GroupShape[] {
  const { dies } = geometry;
  if (settings["group.width"] === "chip")
    return [{ dies: geometry.diesPerChip, hasAllPlanes: true, isChip: true }];
  const divisors = Array.from({ length: dies }, (_, n) => n + 1).filter((n) => dies % n === 0);
  const first = divisors.indexOf(groupDiesOf(settings, geometry));
  const hasAllPlanes = settings["group.allPlanes"];
  const shapes = divisors.slice(first).map((count) => ({ dies: count, hasAllPlanes }));
  return [...shapes, { dies, hasAllPlanes: true }];
}

/** Whether GC can always go on, even if nothing compresses. */
function canAlwaysCollect(layout: Layout, streams = layout.streams): boolean {
  const { chunks, lanes, neighbourChunks } = layout;
  return layout.stuckChunksPerLane(streams) > roundUp(chunks / lanes, neighbourChunks);
}

function suitsExtents(layout: Layout): boolean {
  const mostBytes = Math.min(MOST_EXTENT_SHARE_OF_GROUP * layout.groupBytes, layout.slcGroupBytes);
  return layout.extentBytes <= mostBytes && canAlwaysCollect(layout);
}

/** The largest extents that the drive has room for, up to what is wanted. They change nothing else. */
function withExtents(spec: LayoutSpec, wantedChunks: number): LayoutSpec {
  let extentChunks = wantedChunks;
  while (extentChunks > 1 && !suitsExtents(new Layout({ ...spec, extentChunks })))
    extentChunks >>= 1;
  return { ...spec, extentChunks };
}

function extentNotice({ hasExtents, extentBytes }: Layout): string {
  const cause = "as the drive's block groups or its spare flash are too small";
  return hasExtents
    ? `Extents were cut to ${formatBytes(extentBytes)}, ${cause} for more.`
    : `Extents were turned off, ${cause} for them.`;
}

export interface LayoutNeeds {
  readonly hasContent: boolean;
  /** The layout must have room for these, and gives up to `wantedStreams` with what is left. */
  readonly streams: number;
  readonly wantedStreams: number;
  /** How many DRAM allows, and the most room that each takes on flash. */
  readonly dictionaries: { readonly slots: number; readonly recordBytes: number };
}

/** Lays the FTL over the board, widening block groups if that is what it takes. */
export function planLayout(
  board: Board,
  settings: FirmwareSettings,
  { hasContent, streams, wantedStreams, dictionaries }: LayoutNeeds,
): { layout: Layout; notices: string[] } {
  const { geometry } = board;
  const chunkBytes = chunkBytesOf(settings, geometry.pageBytes);
  const isPacked = settings["chunk.allocation"] === "packed";
  if (!isPacked && chunkBytes < geometry.pageBytes) {
    throw new InputError(
      `chunk.allocation=whole-pages would spend a ${formatBytes(geometry.pageBytes)} page on each ` +
        `${formatBytes(chunkBytes)} chunk. Set chunk.size=page or larger.`,
    );
  }
  const hasCodec = settings["compression.codec"] !== "none";
  const hostChunks = Math.ceil(board.capacityBytes / chunkBytes);
  const extentSize = settings["extent.size"];
  const extentChunks = hasCodec && extentSize !== "off" ? Math.ceil(extentSize / chunkBytes) : 1;
  // An extent's entries are worked on together, so they lie in one segment.
  const entriesPerSegment = roundDown(chunkBytes / mapEntryBytes(hasCodec), extentChunks);
  const mapChunks =
    settings["map.cacheSize"] === "all" ? 0 : Math.ceil(hostChunks / entriesPerSegment);
  const alignBytes = isPacked ? PACKED_ALIGN_BYTES : geometry.pageBytes;
  const chunksPerDictionary = Math.ceil(dictionaries.recordBytes / chunkBytes);
  const spareChunks = (geometry.rawBytes - board.capacityBytes) / chunkBytes;
  const mostSlots = Math.min(
    dictionaries.slots,
    Math.floor((DICTIONARY_SHARE_OF_SPARE * spareChunks) / chunksPerDictionary),
  );
  const spec = {
    geometry,
    chunkBytes,
    extentChunks: 1,
    alignBytes,
    hostChunks,
    mapChunks,
    entriesPerSegment,
    chunksPerDictionary,
    streams,
    hasContent,
    hasCodec,
    hasParity: settings["em.parity"] === "on",
    isOneShot: board.settings["flash.oneShot"],
  };
  const order = settings["placement.order"];
  const planesFirst = `P${order.replace("P", "")}`;

  for (const [attempt, shape] of shapesToTry(geometry, settings).entries()) {
    const lanePlanes = dealLanes(
      geometry,
      spec.isOneShot && shape.hasAllPlanes ? planesFirst : order,
      shape,
    );
    let layout = new Layout({ ...spec, lanePlanes, dictionarySlots: mostSlots });
    while (!canAlwaysCollect(layout) && layout.dictionarySlots > 0) {
      layout = new Layout({ ...spec, lanePlanes, dictionarySlots: layout.dictionarySlots >> 1 });
    }
    if (!canAlwaysCollect(layout)) continue;
    if (layout.pagesPerGroup % layout.pagesPerPlace !== 0)
      throw new InputError(
        `on a drive this large, a block group must hold a multiple of ${layout.pagesPerPlace} ` +
          `pages, and it has ${layout.pagesPerGroup}. Change flash.pages.`,
      );
    const notices: string[] = [];
    if (attempt > 0) {
      notices.push(
        `Block groups were widened to ${countOf(layout.blocksPerGroup, "block")}, so that GC can ` +
          `always free room for ${formatBytes(chunkBytes)} chunks.`,
      );
    }
    if (dictionaries.slots > 0 && layout.dictionarySlots === 0) {
      notices.push("The drive has too little spare flash to keep any dictionary.");
    }
    const { dictionarySlots } = layout;
    const chosen = withExtents({ ...spec, lanePlanes, dictionarySlots }, extentChunks);
    if (chosen.extentChunks > 1) layout = new Layout(chosen);
    if (chosen.extentChunks < extentChunks) notices.push(extentNotice(layout));
    let granted = streams;
    // One more stream's room is left over, or GC would have nothing to work with.
    while (granted < wantedStreams && canAlwaysCollect(layout, granted + 2)) granted++;
    if (granted > streams) layout = new Layout({ ...chosen, streams: granted });
    return { layout, notices };
  }
  throw new InputError(
    `${formatBytes(geometry.rawBytes)} of flash leaves too little spare for garbage collection ` +
      `with ${formatBytes(board.capacityBytes)} exposed in ${formatBytes(chunkBytes)} chunks` +
      `${streams > 1 ? ` and ${streams} streams` : ""}. Raise flash.overprovisioning or the capacity, or lower chunk.size.`,
  );
}
