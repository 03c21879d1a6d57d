import type { Board } from "../boards/board";
import { startErrand } from "../sim/errand";
import { InputError } from "../sim/errors";
import { Random } from "../sim/random";
import { countOf } from "../sim/units";
import type { AllocatorWeights } from "./allocator/allocator-spec";
import { recover } from "./boot";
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
import { needsRuntime, Runtime } from "./extension/runtime";
import { ErrorManagement } from "./em/error-management";
import { auditFtl } from "./ftl/audit";
import { UNMAPPED } from "./ftl/chunk-map";
import { ChunkRead } from "./ftl/chunk-reader";
import { HEAT_BYTES_PER_CHUNK } from "./ftl/frequency-streams";
import { Ftl } from "./ftl/ftl";
import { planLayout } from "./ftl/plan-layout";
import { checkCache } from "./ftl/slc/plan";
import { choosePolicies, type CustomParts } from "./policies";
import type { FirmwareSettings } from "./settings";

export interface BootOptions {
  /** Whether payloads are moved and stored. A codec needs them. */
  readonly hasContent: boolean;
  readonly seed: number;
  /** Without one, everything is one class. */
  readonly model?: ClassifierModel;
  readonly allocatorWeights?: AllocatorWeights;
  /** What `streams.count=auto` stands for. */
  readonly wantedStreams?: number;
  /** The fewest that it may stand for. */
  readonly neededStreams?: number;
  readonly custom?: CustomParts;
  /** Makes flushes wait for flash even with a capacitor, which cannot help when the process is killed. */
  readonly distrustsCapacitor?: boolean;
  /** What its serial number and namespace identifiers are made from. Drives that no real host sees need none. */
  readonly identity?: Buffer;
}

/** The controller's program, booted on a board. */
export class Firmware {
  readonly controller: Controller;
  readonly ftl: Ftl;
  readonly compressor: Compressor;
  readonly bufferSizes: BufferSizes;
  readonly notices: readonly string[];
  isReady = false;
  private readonly programsAtBoot: number;
  private readonly cache: ReadCache;
  private readonly buffer: WriteBuffer;
  private readonly runtime: Runtime | undefined;
  private isLive = false;
  private peekRead: ChunkRead | undefined = undefined;

  constructor(board: Board, settings: FirmwareSettings, options: BootOptions) {
    const { hasContent, seed, model, custom = {}, allocatorWeights: weights } = options;
    const policies = choosePolicies({ board, settings, seed, weights }, custom);
    const dictionaries = planDictionaries(settings, policies.codec);
    const count = settings["streams.count"];
    const streams = Math.max(
      count === "auto" ? (options.neededStreams ?? 1) : count,
      policies.streams?.count ?? 1,
    );
    const wantedStreams = count === "auto" ? (options.wantedStreams ?? 1) : streams;
    const { layout, notices } = planLayout(board, settings, {
      hasContent,
      streams,
      wantedStreams,
      dictionaries,
    });
    this.notices = [...notices, ...checkCache(layout, settings)];
    const random = new Random(seed, "firmware");
    const [counters, errorHandler] = [new Counters(), new ErrorManagement()];
    this.ftl = new Ftl({ board, settings, policies, counters, layout, random, errorHandler });
    const own = settings["classifier.classes"] === "off" ? undefined : custom.classifier;
    const classifier = own ?? (model ? forestClassifier(model, board.settings) : noClassifier);
    this.compressor = new Compressor(this.ftl, classifier);

    const sizes = (this.bufferSizes = planBuffers(board, settings, layout.chunkBytes));
    board.dram.reserve({
      ...this.ftl.dramBytesByPurpose,
      classifier: classifier.dramBytes,
      allocator: policies.allocator.dramBytes ?? 0,
      "stream inference":
        settings["streams.inference"] === "off" ? 0 : HEAT_BYTES_PER_CHUNK * layout.hostChunks,
      dictionaries: layout.dictionarySlots * dictionaries.dramBytes,
      "dictionary samples": layout.dictionarySlots > 0 ? settings["dictionary.sampleMemory"] : 0,
      "write buffer": sizes.writeChunks * layout.chunkBytes,
      "read cache": (sizes.cacheChunks + sizes.loadChunks) * layout.chunkBytes,
    });
    this.cache = new ReadCache(this.ftl, sizes);
    this.buffer = new WriteBuffer(this.ftl, this.cache, this.compressor, sizes);
    const isProtected = board.settings["power.capacitor"] && options.distrustsCapacitor !== true;
    const state = new DriveState(
      this.ftl,
      this.buffer,
      errorHandler.pipeline,
      custom,
      isProtected,
      options.identity,
    );
    this.controller = new Controller(state);
    if (needsRuntime(custom)) {
      const spec = { state, cache: this.cache, sizes, settings: custom.settings ?? {} };
      this.runtime = state.hooks = this.ftl.parts.hooks = new Runtime(spec, custom);
    }
    this.programsAtBoot = board.cells.totals.programs;
  }

  /** Readies flash that has never been used. It takes no time, as the factory has done it. */
  format(hasDefects: boolean): void {
    const { ftl } = this;
    if (hasDefects) ftl.untimed(() => startErrand(ftl.rescue.findFactoryDefects()));
    if (ftl.parts.health.isReadOnly) {
      throw new InputError(
        "the flash has more bad blocks than its reserve can replace. Raise flash.reserveBlocks, or lower flash.factoryBadShare.",
      );
    }
    this.becomeReady();
  }

  /** In place of `format`, for any other flash. The host must wait for `isReady`. */
  beginRecovery(): void {
    startErrand(recover(this.ftl, this.compressor), () => this.becomeReady());
  }

  /** A user's timers, pace and requests count only while a workload is running. */
  setLive(isLive: boolean): void {
    this.isLive = isLive;
    if (this.isReady) this.runtime?.setLive(isLive);
  }

  /** The board is running on its capacitor. */
  powerFailing(onSafe: () => void): void {
    this.controller.reset();
    this.runtime?.setLive(false);
    if (this.isReady) this.emptyBuffer(onSafe);
    else onSafe();
  }

  /** Unlike a flush, it does so even on a board with a capacitor. */
  emptyBuffer(onEmpty: () => void): void {
    this.buffer.emptied(onEmpty);
  }

  /** What flash holds of the host's bytes, taking no time and leaving no trace. */
  peek(
    offsetBytes: number,
    bytes: number,
  ): { data: Buffer; isLostAt(offsetBytes: number): boolean } {
    const { ftl } = this;
    const { layout, map, board } = ftl.parts;
    const { chunkBytes } = layout;
    const read = (this.peekRead ??= new ChunkRead(ftl.parts, () => {}));
    const { reads } = board.cells.totals;
    const data = Buffer.alloc(bytes);
    const lost = new Set<number>();
    for (
      let chunk = Math.floor(offsetBytes / chunkBytes);
      chunk * chunkBytes < offsetBytes + bytes;
      chunk++
    ) {
      if (map.isLost(chunk)) lost.add(chunk);
      if (map.pageOf(chunk) === UNMAPPED) continue;
      const startBytes = chunk * chunkBytes - offsetBytes;
      const [fromByte, toByte] = [
        Math.max(0, -startBytes),
        Math.min(chunkBytes, bytes - startBytes),
      ];
      read.chunk = chunk;
      ftl.untimed(() => ftl.reader.read(read, fromByte, toByte));
      if (read.hasFailed) lost.add(chunk);
      else read.plain.copy(data, startBytes + fromByte, fromByte, toByte);
    }
    board.cells.totals.reads = reads;
    return { data, isLostAt: (at) => lost.has(Math.floor((offsetBytes + at) / chunkBytes)) };
  }

  /** Who waits for what, to explain a stall. */
  describeWaits(): string {
    const { buffer, cache, ftl } = this;
    return [
      `${countOf(buffer.frameWaiters.length, "write")} waiting for the buffer`,
      `${countOf(cache.loadWaiters.length, "read")} waiting for DRAM`,
      `${countOf(ftl.mapCache?.waitingSegments ?? 0, "map segment")} awaited`,
      `${countOf(ftl.placement.waitingChunks, "chunk")} waiting for erased flash`,
      ...(this.runtime === undefined
        ? []
        : [`${countOf(this.runtime.waitingTimers, "timer")} of your firmware's`]),
    ].join(", ");
  }

  /** Whatever does not add up on a drive that has been flushed and has gone idle. */
  audit(): string[] {
    const faults = auditFtl(this.ftl.parts, this.programsAtBoot);
    const { commandsFetched, commandsCompleted } = this.ftl.parts.counters.totals;
    if (commandsFetched !== commandsCompleted + this.controller.admin.pendingEventRequests) {
      faults.push(`${commandsFetched} commands were fetched and ${commandsCompleted} completed`);
    }
    if (this.buffer.framesInUse > 0 && !this.ftl.parts.health.isStuck) {
      faults.push(`${countOf(this.buffer.framesInUse, "chunk")} never left the write buffer`);
    }
    const { waitingChunks } = this.ftl.placement;
    if (waitingChunks > 0 && !this.ftl.parts.health.isStuck)
      faults.push(`${countOf(waitingChunks, "chunk")} never found erased flash`);
    return faults;
  }

  private becomeReady(): void {
    this.ftl.mapCache?.start();
    this.ftl.parts.idleness.watch();
    this.isReady = true;
    if (this.isLive) this.setLive(true);
  }
}
