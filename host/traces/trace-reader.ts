import { InputError, printable, quote } from "../../sim/errors";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { formatBytes, GiB, SECTOR_BYTES } from "../../sim/units";
import { Op } from "../workloads/workload";
import { type Dialect, Direction, directionOf, isComment, TIME_UNITS_NS } from "./formats";
import { FieldKind, RowScanner } from "./row-scanner";

const MAX_REQUEST_BYTES = 4 * GiB;
/** Beyond this, a double can no longer tell nanoseconds apart. */
const MAX_SPAN_NS = 2 ** 53;
const LOW_DIGITS = 9;

/** Streams a trace's requests. Times count from the first request and never go back. */
export class TraceReader {
  timeNs = DOUBLE_ZERO;
  op: Op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;
  device = 0;

  otherLines = 0;
  emptyRequests = 0;
  backwardSteps = 0;

  private readonly row: RowScanner;
  private readonly unitNs: number;
  private readonly unitBytes: number;
  private hasStarted = false;
  private readonly firstTime = new Float64Array(3);

  constructor(
    path: string,
    private readonly dialect: Dialect,
  ) {
    this.row = new RowScanner(path, dialect.delimiter);
    this.unitNs = TIME_UNITS_NS[dialect.timeUnit];
    this.unitBytes = dialect.addressUnit === "sectors" ? SECTOR_BYTES : 1;
  }

  get shareRead(): number {
    return this.row.reader.shareRead;
  }

  /** Moves to the next request; false at the end of the trace. */
  next(): boolean {
    const { row } = this;
    while (row.next()) {
      if (row.fieldCount === 0) continue;
      if (row.line < this.dialect.firstLine || isComment(row)) {
        this.otherLines++;
        continue;
      }
      this.readRequest();
      if (this.bytes > 0) return true;
      this.emptyRequests++;
    }
    return false;
  }

  private readRequest(): void {
    const { row, dialect } = this;
    const { columns } = dialect;
    if (row.fieldCount < dialect.minFields || row.fieldCount > dialect.maxFields) {
      this.refuse(
        `${quote(row.lineText)} does not have the columns of ${dialect.name}: ${dialect.layout}`,
      );
    }
    const direction = directionOf(row, dialect);
    if (direction === Direction.unknown) {
      const words = dialect.directions.map((choices) => choices[0]).join(" or ");
      this.refuse(`the direction ${quote(row.text(columns.direction))} is not ${words}`);
    }
    this.op = direction === Direction.read ? Op.read : Op.write;
    this.device = this.wholeNumber(columns.device, "device");
    this.offsetBytes = this.wholeNumber(columns.offset, "offset") * this.unitBytes;
    this.bytes = this.wholeNumber(columns.size, "size") * this.unitBytes;
    if (this.bytes > MAX_REQUEST_BYTES) {
      this.refuse(`a request of ${formatBytes(this.bytes)} is over the limit of 4 GiB`);
    }
    if (this.offsetBytes > Number.MAX_SAFE_INTEGER - MAX_REQUEST_BYTES) {
      this.refuse(`the offset ${quote(row.text(columns.offset))} is past the limit of 8 PiB`);
    }
    this.readTime(columns.time);
  }

  private wholeNumber(field: number, what: string): number {
    const { kinds, values, fractions } = this.row;
    const isWhole =
      kinds[field] === FieldKind.integer ||
      (kinds[field] === FieldKind.decimal && fractions[field] === 0);
    if (!isWhole) this.refuseNumber(field, what, "a whole number, zero or more");
    return values[field];
  }

  private readTime(field: number): void {
    const { row } = this;
    if (!row.isNumber(field)) this.refuseNumber(field, "time", "a number, zero or more");
    let high = 0;
    let low = row.values[field];
    const isDecimal = row.kinds[field] === FieldKind.decimal;
    const fraction = isDecimal ? row.fractions[field] : 0;
    // Windows and Unix timestamps have more digits than a double, so they are taken in parts.
    if (low > Number.MAX_SAFE_INTEGER) {
      const end = isDecimal ? row.reader.bytes.indexOf(".", row.starts[field]) : row.ends[field];
      high = row.digits(row.starts[field], end - LOW_DIGITS);
      low = row.digits(end - LOW_DIGITS, end);
    }
    if (!this.hasStarted) {
      this.hasStarted = true;
      this.firstTime.set([high, low, fraction]);
    }
    const first = this.firstTime;
    const ticks = (high - first[0]) * 10 ** LOW_DIGITS + (low - first[1]) + (fraction - first[2]);
    const timeNs = Math.round(ticks * this.unitNs);
    if (!(timeNs < MAX_SPAN_NS)) {
      this.refuse(
        `the time ${quote(row.text(field))} is over 100 days after the first; check trace.timeUnit`,
      );
    }
    if (timeNs < this.timeNs) this.backwardSteps++;
    else this.timeNs = timeNs;
  }

  private refuseNumber(field: number, what: string, wanted: string): never {
    const text = this.row.text(field);
    if (!/^\d[\d.]*e\+?\d+$/i.test(text))
      this.refuse(`the ${what} ${quote(text)} is not ${wanted}`);
    this.refuse(
      `the ${what} ${quote(text)} has been rounded, as a spreadsheet does, and its digits are lost`,
      "Use the original trace",
    );
  }

  private refuse(cause: string, remedy = "Correct or remove the line"): never {
    throw new InputError(
      `${printable(this.row.reader.path)}:${this.row.line}: ${cause}. ${remedy}.`,
    );
  }
}
