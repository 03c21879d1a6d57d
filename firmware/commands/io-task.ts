import type { CoreJob } from "../../boards/cores";
import { Part, type Trail } from "../../boards/probe/trail";
import { DEALLOCATE, FORCE_UNIT_ACCESS, IoOpcode, Status } from "../../nvme/constants";
import type { Timer } from "../../sim/clock";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { Barrier } from "../buffer/barrier";
import type { ChunkConsumer } from "../buffer/read-cache";
import { UNTAGGED } from "../ftl/stream-policy";
import { ChunkSpan } from "./chunk-span";
import type { Command } from "./command";
import type { DriveState } from "./drive-state";
import {
  type BlockRange,
  checkIoCommand,
  datasetListBytes,
  isInNamespace,
  readDatasetRanges,
} from "./io-checks";
import { BAD_TAG } from "./stream-tags";

/** Carries out one slot's I/O commands, chunk by chunk. It can park anywhere and resume there. */
export class IoTask implements ChunkConsumer {
  private readonly span: ChunkSpan;
  private readonly barrier: Barrier;
  private readonly receivedTimer: Timer;
  private readonly job: CoreJob;
  private readonly hasContent: boolean;
  private opcode = 0;
  private status: number = Status.success;
  /** Completes only once its chunks are on flash. */
  private isDurable = false;
  /** Chunks asked for and not yet received, plus one until all have been asked for. */
  private pendingParts = 0;
  private stream = UNTAGGED;
  private startNs = DOUBLE_ZERO;
  private busyUntilNs = DOUBLE_ZERO;
  private rangesLeft: BlockRange[] = [];

  constructor(
    private readonly state: DriveState,
    private readonly command: Command,
  ) {
    const { board, ftl } = state;
    this.span = new ChunkSpan(ftl.parts.layout.chunkBytes);
    this.barrier = new Barrier(ftl, (trail) => this.barrierPassed(trail));
    this.receivedTimer = board.createTimer(() => this.begin());
    this.job = board.cores.job("command");
    this.hasContent = ftl.parts.layout.hasContent;
  }

  start(): void {
    const { state, command } = this;
    const { clock, link } = state.board;
    state.ftl.parts.idleness.watch();
    const status = checkIoCommand(state, command);
    if (status !== Status.success) return command.finish(status);
    const opcode = (this.opcode = command.entry.opcode);
    this.stream = opcode === IoOpcode.write ? state.tags.streamOf(command.entry) : UNTAGGED;
    if (this.stream === BAD_TAG) return command.finish(Status.invalidField);
    if (opcode === IoOpcode.write)
      state.ftl.allocation?.writeBegan(Math.max(0, this.stream), this.blockRangeBytes);
    this.startNs = clock.nowNs;
    this.status = Status.success;
    this.busyUntilNs = 0;

    const bringsBlocks = opcode === IoOpcode.write || opcode === IoOpcode.compare;
    if (!bringsBlocks && opcode !== IoOpcode.datasetManagement) return this.begin();
    const bytes = bringsBlocks ? this.blockRangeBytes : datasetListBytes(command);
    const receivedNs = link.receiveData(clock.nowNs, bytes);
    command.trail?.extend(Part.link, receivedNs);
    clock.schedule(this.receivedTimer, receivedNs);
  }

  resume(waitedFor: Part): void {
    const { trail } = this.command;
    if (waitedFor === Part.bufferStall) trail?.unstalled();
    else trail?.extend(waitedFor, this.state.board.clock.nowNs);
    this.carryOn();
  }

  receive(chunk: number, plain: Buffer | undefined, trail?: Trail): void {
    const { span, command } = this;
    const { clock, link } = this.state.board;
    const fromByte = span.fromByte(chunk);
    const toByte = span.toByte(chunk);
    if (plain === undefined) {
      const { totals } = this.state.counters;
      totals.unreadSectors += (toByte - fromByte) / this.state.blockBytes;
      if (this.status !== Status.unrecoveredRead) totals.unrecoveredReads++;
      this.status = Status.unrecoveredRead;
    } else if (this.opcode === IoOpcode.read) {
      if (this.hasContent) command.data.copyToHost(span.hostByte(chunk), plain, fromByte, toByte);
      this.busyUntilNs = link.sendData(clock.nowNs, toByte - fromByte);
    } else if (!command.data.matches(span.hostByte(chunk), plain, fromByte, toByte)) {
      this.status ||= Status.compareFailure;
    }
    if (--this.pendingParts > 0) return;
    command.trail?.follow(trail, clock.nowNs);
    this.finish();
  }

  private carryOn(): void {
    if (this.opcode === IoOpcode.write) this.writeChunks();
    else if (this.isReading) this.readChunks();
    else this.zeroChunks();
  }

  private get isReading(): boolean {
    return this.opcode === IoOpcode.read || this.opcode === IoOpcode.compare;
  }

  private get blockRangeBytes(): number {
    return this.command.entry.blockCount * this.state.blockBytes;
  }

  /** Whatever the host sends has arrived. */
  private begin(): void {
    const { state, command, opcode } = this;
    if (opcode === IoOpcode.flush) {
      // A capacitor cannot save the buffer of a drive that is stuck.
      if (state.isProtected && !state.ftl.parts.health.isStuck) return this.finish();
      this.barrier.open(true);
      state.buffer.persistAll(this.barrier);
      return this.barrier.close();
    }
    if (opcode === IoOpcode.datasetManagement) return this.beginDeallocating();

    this.setSpan(command.entry);
    const isForced = (command.entry.dword12 & FORCE_UNIT_ACCESS) !== 0 && !state.isProtected;
    if (this.isReading) {
      this.pendingParts = 1;
      return isForced ? this.persistSpan() : this.readChunks();
    }
    this.isDurable = isForced || !state.buffer.isWriteBack;
    if (this.isDurable) this.barrier.open(opcode === IoOpcode.writeZeroes);
    this.carryOn();
  }

  private beginDeallocating(): void {
    const { state, command } = this;
    const ranges = readDatasetRanges(command);
    if (!ranges.every((range) => isInNamespace(state, range))) {
      return command.finish(Status.lbaOutOfRange);
    }
    // The other attributes are hints, which a drive is free to ignore.
    this.rangesLeft = (command.entry.dword11 & DEALLOCATE) === 0 ? [] : ranges;
    this.span.set(0, 0);
    this.isDurable = !state.buffer.isWriteBack;
    if (this.isDurable) this.barrier.open(true);
    this.zeroChunks();
  }

  private setSpan(range: BlockRange): void {
    const startByte = range.firstBlock * this.state.blockBytes;
    this.span.set(startByte, startByte + range.blockCount * this.state.blockBytes);
  }

  /** A read with FUA must come from flash, so what is buffered has to get there first. */
  private persistSpan(): void {
    const { span, barrier } = this;
    barrier.open(false);
    for (let chunk = span.firstChunk; chunk <= span.lastChunk; chunk++) {
      this.state.buffer.persist(chunk, barrier);
    }
    barrier.close();
  }

  private barrierPassed(lastChunk: Trail | undefined): void {
    this.command.trail?.follow(lastChunk, this.state.board.clock.nowNs);
    if (this.isReading) return this.readChunks();
    if (this.barrier.hasFailed) this.status = Status.writeFault;
    this.finish();
  }

  private readChunks(): void {
    const { span } = this;
    for (; span.chunk <= span.lastChunk; span.chunk++) {
      const chunk = span.chunk;
      this.pendingParts++;
      if (!this.state.buffer.read(chunk, span.fromByte(chunk), span.toByte(chunk), this)) {
        this.pendingParts--;
        return;
      }
    }
    this.state.buffer.readAhead?.saw(span.firstChunk, span.lastChunk);
    if (--this.pendingParts === 0) this.finish();
  }

  private writeChunks(): void {
    const { span } = this;
    for (; span.chunk <= span.lastChunk; span.chunk++) if (!this.writeChunk(span.chunk)) return;
    this.finishWriting();
  }

  /** Returns false if the task has been parked. */
  private writeChunk(chunk: number): boolean {
    const { span } = this;
    const buffer = this.state.buffer;
    if (this.state.ftl.parts.health.isStuck) {
      this.status = Status.writeFault;
      return true;
    }
    const frame = buffer.frameFor(chunk, this);
    if (frame === undefined) {
      this.command.trail?.stalled();
      return false;
    }
    const fromByte = span.fromByte(chunk);
    const toByte = span.toByte(chunk);
    if (this.hasContent && this.opcode === IoOpcode.write) {
      this.command.data.copyFromHost(span.hostByte(chunk), frame.plain, fromByte, toByte);
    } else if (this.hasContent) {
      frame.plain.fill(0, fromByte, toByte);
    }
    frame.stream = this.stream;
    buffer.written(frame, fromByte, toByte, this.isDurable ? this.barrier : undefined);
    return true;
  }

  /** Whole chunks are unmapped, and parts of chunks overwritten, so both read back as zeros. */
  private zeroChunks(): void {
    const { span, state } = this;
    const { buffer, board } = state;
    const { layout, journal } = state.ftl.parts;
    for (;;) {
      for (let emptyFrom = span.chunk; span.chunk <= span.lastChunk; span.chunk++) {
        const chunk = span.chunk;
        if (!buffer.holdsData(chunk)) continue;
        if (span.toByte(chunk) - span.fromByte(chunk) < layout.chunkBytes) {
          if (!this.writeChunk(chunk)) return;
        } else if (journal.isExhausted) {
          this.command.trail?.stalled();
          return journal.roomWaiters.park(this);
        } else {
          buffer.discard(emptyFrom, chunk);
          const readyNs = Math.max(this.busyUntilNs, board.clock.nowNs);
          this.busyUntilNs = this.job.run(readyNs, board.settings["cycles.chunk"]);
        }
        emptyFrom = chunk + 1;
      }
      const range = this.rangesLeft.pop();
      if (range === undefined) return this.finishWriting();
      this.setSpan(range);
    }
  }

  private finishWriting(): void {
    if (this.isDurable) this.barrier.close();
    else this.finish();
  }

  private finish(): void {
    const {
      counters: { totals },
      ftl: { allocation },
      board,
    } = this.state;
    if (this.isReading) {
      allocation?.readEnded(
        this.span.firstChunk,
        this.blockRangeBytes,
        board.clock.nowNs - this.startNs,
      );
      totals.readCommands++;
      totals.hostReadBytes += this.blockRangeBytes;
      if (this.status !== Status.success) totals.failedReadBytes += this.blockRangeBytes;
    } else if (this.opcode === IoOpcode.write) {
      allocation?.writeEnded(
        Math.max(0, this.stream),
        this.blockRangeBytes,
        board.clock.nowNs - this.startNs,
      );
      totals.writeCommands++;
      if (this.status === Status.success) totals.hostWrittenBytes += this.blockRangeBytes;
    }
    if (!this.isReading) this.command.trail?.extend(Part.core, this.busyUntilNs);
    this.command.finish(this.status, this.busyUntilNs);
  }
}
