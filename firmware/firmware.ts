import type { Board } from "../boards/board";
import { Random } from "../sim/random";
import { countOf } from "../sim/units";
import { ReadCache } from "./buffer/read-cache";
import { type BufferSizes, planBuffers } from "./buffer/sizes";
import { WriteBuffer } from "./buffer/write-buffer";
import { forestClassifier, noClassifier } from "./classifier/classifier";
import type { ClassifierModel } from "./classifier/model";
import { Controller } from "./commands/controller";
import { DriveState } from "./commands/drive-state";
import { Compressor } from "./compression/compressor";
import { planDictionaries } from "./compression/dictionary-plan";
import { Counters } from "./counters";
import { auditFtl } from "./ftl/audit";
import { Ftl } from "./ftl/ftl";
import { planLayout } from "./ftl/plan-layout";
import { choosePolicies, type CustomParts } from "./policies";
import type { FirmwareSettings } from "./settings";

export interface BootOptions {
  /** Whether payloads are moved and stored. A codec needs them. */
  readonly hasContent: boolean;
  readonly seed: number;
  /** Without one, everything is one class. */
  readonly model?: ClassifierModel;
  readonly custom?: CustomParts;
}

/** The controller's program, booted on a board. */
export class Firmware {
  readonly controller: Controller;
  readonly ftl: Ftl;
  readonly compressor: Compressor;
  readonly bufferSizes: BufferSizes;
  readonly notices: readonly string[];
  private readonly cache: ReadCache;
  private readonly buffer: WriteBuffer;

  constructor(board: Board, settings: FirmwareSettings, options: BootOptions) {
    const { hasContent, seed, model, custom = {} } = options;
    const policies = choosePolicies(settings, custom);
    const dictionaries = planDictionaries(settings, policies.codec);
    const streams = policies.streams?.count ?? 1;
    const { layout, notices } = planLayout(board, settings, { hasContent, streams, dictionaries });
    this.notices = notices;
    const random = new Random(seed, "firmware");
    this.ftl = new Ftl({ board, settings, policies, counters: new Counters(), layout, random });
    const own = settings["classifier.classes"] === "off" ? undefined : custom.classifier;
    const classifier = own ?? (model ? forestClassifier(model, board.settings) : noClassifier);
    this.compressor = new Compressor(this.ftl, classifier);

    const sizes = (this.bufferSizes = planBuffers(board, settings, layout.chunkBytes));
    board.dram.reserve({
      ...this.ftl.dramBytesByPurpose,
      classifier: classifier.dramBytes,
      dictionaries: layout.dictionarySlots * dictionaries.dramBytes,
      "dictionary samples": layout.dictionarySlots > 0 ? settings["dictionary.sampleMemory"] : 0,
      "write buffer": sizes.writeChunks * layout.chunkBytes,
      "read cache": (sizes.cacheChunks + sizes.loadChunks) * layout.chunkBytes,
    });
    this.cache = new ReadCache(this.ftl, sizes);
    this.buffer = new WriteBuffer(this.ftl, this.cache, this.compressor, sizes);
    this.controller = new Controller(new DriveState(this.ftl, this.buffer, custom));
  }

  /** Who waits for what, to explain a stall. */
  describeWaits(): string {
    const { buffer, cache, ftl } = this;
    return [
      `${countOf(buffer.frameWaiters.length, "write")} waiting for the buffer`,
      `${countOf(cache.loadWaiters.length, "read")} waiting for DRAM`,
      `${countOf(ftl.mapCache?.waitingSegments ?? 0, "map segment")} awaited`,
      `${countOf(ftl.placement.waitingChunks, "chunk")} waiting for erased flash`,
    ].join(", ");
  }

  /** Whatever does not add up on a drive that has been flushed and has gone idle. */
  audit(): string[] {
    const faults = auditFtl(this.ftl.parts);
    const { commandsFetched, commandsCompleted } = this.ftl.parts.counters.totals;
    if (commandsFetched !== commandsCompleted + this.controller.admin.pendingEventRequests) {
      faults.push(`${commandsFetched} commands were fetched and ${commandsCompleted} completed`);
    }
    if (this.buffer.framesInUse > 0) {
      faults.push(`${countOf(this.buffer.framesInUse, "chunk")} never left the write buffer`);
    }
    return faults;
  }
}
