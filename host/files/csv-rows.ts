import { isUtf8 } from "node:buffer";
import { InputError, printable } from "../../sim/errors";
import { CARRIAGE_RETURN, LINE_FEED, LineReader, MAX_LINE_BYTES } from "./line-reader";
import { decodeLegacy, SPREADSHEET_ERROR } from "./text";

const QUOTE = 0x22;
const [COMMA, SEMICOLON, TAB] = [0x2c, 0x3b, 0x09];
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) =>
  Number(`1e${power}`),
);

interface CsvOptions {
  /** Lines above it are passed over. */
  readonly firstLine?: number;
  /** For a look at lines that may be titles: each has its own delimiter, and nothing in it is a fault. */
  readonly isLoose?: boolean;
}

/** Streams a CSV file as people and spreadsheets save it: commas, semicolons or tabs, with or without quotes. */
export class CsvRows {
  line = 0;
  fieldCount = 0;
  delimiter = 0;
  /** Where text was first seen that is not UTF-8. */
  legacyPlace: string | undefined = undefined;
  private readonly reader: LineReader;
  private readonly starts: number[] = [];
  private readonly ends: number[] = [];
  private at = 0;
  private hasDecimalCommas = false;
  /** Where a point was first seen that may group thousands. */
  private groupedPlace: string | undefined = undefined;
  private hasDecimalPoints = false;

  constructor(
    private readonly path: string,
    private readonly options: CsvOptions = {},
  ) {
    this.reader = new LineReader(path);
  }

  get place(): string {
    return `${printable(this.path)}:${this.line}`;
  }

  /** Where a number such as 45.000 was read as 45, if nothing in the file shows that to be right. */
  get doubtfulPlace(): string | undefined {
    return this.hasDecimalPoints ? undefined : this.groupedPlace;
  }

  get shareRead(): number {
    return this.reader.shareRead;
  }

  /** Moves to the next row that holds anything and is no comment; false at the end. */
  next(): boolean {
    const { reader } = this;
    if (this.options.isLoose === true) this.delimiter = 0;
    else if (this.hasDecimalCommas && this.groupedPlace !== undefined) {
      throw new InputError(
        `${this.groupedPlace}: a number has a point, and others have decimal commas. Save the file without thousands separators.`,
      );
    }
    for (;;) {
      if (this.at >= reader.end) {
        if (!reader.nextBlock(this.line + 1)) return false;
        this.at = 0;
      }
      if (this.split()) return true;
    }
  }

  text(field: number): string {
    const { bytes } = this.reader;
    const [start, end] = [this.starts[field], this.ends[field]];
    let text = bytes.toString("utf8", start, end).trim();
    if (text.includes("\ufffd") && !isUtf8(bytes.subarray(start, end))) {
      this.legacyPlace ??= this.place;
      text = decodeLegacy(bytes.subarray(start, end)).trim();
    }
    return /^".*"$/.test(text) ? text.slice(1, -1).replaceAll('""', '"').trim() : text;
  }

  /** NaN if it is none. */
  number(field: number): number {
    const { bytes } = this.reader;
    const [start, end] = [this.starts[field], this.ends[field]];
    const first = bytes[start] === 0x2d ? start + 1 : start;
    let [digits, point] = [0, -1];
    for (let at = first; at < end; at++) {
      const digit = bytes[at] - 0x30;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (bytes[at] === 0x2e && point < 0) point = at;
      else return this.slowNumber(field);
    }
    const digitCount = end - first - (point < 0 ? 0 : 1);
    if (digitCount === 0 || digitCount > EXACT_DIGITS) return this.slowNumber(field);
    if (this.delimiter === SEMICOLON && point >= 0) {
      if (end - point === 4 && bytes[first] !== 0x30) this.groupedPlace ??= this.place;
      else this.hasDecimalPoints = true;
    }
    const value = point < 0 ? digits : digits / POWERS_OF_TEN[end - point - 1];
    return first > start ? -value : value;
  }

  private slowNumber(field: number): number {
    let text = this.text(field)
      .normalize("NFKC")
      .replace("\u2212", "-")
      .replace(/(?<=\d)[ '](?=\d{3}(\D|$))/g, "");
    this.hasDecimalCommas ||= this.delimiter === SEMICOLON && /^-?[\d.]*,\d+$/.test(text);
    // Where commas part the fields they group thousands, and elsewhere they are decimal points.
    if (this.delimiter === SEMICOLON || !/^-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/.test(text))
      text = text.replace(/^(-?\d*),(\d+(e[+-]?\d+)?)$/i, "$1.$2");
    else text = text.replaceAll(",", "");
    return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text))
      ? Number(text)
      : NaN;
  }

  private split(): boolean {
    const { starts, ends } = this;
    const { bytes } = this.reader;
    const lineStart = this.at;
    const delimiter = this.delimiter || this.guessDelimiter();
    let [at, count, isQuoted, isBlank] = [lineStart, 0, false, true];
    starts[0] = at;
    for (let byte = bytes[at]; byte !== LINE_FEED && byte !== CARRIAGE_RETURN; byte = bytes[++at]) {
      if (byte === QUOTE) isQuoted = !isQuoted;
      else if (byte !== delimiter || isQuoted) isBlank &&= byte <= 0x20;
      else {
        ends[count++] = at;
        starts[count] = at + 1;
      }
    }
    ends[count] = at;
    this.fieldCount = count + 1;
    this.at = at + (bytes[at] === CARRIAGE_RETURN && bytes[at + 1] === LINE_FEED ? 2 : 1);
    this.line++;
    const isComment =
      bytes[lineStart] === 0x23 && !SPREADSHEET_ERROR.test(bytes.toString("latin1", lineStart, at));
    if (isBlank || isComment || this.line < (this.options.firstLine ?? 0)) return false;
    if (this.delimiter === 0 && /^sep=.$/i.test(bytes.toString("latin1", lineStart, at)))
      return false;
    if (isQuoted && this.options.isLoose !== true)
      throw new InputError(`${this.place}: a quote is not closed. Correct the line.`);
    this.delimiter = delimiter;
    return true;
  }

  private guessDelimiter(): number {
    const [line] = this.reader.bytes
      .toString("latin1", this.at, Math.min(this.reader.end, this.at + MAX_LINE_BYTES))
      .split(/[\r\n]/, 1);
    const bare = line.replace(/"[^"]*"/g, "");
    return bare.includes("\t") ? TAB : bare.includes(";") ? SEMICOLON : COMMA;
  }
}
