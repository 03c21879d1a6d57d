import type { Board } from "../../boards/board";
import type { Part } from "../../boards/probe/trail";
import { InputError } from "../../sim/errors";
import type { Random } from "../../sim/random";
import type { Waiter } from "../../sim/wait-queue";
import type { Counters } from "../counters";
import type { Policies } from "../policies";
import { FlashScheduler } from "../scheduler/flash-scheduler";
import type { FirmwareSettings } from "../settings";
import { Allocation } from "./allocation";
import { ChunkCoder } from "./chunk-coder";
import { ChunkMap, mapEntryBytes } from "./chunk-map";
import { ChunkReader } from "./chunk-reader";
import { WINDOW_PAGES_PER_BLOCK } from "./gc/evacuator";
import { GroupLedger } from "./group-ledger";
import { Idleness } from "./idleness";
import type { Layout } from "./layout";
import { loseChunksIn } from "./losses";
import { MapCache } from "./map-cache";
import { PageLabels } from "./page-label";
import type { ErrorHandler, FtlParts } from "./parts";
import { Placement } from "./placement";
import { CheckpointFormat } from "./recovery/checkpoint-format";
import { Checkpointer } from "./recovery/checkpointer";
import { Sequences } from "./sequences";
import { BlockRescue } from "./system/block-rescue";
import { Health } from "./system/health";
import { Journal } from "./system/journal";
import { Lifetime } from "./system/lifetime";
import { RecordKind } from "./system/records";
import { Reserve } from "./system/reserve";
import { SystemFlash } from "./system/system-flash";

export interface FtlSpec {
  readonly board: Board;
  readonly settings: FirmwareSettings;
  readonly policies: Policies;
  readonly counters: Counters;
  readonly layout: Layout;
  readonly random: Random;
  readonly errorHandler: ErrorHandler;
}

/** The flash translation layer, put together. Above it are plain chunks; below it, pages. */
export class Ftl {
  readonly parts: FtlParts;
  readonly placement: Placement;
  readonly reader: ChunkReader;
  readonly checkpointer: Checkpointer;
  readonly rescue: BlockRescue;
  readonly mapCache: MapCache | undefined;
  /** Only for an allocator that moves chips. */
  readonly allocation: Allocation | undefined;

  constructor({ board, settings, policies, counters, layout, random, errorHandler }: FtlSpec) {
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
    const hasSlcCache = settings["slc.share"] > 0;
    const format = new CheckpointFormat(
      layout,
      board.geometry,
      settings["checkpoint.dies"],
      hasSlcCache,
    );
    const flash = new SystemFlash(board, scheduler, labels, format.isSlc);
    const health = new Health();
    const { longJournalBlocks, systemBlocks } = format.planBlocks();
    const system = { flash, counters, reserve: new Reserve(flash, layout, health, systemBlocks) };
    const journal = new Journal(system, health, longJournalBlocks);
    scheduler.failures = this.rescue = new BlockRescue(system, layout, journal);
    const lifetime = new Lifetime(counters, journal, settings["nvme.blockSize"]);
    const coder = new ChunkCoder(layout);
    const tables = { layout, ledger, map, labels, coder, sequences: new Sequences() };
    const idleTime = hasSlcCache ? settings["slc.idleTime"] : "never";
    const idleness = new Idleness(board, idleTime === "never" ? Infinity : idleTime);
    this.parts = {
      board,
      settings,
      policies,
      scheduler,
      ...tables,
      ...system,
      health,
      journal,
      lifetime,
      idleness,
      errorHandler,
      hooks: undefined,
    };
    map.onFound = (chunk): void => journal.append([RecordKind.found, chunk, 0, 0]);
    this.rescue.onPagesLost = (pages): void => loseChunksIn(this.parts, pages);
    errorHandler.attach(this.parts, (group) =>
      this.placement.lanes[layout.laneOfGroup(group)].refresh(group),
    );
    const placement = (this.placement = new Placement(this.parts, random));
    this.allocation =
      policies.allocator.decide && new Allocation(this.parts, placement, policies.allocator);
    this.checkpointer = new Checkpointer(this.parts, placement, format);
    const reader = (this.reader = new ChunkReader(this.parts));
    const cacheBytes = settings["map.cacheSize"];
    this.mapCache =
      cacheBytes === "all"
        ? undefined
        : new MapCache(this.parts, { placement, reader }, cacheBytes);
  }

  get dramBytesByPurpose(): Record<string, number> {
    const { layout, ledger, settings, board } = this.parts;
    const entryBytes = mapEntryBytes(layout.hasCodec);
    const cacheBytes = settings["map.cacheSize"];
    const hostMapBytes = cacheBytes === "all" ? layout.hostChunks * entryBytes : cacheBytes;
    const windowPages = 2 * WINDOW_PAGES_PER_BLOCK * board.geometry.planes;
    return {
      map: hostMapBytes + (layout.chunks - layout.hostChunks) * entryBytes,
      "block tables": ledger.dramBytes + this.parts.errorHandler.dramBytes,
      parity:
        layout.lanes * (2 * layout.streams + 2) * layout.members.parityCount * layout.pageBytes,
      "GC buffers": windowPages * layout.pageBytes + layout.lanes * layout.extentBytes,
    };
  }

  /** Does work with no queues, events or time, and all that it leads to. */
  untimed(work: () => void): void {
    const { scheduler, board } = this.parts;
    scheduler.isUntimed = true;
    board.untimed(() => {
      work();
      scheduler.settle();
    });
    scheduler.isUntimed = false;
  }

  /** Whether the chunk's map entry is in DRAM. If not, the waiter is resumed once it is. */
  hasEntry(chunk: number, waiter: Waiter<Part>): boolean {
    return this.mapCache === undefined || this.mapCache.require(chunk, waiter);
  }
}
