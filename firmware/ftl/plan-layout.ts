import type { Board } from "../../boards/board";
import type { Geometry } from "../../boards/flash/geometry";
import { InputError } from "../../sim/errors";
import { countOf, formatBytes, roundUp } from "../../sim/units";
import { chunkBytesOf, type FirmwareSettings, groupDiesOf } from "../settings";
import { mapEntryBytes } from "./chunk-map";
import { Layout } from "./layout";
import { dealLanes, type GroupShape } from "./placement-order";

const PACKED_ALIGN_BYTES = 16;
/** Dictionaries are stored in the spare space, so that they never cost the host any capacity. */
const DICTIONARY_SHARE_OF_SPARE = 0.25;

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
  const chunksPerPage = Math.ceil(layout.pageBytes / layout.chunkBytes);
  return layout.stuckChunksPerLane(streams) > roundUp(layout.chunks / layout.lanes, chunksPerPage);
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
  const mapSegments = Math.ceil(hostChunks / Math.floor(chunkBytes / mapEntryBytes(hasCodec)));
  const mapChunks = settings["map.cacheSize"] === "all" ? 0 : mapSegments;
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
    alignBytes,
    hostChunks,
    mapChunks,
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
        `on a drive this large, a block group must hold a multiple of ${layout.pagesPerPlace} pages, and it has ${layout.pagesPerGroup}. Change flash.pages.`,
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
    let granted = streams;
    // One more stream's room is left over, or GC would have nothing to work with.
    while (granted < wantedStreams && canAlwaysCollect(layout, granted + 2)) granted++;
    if (granted > streams)
      layout = new Layout({
        ...spec,
        lanePlanes,
        dictionarySlots: layout.dictionarySlots,
        streams: granted,
      });
    return { layout, notices };
  }
  throw new InputError(
    `${formatBytes(geometry.rawBytes)} of flash leaves too little spare for garbage collection ` +
      `with ${formatBytes(board.capacityBytes)} exposed in ${formatBytes(chunkBytes)} chunks` +
      `${streams > 1 ? ` and ${streams} streams` : ""}. Raise flash.overprovisioning or the capacity, or lower chunk.size.`,
  );
}
