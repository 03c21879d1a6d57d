import { type FlashOp, OpKind } from "../../boards/flash/operation";
import { Pool } from "../../sim/pool";
import { MOVING_CAUSES, PROGRAM_CAUSES, type ProgramCause } from "../counters";
import type { Sender } from "../scheduler/flash-scheduler";
import { NO_GROUP } from "./group-buckets";
import { createPageOp, type FtlParts, type RowWatcher } from "./parts";
import type { StoredChunk } from "./stored-chunk";
import type { WearPolicy } from "./wear-policies";

const FOLD = PROGRAM_CAUSES.indexOf("fold");

export interface GroupSource {
  take(policy: WearPolicy): number;
}

export interface WritePointWatcher {
  pageOpened(): void;
  pageSealed(stream: number): void;
  pageProgrammed(): void;
}

/** A page that is being filled or programmed, and the chunks that wait for it. */
export class PageProgram {
  readonly op: FlashOp;
  readonly chunks: StoredChunk[] = [];
  chunkCount = 0;
  page = 0;
  cause = 0;
  point: { programmed(program: PageProgram): void } | undefined = undefined;

  constructor(parts: FtlParts) {
    this.op = createPageOp(parts, OpKind.program, () => this.point?.programmed(this));
  }

  get isAwaited(): boolean {
    for (let index = 0; index < this.chunkCount; index++)
      if (this.chunks[index].isAwaited) return true;
    return false;
  }
}

function isAwaited(program: PageProgram): boolean {
  return program.isAwaited;
}

function opOf(program: PageProgram): FlashOp {
  return program.op;
}

export function createProgramPool(parts: FtlParts): Pool<PageProgram> {
  return new Pool(() => new PageProgram(parts));
}

export interface WritePointSpec {
  readonly cause: ProgramCause;
  readonly stream: number;
  readonly isSlc?: boolean;
  readonly free: GroupSource;
  readonly wearPolicy: WearPolicy;
  readonly programs: Pool<PageProgram>;
  readonly watcher: WritePointWatcher;
}

/** The packer: lays chunks end to end in an open group, and programs each page as it fills. */
export class WritePoint {
  /** May be changed while no group is open. */
  stream: number;
  /** GC and folding share a point, and a page counts for the one that finishes it. */
  cause: number;
  programsInFlight = 0;
  /** The next page to fill. */
  page = 0;
  group = NO_GROUP;
  private endPage = 0;
  private offset = 0;
  private filling: PageProgram | undefined = undefined;
  /** Full pages that wait for the rest of their shot. */
  private readonly held: PageProgram[] = [];
  private readonly isForGc: boolean;
  private readonly groupPages: number;
  private readonly shotPages: number;
  private readonly sender: Sender;
  private readonly parity: RowWatcher | undefined;

  constructor(
    private readonly parts: FtlParts,
    private readonly spec: WritePointSpec,
  ) {
    this.stream = spec.stream;
    this.cause = PROGRAM_CAUSES.indexOf(spec.cause);
    this.isForGc = MOVING_CAUSES.includes(spec.cause);
    this.groupPages =
      spec.isSlc === true ? parts.layout.slcPagesPerGroup : parts.layout.pagesPerGroup;
    this.shotPages = spec.isSlc === true ? 1 : parts.layout.shotPages;
    this.sender = this.isForGc ? "gc" : spec.cause === "metadata" ? "metadata" : "host";
    this.parity = parts.errorHandler.watchRows(parts, (ops) => this.submitAll(ops));
  }

  /** What is left of the open group. */
  get roomBytes(): number {
    return (this.endPage - this.page) * this.parts.layout.pageBytes - this.offset;
  }

  get isFolding(): boolean {
    return this.cause === FOLD;
  }

  get isMidPage(): boolean {
    return this.filling !== undefined;
  }

  get holdsAwaitedChunk(): boolean {
    return this.filling?.isAwaited === true || this.held.some(isAwaited);
  }

  /** A chunk never leaves its group, so each group can be collected, or recovered, on its own. */
  append(stored: StoredChunk): void {
    const { layout, labels } = this.parts;
    const footprintBytes = layout.footprintBytes(stored.storedBytes);
    const leftGroup = this.makeRoom(footprintBytes);
    stored.page = this.page;
    stored.offset = this.offset;
    stored.unprogrammedPages = 0;
    for (let placeBytes = 0; placeBytes < footprintBytes;) {
      const program = this.filling ?? this.openPage();
      const bytes = Math.min(footprintBytes - placeBytes, layout.pageBytes - this.offset);
      labels.addFragment(program.op, this.offset, stored, placeBytes, bytes);
      program.chunks[program.chunkCount++] = stored;
      stored.unprogrammedPages++;
      placeBytes += bytes;
      this.offset += bytes;
      if (this.offset === layout.pageBytes) this.finishPage(program);
    }
    this.letGo(leftGroup);
  }

  /** Programs the part-filled page or shot, if there is one. The rest of it is lost to padding. */
  seal(): void {
    if (this.filling !== undefined) this.finishPage(this.filling);
    while (this.held.length > 0 || this.page % this.parts.layout.pagesPerPlace !== 0)
      this.finishPage(this.openPage());
  }

  /** Gives up what is left of the open group. */
  close(): void {
    this.letGo(this.leaveGroup());
  }

  /** For a page that the caller programs itself, and then reports with `pageDone`. */
  takeWholePage(): number {
    this.makeRoom(this.parts.layout.pageBytes);
    return this.takePage();
  }

  programmed(program: PageProgram): void {
    const { chunks, chunkCount, page, cause } = program;
    this.parity?.landed(program.op, page);
    for (let index = 0; index < chunkCount; index++) {
      const stored = chunks[index];
      if (--stored.unprogrammedPages > 0) continue;
      const { sequence } = stored;
      stored.owner.durable(stored, program.op.trail);
      if (!this.isForGc) this.parts.sequences.landed(sequence);
    }
    this.spec.programs.release(program);
    this.pageDone(this.parts.layout.groupOfPage(page), cause);
  }

  pageDone(group: number, cause: number): void {
    this.programsInFlight--;
    const { counters, ledger } = this.parts;
    counters.programsByCause[cause]++;
    if (this.spec.isSlc === true) counters.totals.slcPrograms++;
    if (this.isForGc) counters.movedProgramsByStream[ledger.streams[group]]++;
    else if (this.spec.cause === "host") counters.hostProgramsByStream[this.stream]++;
    ledger.unpinWrite(group);
    this.spec.watcher.pageProgrammed();
  }

  private finishPage(program: PageProgram): void {
    const { layout, labels, counters } = this.parts;
    counters.totals.paddingBytes += layout.pageBytes - this.offset;
    labels.finish(program.op, this, this.offset);
    program.cause = this.cause;
    program.op.isForFolding = this.isFolding;
    this.filling = undefined;
    this.offset = 0;
    layout.aim(program.op, (program.page = this.page));
    this.parity?.add(program.op, this.page);
    this.takePage();
    if (this.shotPages === 1) this.submit(program.op);
    else if (this.held.push(program) < this.shotPages) return;
    else this.submitAll(this.held.splice(0).map(opOf));
    for (let page = 0; page < this.shotPages; page++) this.spec.watcher.pageSealed(this.stream);
  }

  private submit(op: FlashOp): void {
    const { scheduler } = this.parts;
    op.stream = this.stream;
    if (this.isForGc) scheduler.submitGc(op);
    else if (this.sender === "metadata") scheduler.submitMetadata(op);
    else scheduler.submitProgram(op);
  }

  private submitAll(ops: readonly FlashOp[]): void {
    const { layout, scheduler } = this.parts;
    // A block's stand-in on another plane cannot join the command.
    const isOneCommand = this.shotPages > 1 && layout.keepsPlanes;
    for (const op of ops) {
      if (isOneCommand) op.stream = this.stream;
      else this.submit(op);
    }
    if (isOneCommand) scheduler.submitShot(ops, this.sender);
  }

  private takePage(): number {
    const { page, group } = this;
    this.programsInFlight++;
    this.page++;
    // The last page inherits the opener's pin.
    if (this.page === this.endPage) this.group = NO_GROUP;
    else this.parts.ledger.pinForWrite(group);
    return page;
  }

  /** Opens a new group if need be. Returns the one left behind, to be let go when it is safe. */
  private makeRoom(bytes: number): number {
    if (this.roomBytes >= bytes) return NO_GROUP;
    const leftGroup = this.leaveGroup();
    const { layout, ledger } = this.parts;
    this.group = this.spec.free.take(this.spec.wearPolicy);
    ledger.open(this.group, this.stream, this.isForGc);
    if (this.sender === "host") ledger.handles?.hostOpened(this.group, this.stream);
    this.page = this.group * layout.pagesPerGroup;
    this.endPage = this.page + this.groupPages;
    return leftGroup;
  }

  private leaveGroup(): number {
    this.seal();
    this.parity?.endRow();
    const group = this.group;
    this.group = NO_GROUP;
    this.page = this.endPage;
    return group;
  }

  /** Closing a group can start GC, which must find this point in a sound state. */
  private letGo(group: number): void {
    if (group !== NO_GROUP) this.parts.ledger.unpinWrite(group);
  }

  private openPage(): PageProgram {
    const program = (this.filling = this.spec.programs.take());
    program.point = this;
    program.chunkCount = 0;
    this.parts.labels.begin(program.op);
    this.spec.watcher.pageOpened();
    return program;
  }
}
