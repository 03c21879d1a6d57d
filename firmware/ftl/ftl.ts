import type { Board } from "../../boards/board";
import type { Part } from "../../boards/probe/trail";
import { InputError } from "../../sim/errors";
import type { Random } from "../../sim/random";
import type { Waiter } from "../../sim/wait-queue";
import { ChunkCoder } from "../compression/chunk-coder";
import type { Counters } from "../counters";
import type { Policies } from "../policies";
import { FlashScheduler } from "../scheduler/flash-scheduler";
import type { FirmwareSettings } from "../settings";
import { ChunkMap, mapEntryBytes } from "./chunk-map";
import { ChunkReader } from "./chunk-reader";
import { WINDOW_PAGES_PER_BLOCK } from "./gc/evacuator";
import { GroupLedger } from "./group-ledger";
import type { Layout } from "./layout";
import { MapCache } from "./map-cache";
import { PageLabels } from "./page-label";
import type { FtlParts } from "./parts";
import { Placement } from "./placement";

export interface FtlSpec {
  readonly board: Board;
  readonly settings: FirmwareSettings;
  readonly policies: Policies;
  readonly counters: Counters;
  readonly layout: Layout;
  readonly random: Random;
}

/** The flash translation layer, put together. Above it are plain chunks; below it, pages. */
export class Ftl {
  readonly parts: FtlParts;
  readonly coder: ChunkCoder;
  readonly placement: Placement;
  readonly reader: ChunkReader;
  readonly mapCache: MapCache | undefined;

  constructor({ board, settings, policies, counters, layout, random }: FtlSpec) {
    const ledger = new GroupLedger(layout, board);
    const map = new ChunkMap(layout, ledger);
    const labels = new PageLabels(layout);
    if (labels.spareWords * 4 > board.geometry.spareBytes) {
      throw new InputError(
        `flash.spareSize is ${board.geometry.spareBytes} bytes, and a page's label needs ` +
          `${labels.spareWords * 4}. Raise it, or set it to auto.`,
      );
    }
    const scheduler = new FlashScheduler({ board, settings, policy: policies.scheduler, counters });
    this.parts = { board, settings, policies, counters, scheduler, layout, ledger, map, labels };
    const coder = (this.coder = new ChunkCoder(board, layout));
    const placement = (this.placement = new Placement(this.parts, random));
    const reader = (this.reader = new ChunkReader(this.parts, coder));
    const cacheBytes = settings["map.cacheSize"];
    this.mapCache =
      cacheBytes === "all"
        ? undefined
        : new MapCache(this.parts, { coder, placement, reader }, cacheBytes);
  }

  get dramBytesByPurpose(): Record<string, number> {
    const { layout, ledger, settings, board } = this.parts;
    const entryBytes = mapEntryBytes(layout.hasCodec);
    const cacheBytes = settings["map.cacheSize"];
    const hostMapBytes = cacheBytes === "all" ? layout.hostChunks * entryBytes : cacheBytes;
    const windowPages = 2 * WINDOW_PAGES_PER_BLOCK * board.geometry.planes;
    return {
      map: hostMapBytes + (layout.chunks - layout.hostChunks) * entryBytes,
      "block tables": ledger.dramBytes,
      "GC buffers": windowPages * layout.pageBytes + layout.lanes * layout.chunkBytes,
    };
  }

  /** Whether the chunk's map entry is in DRAM. If not, the waiter is resumed once it is. */
  hasEntry(chunk: number, waiter: Waiter<Part>): boolean {
    return this.mapCache === undefined || this.mapCache.require(chunk, waiter);
  }
}
