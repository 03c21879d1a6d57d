import { CODEWORD_BYTES } from "../../boards/ecc";
import { type FlashOp, NO_SPARE, OpKind } from "../../boards/flash/operation";
import { Part, type Trail } from "../../boards/probe/trail";
import type { Timer } from "../../sim/clock";
import { SimulationError } from "../../sim/errors";
import { NO_BYTES } from "../../sim/memory";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { Pool } from "../../sim/pool";
import { checkUnit, UNIT_BYTES } from "./checksums";
import type { Scheme } from "./chunk-coder";
import { CodecTime } from "./codec-time";
import { LONE, membersBefore } from "./extents";
import { firstChunkOf, membersOf } from "./page-label";
import { createPageOp, type FtlParts } from "./parts";
import { RAW } from "./stored-chunk";

/** A reusable request for a chunk's plain bytes. */
export class ChunkRead {
  chunk = 0;
  /** When the read is done, holds at least the range that was asked for, each byte in its place. */
  readonly plain: Buffer;
  readonly doneTimer: Timer;
  readonly trail: Trail | undefined;

  /** A read of another chunk in the same extent. It gets its bytes from this one, and is not started itself. */
  companion: ChunkRead | undefined = undefined;
  /** Told when decompression has been booked. `plain` may then be used as far as `readyAtNs` allows. */
  onDecoding: () => void = () => {};
  /** Some of it, or its dictionary, could not be read. */
  hasFailed = false;
  doneNs = DOUBLE_ZERO;
  decodeByteNs = DOUBLE_ZERO;

  // The reader's own.
  /** Undefined for a raw chunk. Taken at the start, since a trim may drop the dictionary meanwhile. */
  scheme: Scheme | undefined = undefined;
  firstPage = 0;
  firstOffset = 0;
  /** The wanted range of the stored chunk. */
  startByte = 0;
  endByte = 0;
  pagesLeft = 0;
  compressed = NO_BYTES;
  readonly checksums: number[] = [];

  constructor(
    parts: FtlParts,
    readonly onDone: () => void,
  ) {
    this.plain = parts.layout.allocate(parts.layout.chunkBytes);
    this.trail = parts.board.createTrail();
    this.doneTimer = parts.board.createTimer(onDone);
  }

  /** When decompression reaches a byte. */
  readyAtNs(toByte: number): number {
    return this.doneNs - (this.plain.length - toByte) * this.decodeByteNs;
  }
}

/** The read and all its companions, which are then no longer linked. */
function takeCompanions(lead: ChunkRead): ChunkRead[] {
  const reads = [lead];
  for (let read = lead.companion; read !== undefined; read = read.companion) reads.push(read);
  for (const read of reads) read.companion = undefined;
  return reads;
}

function followLead(read: ChunkRead, { hasFailed, trail }: ChunkRead, nowNs: number): void {
  read.hasFailed = hasFailed;
  read.trail?.begin(trail?.startNs ?? nowNs);
  read.trail?.follow(trail, nowNs);
}

interface PageRead {
  readonly op: FlashOp;
  readonly label: FlashOp["spare"];
  readonly readers: ChunkRead[];
  readerCount: number;
  page: number;
  startByte: number;
  endByte: number;
}

/** Fetches a chunk's fragments, and decompresses and checks it. */
export class ChunkReader {
  private readonly pageReads = new Pool(() => this.createPageRead());
  /** Neighbouring chunks often share a page, and one sensing then serves them all. */
  private readonly latestByDie: (PageRead | undefined)[];
  private readonly time: CodecTime;

  constructor(private readonly parts: FtlParts) {
    this.time = new CodecTime(parts.board, "decompress");
    this.latestByDie = parts.board.dies.map(() => undefined);
  }

  /** The chunk must be mapped. A compressed one is read whole, whatever the range, and so is its extent. */
  read(read: ChunkRead, fromByte: number, toByte: number): void {
    const { map, layout, coder } = this.parts;
    const { pageShift, pageBytes } = layout;
    const chunk = read.chunk;
    read.trail?.begin(this.parts.board.clock.nowNs);
    const isRaw = map.encodingOf(chunk) === RAW;
    read.scheme = isRaw ? undefined : coder.schemes.get(map.encodingOf(chunk));
    read.hasFailed = !isRaw && read.scheme === undefined;
    read.firstPage = map.pageOf(chunk);
    read.firstOffset = map.offsetOf(chunk);
    read.startByte = isRaw ? fromByte & -UNIT_BYTES : 0;
    read.endByte = isRaw ? (toByte + UNIT_BYTES - 1) & -UNIT_BYTES : map.storedBytesOf(chunk);
    if (read.endByte > layout.chunkBytes) read.compressed = Buffer.allocUnsafeSlow(read.endByte);
    else if (!isRaw && read.compressed.length === 0)
      read.compressed = layout.allocate(layout.chunkBytes);

    const start = read.firstOffset + read.startByte;
    const end = read.firstOffset + read.endByte;
    const lastIndex = (end - 1) >> pageShift;
    read.pagesLeft = lastIndex - (start >> pageShift) + 1;
    for (let index = start >> pageShift; index <= lastIndex; index++) {
      const pageStart = index << pageShift;
      const startByte = Math.max(start - pageStart, 0) & -CODEWORD_BYTES;
      const endByte = (Math.min(end - pageStart, pageBytes) + CODEWORD_BYTES - 1) & -CODEWORD_BYTES;
      this.readPage(read, read.firstPage + index, startByte, endByte);
    }
  }

  private readPage(read: ChunkRead, page: number, startByte: number, endByte: number): void {
    const { layout, ledger, scheduler } = this.parts;
    const pageRead = this.pageReads.take();
    const op = pageRead.op;
    layout.aim(op, page);
    const latest = this.latestByDie[op.die];
    if (latest?.page === page && !latest.op.isTransferring && !scheduler.isUntimed) {
      this.pageReads.release(pageRead);
      latest.startByte = Math.min(latest.startByte, startByte);
      latest.endByte = Math.max(latest.endByte, endByte);
      latest.op.transferBytes = latest.endByte - latest.startByte;
      latest.readers[latest.readerCount++] = read;
      return;
    }
    pageRead.page = page;
    pageRead.startByte = startByte;
    pageRead.endByte = endByte;
    pageRead.readers[0] = read;
    pageRead.readerCount = 1;
    // Fetching the label is a cache miss. It matters only for its checksums, or to tell a page that
    // was lost on the way to a stand-in block.
    op.spare = layout.hasContent || layout.replacements.size > 0 ? pageRead.label : NO_SPARE;
    op.transferBytes = endByte - startByte;
    op.isTransferring = scheduler.isUntimed;
    this.latestByDie[op.die] = pageRead;
    const group = layout.groupOfPage(page);
    op.stream = ledger.streams[group];
    ledger.pinForRead(group);
    scheduler.submitRead(op);
  }

  private createPageRead(): PageRead {
    const op = createPageOp(this.parts, OpKind.read, () => this.pageArrived(read));
    const read: PageRead = {
      op,
      label: op.spare,
      readers: [],
      readerCount: 0,
      page: 0,
      startByte: 0,
      endByte: 0,
    };
    return read;
  }

  private pageArrived(pageRead: PageRead): void {
    const { layout, ledger, board } = this.parts;
    // The ECC engine's latency counts with the channel.
    pageRead.op.trail?.extend(Part.channel, board.clock.nowNs);
    ledger.unpinRead(layout.groupOfPage(pageRead.page));
    for (let index = 0; index < pageRead.readerCount; index++) {
      const read = pageRead.readers[index];
      read.hasFailed ||= pageRead.op.hasFailed;
      if (layout.hasContent && !read.hasFailed) this.copyFragment(pageRead, read);
      if (--read.pagesLeft > 0) continue;
      read.trail?.follow(pageRead.op.trail, board.clock.nowNs);
      if (layout.hasContent && !read.hasFailed) this.decode(read);
      else if (read.companion === undefined) read.onDone();
      else this.failTogether(read);
    }
    this.pageReads.release(pageRead);
  }

  private copyFragment({ op, page }: PageRead, read: ChunkRead): void {
    const { layout, labels } = this.parts;
    /** Where the page's first byte would lie in the stored chunk. */
    const shift = (page - read.firstPage) * layout.pageBytes - read.firstOffset;
    const start = Math.max(read.startByte, shift);
    const end = Math.min(read.endByte, shift + layout.pageBytes);
    const isRaw = read.scheme === undefined;
    op.data.copy(isRaw ? read.plain : read.compressed, start, start - shift, end - shift);
    for (let unit = Math.ceil(start / UNIT_BYTES); isRaw && unit * UNIT_BYTES < end; unit++) {
      read.checksums[unit] = labels.unitChecksumAt(op.spare, unit * UNIT_BYTES - shift);
    }
  }

  private decode(read: ChunkRead): void {
    const { chunk, plain, endByte, scheme } = read;
    if (scheme === undefined) {
      for (let unit = read.startByte / UNIT_BYTES; unit * UNIT_BYTES < endByte; unit++) {
        checkUnit(plain, unit, chunk, read.checksums[unit]);
      }
      return read.onDone();
    }
    const { coder, layout } = this.parts;
    const stored = read.compressed.subarray(0, endByte);
    if (endByte > layout.chunkBytes) read.compressed = NO_BYTES;
    if (layout.hasExtents && membersOf(stored) !== LONE)
      return this.decodeExtent(read, scheme, stored);
    coder.decode(scheme, chunk, stored, plain);
    read.doneNs = this.time.book(scheme, plain.length, endByte);
    this.awaitDecoding(read, scheme);
  }

  /** Each reader is done when decompression has passed its chunk. */
  private decodeExtent(lead: ChunkRead, scheme: Scheme, stored: Buffer): void {
    const { coder, layout, board } = this.parts;
    const [firstChunk, members] = [firstChunkOf(stored), membersOf(stored)];
    const whole = coder.decodeExtent(scheme, firstChunk, stored, members);
    const endNs = this.time.book(scheme, whole.length, stored.length);
    const reads = takeCompanions(lead);
    for (const read of reads) {
      const distance = read.chunk - firstChunk;
      if (distance < 0 || distance >= layout.extentChunks || ((members >> distance) & 1) === 0)
        throw new SimulationError(`chunk ${read.chunk} is not in the extent where the map points`);
      const start = membersBefore(members, distance) * layout.chunkBytes;
      const end = start + whole.copy(read.plain, 0, start);
      read.doneNs = Math.max(board.clock.nowNs, endNs - (whole.length - end) * this.time.byteNs);
      if (read !== lead) followLead(read, lead, board.clock.nowNs);
    }
    for (const read of reads) this.awaitDecoding(read, scheme);
  }

  private awaitDecoding(read: ChunkRead, scheme: Scheme): void {
    const { board, scheduler } = this.parts;
    read.decodeByteNs = this.time.byteNs;
    read.trail?.extend(Part.core, this.time.startNs);
    read.trail?.extend(scheme.isOnEngine ? Part.engine : Part.codec, read.doneNs);
    read.onDecoding();
    if (scheduler.isUntimed) read.onDone();
    else board.clock.schedule(read.doneTimer, read.doneNs);
  }

  private failTogether(lead: ChunkRead): void {
    const reads = takeCompanions(lead);
    for (const read of reads.slice(1)) followLead(read, lead, this.parts.board.clock.nowNs);
    for (const read of reads) read.onDone();
  }
}
