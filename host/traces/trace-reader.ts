import { InputError, quote } from "../../sim/errors";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { countOf, formatBytes, SECTOR_BYTES } from "../../sim/units";
import { Op } from "../workloads/workload";
import type { Dialect } from "./detect";
import { type Columns, fieldAt, RowKind, type TraceFormat } from "./format";
import { isComment, isProse, LOST_EVENTS } from "./headings";
import {
  counted,
  MAX_OFFSET_BYTES,
  MAX_REQUEST_BYTES,
  otherEventsNotice,
  type RequestReader,
} from "./request-reader";
import { FieldKind, RowScanner } from "./row-scanner";
import { TraceClock } from "./trace-clock";
import { ADDRESS_UNITS_BYTES, TIME_UNITS_NS } from "./units";

/** Streams a text trace's requests, and counts every line that is not one. */
export class TraceReader implements RequestReader {
  timeNs = DOUBLE_ZERO;
  op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;

  private otherLines = 0;
  private otherEvents = 0;
  private emptyRequests = 0;
  private losses = 0;

  private readonly clock: TraceClock;
  private readonly row: RowScanner;
  private readonly format: TraceFormat;
  private readonly columns: Columns;
  private readonly offsetUnitBytes: number;
  private readonly sizeUnitBytes: number;
  /** A flush has gone ahead of the current row's request. */
  private owesRequest = false;
  /** Prose is a footer only if no request follows it. */
  private footerFault: InputError | undefined = undefined;

  constructor(
    path: string,
    private readonly dialect: Dialect,
  ) {
    this.row = new RowScanner(path, dialect.delimiter);
    this.format = dialect.format;
    this.columns = dialect.format.columns;
    this.clock = new TraceClock(TIME_UNITS_NS[dialect.timeUnit], this.format.timesAreGaps);
    this.offsetUnitBytes = ADDRESS_UNITS_BYTES[dialect.offsetUnit];
    this.sizeUnitBytes = ADDRESS_UNITS_BYTES[dialect.sizeUnit];
  }

  get shareRead(): number {
    return this.row.reader.shareRead;
  }

  get hasJumped(): boolean {
    return this.clock.hasJumped;
  }

  get device(): string | number {
    const { row, columns } = this;
    if (columns.device === undefined) return 0;
    const field = fieldAt(row, columns.device);
    return row.kinds[field] === FieldKind.integer ? row.values[field] : row.text(field);
  }

  next(): boolean {
    const { row, format } = this;
    if (this.owesRequest) {
      this.owesRequest = false;
      return this.readRequest(format.kindOf(row) as Op);
    }
    while (row.next()) {
      if (row.fieldCount === 0) continue;
      const isAside = row.line < this.dialect.firstLine || isComment(row);
      const kind = isAside ? RowKind.malformed : format.kindOf(row);
      if (kind === RowKind.other) this.otherEvents++;
      else if (kind === RowKind.malformed) this.passOver(isAside);
      else if (this.footerFault !== undefined) throw this.footerFault;
      else if (this.readRow(kind)) return true;
    }
    return false;
  }

  describe(): string[] {
    const { otherLines, emptyRequests, losses } = this;
    const { nulBytes } = this.row.reader;
    return [
      ...counted([
        [
          otherLines,
          `Passed over ${countOf(otherLines, "line")} of headings, comments or footers.`,
        ],
        otherEventsNotice(this.otherEvents),
        [losses, `The tracer lost events in ${countOf(losses, "place")}, so requests are missing.`],
        [nulBytes, `Passed over ${countOf(nulBytes, "NUL byte")}.`],
        [emptyRequests, `Left out ${countOf(emptyRequests, "request")} of zero length.`],
      ]),
      ...this.clock.describe(this.format.completions !== undefined),
    ];
  }

  private passOver(isAside: boolean): void {
    const { row, format, columns } = this;
    if (LOST_EVENTS.test(row.lineText)) return void this.losses++;
    this.otherLines++;
    if (isAside) return;
    const opField = fieldAt(row, columns.op);
    const opText =
      opField >= 0 && opField < row.fieldCount
        ? `, or ${quote(row.text(opField))} is no operation of it`
        : "";
    const fault = this.fault(
      `${quote(row.lineText)} does not have the columns of ${format.name} (${format.layout})${opText}`,
    );
    // blkparse's summary is all figures, but none of its lines starts with one.
    const couldBeFooter =
      format.name === "blkparse" ? !/^\d/.test(row.lineText) : isProse(row.lineText);
    if (!couldBeFooter) throw fault;
    this.footerFault ??= fault;
  }

  private readRow(op: Op): boolean {
    this.owesRequest = op !== Op.flush && this.format.flushesFirst?.(this.row) === true;
    return this.readRequest(this.owesRequest ? Op.flush : op);
  }

  /** Returns false for a request of no length. */
  private readRequest(op: Op): boolean {
    const { row, columns } = this;
    this.op = op;
    if (columns.time !== undefined) this.readTime(fieldAt(row, columns.time));
    if (op === Op.flush) {
      this.offsetBytes = this.bytes = 0;
      return true;
    }
    this.offsetBytes = this.bytesIn(fieldAt(row, columns.offset), this.offsetUnitBytes, "offset");
    this.bytes = this.bytesIn(fieldAt(row, columns.size), this.sizeUnitBytes, "size");
    if (this.bytes > MAX_REQUEST_BYTES)
      throw this.fault(`a request of ${formatBytes(this.bytes)} is over the limit of 4 GiB`);
    if (this.offsetBytes > MAX_OFFSET_BYTES) {
      throw this.fault(
        `the offset ${quote(row.text(fieldAt(row, columns.offset)))} is past the limit of 8 PiB`,
      );
    }
    if (this.bytes === 0) this.emptyRequests++;
    return this.bytes > 0;
  }

  private readTime(field: number): void {
    const { row, clock } = this;
    if (!row.isNumber(field)) this.refuseNumber(field, "time", "a number, zero or more");
    clock.advance(row, field);
    this.timeNs = clock.timeNs;
    if (this.format.completions !== undefined)
      this.goBackToIssue(this.format.completions.latencyUnitNs);
  }

  private goBackToIssue(latencyUnitNs: number): void {
    const { row } = this;
    this.timeNs -= this.clock.behindNs;
    if (this.columns.latency === undefined) return;
    const latency = fieldAt(row, this.columns.latency);
    if (!row.isNumber(latency)) this.refuseNumber(latency, "latency", "a number, zero or more");
    const latencyNs = Math.round(row.numberIn(latency) * latencyUnitNs);
    // A part of a tick could put a request ahead of one that had completed before it began.
    this.timeNs -= latencyNs - (latencyNs % Math.max(1, this.dialect.tickNs));
  }

  private bytesIn(field: number, unitBytes: number, what: string): number {
    const { kinds, values } = this.row;
    if (kinds[field] === FieldKind.integer) return values[field] * unitBytes;
    return this.bytesInOdd(field, unitBytes, what);
  }

  /** Kept apart, so that the usual case is small enough to be inlined. */
  private bytesInOdd(field: number, unitBytes: number, what: string): number {
    const { row } = this;
    if (row.isWhole(field)) return row.values[field] * unitBytes;
    // There can be half a KiB, but not half a sector.
    const bytes = row.isNumber(field) ? row.numberIn(field) * unitBytes : NaN;
    if (bytes % SECTOR_BYTES !== 0) this.refuseNumber(field, what, "a whole number, zero or more");
    return bytes;
  }

  private refuseNumber(field: number, what: string, wanted: string): never {
    const text = this.row.text(field);
    if (!/^\d[\d.]*e\+?\d+$/i.test(text))
      throw this.fault(`the ${what} ${quote(text)} is not ${wanted}`);
    throw this.fault(
      `the ${what} ${quote(text)} has been rounded, as a spreadsheet does, and its digits are lost`,
      "Use the original trace",
    );
  }

  private fault(cause: string, remedy = "Correct or remove the line"): InputError {
    return new InputError(`${this.row.place}: ${cause}. ${remedy}.`);
  }
}
