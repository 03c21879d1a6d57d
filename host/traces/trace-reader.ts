import { InputError, quote } from "../../sim/errors";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { formatBytes, GiB } from "../../sim/units";
import { Op } from "../workloads/workload";
import { type Dialect, isComment, isProse } from "./detect";
import {
  ADDRESS_UNITS_BYTES,
  type Columns,
  fieldAt,
  RowKind,
  TIME_UNITS_NS,
  type TraceFormat,
} from "./formats";
import { FieldKind, RowScanner } from "./row-scanner";
import { TraceClock } from "./trace-clock";

export const MAX_REQUEST_BYTES = 4 * GiB;

/** Streams a trace's requests, and counts every line that is not one. */
export class TraceReader {
  op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;
  readonly clock: TraceClock;

  otherLines = 0;
  otherEvents = 0;
  emptyRequests = 0;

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
    this.clock = new TraceClock(TIME_UNITS_NS[dialect.timeUnit]);
    this.offsetUnitBytes = ADDRESS_UNITS_BYTES[dialect.offsetUnit];
    this.sizeUnitBytes = ADDRESS_UNITS_BYTES[dialect.sizeUnit];
  }

  get shareRead(): number {
    return this.row.reader.shareRead;
  }

  get nulBytes(): number {
    return this.row.reader.nulBytes;
  }

  /** A number where the trace has one, which is the faster. */
  get device(): string | number {
    const { row, columns } = this;
    if (columns.device === undefined) return 0;
    const field = fieldAt(row, columns.device);
    return row.kinds[field] === FieldKind.integer ? row.values[field] : row.text(field);
  }

  /** Moves to the next request; false at the end of the trace. */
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

  private passOver(isAside: boolean): void {
    const { row, format, columns } = this;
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
    this.owesRequest = this.format.flushesFirst?.(this.row) === true;
    return this.readRequest(this.owesRequest ? Op.flush : op);
  }

  /** Returns false for a request of no length. */
  private readRequest(op: Op): boolean {
    const { row, columns } = this;
    this.op = op;
    if (columns.time !== undefined) {
      if (!row.isNumber(columns.time))
        this.refuseNumber(columns.time, "time", "a number, zero or more");
      this.clock.advance(row, columns.time);
    }
    if (op === Op.flush) {
      this.offsetBytes = this.bytes = 0;
      return true;
    }
    this.offsetBytes =
      this.wholeNumber(fieldAt(row, columns.offset), "offset") * this.offsetUnitBytes;
    this.bytes = this.wholeNumber(fieldAt(row, columns.size), "size") * this.sizeUnitBytes;
    if (this.bytes > MAX_REQUEST_BYTES)
      throw this.fault(`a request of ${formatBytes(this.bytes)} is over the limit of 4 GiB`);
    if (this.offsetBytes > Number.MAX_SAFE_INTEGER - MAX_REQUEST_BYTES) {
      throw this.fault(
        `the offset ${quote(row.text(fieldAt(row, columns.offset)))} is past the limit of 8 PiB`,
      );
    }
    if (this.bytes === 0) this.emptyRequests++;
    return this.bytes > 0;
  }

  private wholeNumber(field: number, what: string): number {
    const { kinds, values, fractions } = this.row;
    const isWhole =
      kinds[field] === FieldKind.integer ||
      (kinds[field] === FieldKind.decimal && fractions[field] === 0);
    if (!isWhole) this.refuseNumber(field, what, "a whole number, zero or more");
    return values[field];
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
