import { CODEWORD_BYTES } from "../../boards/ecc";
import { type FlashOp, NO_SPARE, OpKind } from "../../boards/flash/operation";
import { Part, type Trail } from "../../boards/probe/trail";
import type { Timer } from "../../sim/clock";
import { NO_BYTES } from "../../sim/memory";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { Pool } from "../../sim/pool";
import { checkUnit, UNIT_BYTES } from "./checksums";
import type { ChunkCoder, Scheme } from "./chunk-coder";
import { createPageOp, type FtlParts } from "./parts";
import { RAW } from "./stored-chunk";

/** A reusable request for a chunk's plain bytes. */
export class ChunkRead {
  chunk = 0;
  /** When the read is done, holds at least the range that was asked for, each byte in its place. */
  readonly plain: Buffer;
  readonly doneTimer: Timer;
  readonly trail: Trail | undefined;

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

  constructor(
    private readonly parts: FtlParts,
    private readonly coder: ChunkCoder,
  ) {
    this.latestByDie = parts.board.dies.map(() => undefined);
  }

  /** The chunk must be mapped. A compressed one is read whole, whatever the range. */
  read(read: ChunkRead, fromByte: number, toByte: number): void {
    const { map, layout } = this.parts;
    const { pageShift, pageBytes } = layout;
    const chunk = read.chunk;
    read.trail?.begin(this.parts.board.clock.nowNs);
    const isRaw = map.encodingOf(chunk) === RAW;
    read.scheme = isRaw ? undefined : this.coder.schemes.get(map.encodingOf(chunk));
    read.hasFailed = !isRaw && read.scheme === undefined;
    read.firstPage = map.pageOf(chunk);
    read.firstOffset = map.offsetOf(chunk);
    read.startByte = isRaw ? fromByte & -UNIT_BYTES : 0;
    read.endByte = isRaw ? (toByte + UNIT_BYTES - 1) & -UNIT_BYTES : map.storedBytesOf(chunk);
    if (!isRaw && read.compressed.length === 0)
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
      else read.onDone();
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
    const { clock, cores } = this.parts.board;
    read.doneNs = this.coder.decode(scheme, chunk, read.compressed.subarray(0, endByte), plain);
    read.decodeByteNs = cores.durationNs(scheme.decompressCyclesPerByte);
    read.trail?.extend(Part.core, read.readyAtNs(0));
    read.trail?.extend(Part.codec, read.doneNs);
    read.onDecoding();
    if (this.parts.scheduler.isUntimed) read.onDone();
    else clock.schedule(read.doneTimer, read.doneNs);
  }
}
