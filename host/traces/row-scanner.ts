import { printable } from "../../sim/errors";
import { CARRIAGE_RETURN, LINE_FEED, LineReader, MAX_LINE_BYTES } from "../files/line-reader";

/** Further fields on a line are counted as one. */
const MAX_FIELDS = 64;

export const enum FieldKind {
  empty,
  integer,
  decimal,
  hex,
  text,
}

/** Fields past a line's own, which a format fills from wherever the line has them. */
export const enum Derived {
  time = MAX_FIELDS + 1,
  device,
  op,
  offset,
  size,
}

const ALL_FIELDS = Derived.size + 1;

/** A space stands for any run of spaces and tabs. */
export const DELIMITERS = [",", ";", "\t", "|", " "] as const;
export type Delimiter = (typeof DELIMITERS)[number];

const FIELD_BYTE = 0;
/** Padding round a field. */
const BLANK = 1;
const DELIMITER = 2;
const LINE_END = 3;

const ZERO = 0x30;
const NINE = 0x39;
const DOT = 0x2e;
const QUOTE = 0x22;
const [MINUS, LETTER_E, LETTER_H, LETTER_X] = [0x2d, 0x65, 0x68, 0x78];

const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, power) => 10 ** power);

const isDigit = (byte: number): boolean => byte >= ZERO && byte <= NINE;

/** Splits each line into fields, and reads its numbers in the same pass. */
export class RowScanner {
  line = 0;
  /** Trailing empty fields are not counted, so a blank row has none. */
  fieldCount = 0;
  readonly kinds = new Uint8Array(ALL_FIELDS);
  /** A number's whole part; only roughly, past 2^53. */
  readonly values = new Float64Array(ALL_FIELDS);
  /** Of a decimal. Kept apart, because a Unix time leaves a double no room for nanoseconds. */
  readonly fractions = new Float64Array(ALL_FIELDS);
  readonly starts = new Int32Array(ALL_FIELDS);
  readonly ends = new Int32Array(ALL_FIELDS);
  readonly reader: LineReader;
  private readonly classes = new Uint8Array(256);
  /** The least byte class that ends a field. */
  private separator = DELIMITER;
  private position = 0;
  private lineStart = 0;

  constructor(path: string, delimiter: Delimiter) {
    this.reader = new LineReader(path);
    this.useDelimiter(delimiter);
  }

  /** File and line, for error messages. */
  get place(): string {
    return `${printable(this.reader.path)}:${this.line}`;
  }

  get lineText(): string {
    return this.reader.bytes.toString("utf8", this.lineStart, this.position).trim();
  }

  text(field: number): string {
    return this.reader.bytes.toString("utf8", this.starts[field], this.ends[field]);
  }

  isNumber(field: number): boolean {
    return this.kinds[field] === FieldKind.integer || this.kinds[field] === FieldKind.decimal;
  }

  /** A spreadsheet can add ".0" to whole numbers. */
  isWhole(field: number): boolean {
    const kind = this.kinds[field];
    if (kind === FieldKind.decimal) return this.fractions[field] === 0;
    return kind === FieldKind.integer || kind === FieldKind.hex;
  }

  /** With its fraction. */
  numberIn(field: number): number {
    return (
      this.values[field] + (this.kinds[field] === FieldKind.decimal ? this.fractions[field] : 0)
    );
  }

  /** The digits after a number's point. */
  placesOf(field: number): number {
    if (this.kinds[field] !== FieldKind.decimal) return 0;
    const [, digits = "", exponent = 0] =
      /^\d*(?:\.(\d*))?(?:e-(\d+))?/i.exec(this.text(field)) ?? [];
    return Math.max(1, digits.length + Number(exponent));
  }

  /** In any letter case. */
  endsWith(field: number, ending: string): boolean {
    const start = this.ends[field] - ending.length;
    if (start < this.starts[field]) return false;
    for (let index = 0; index < ending.length; index++) {
      if ((this.reader.bytes[start + index] | 0x20) !== (ending.charCodeAt(index) | 0x20))
        return false;
    }
    return true;
  }

  /** Reads a field again, as hex that need not have its 0x. */
  rereadAsHex(field: number): void {
    if (field >= this.fieldCount || this.kinds[field] === FieldKind.hex) return;
    const end = this.ends[field];
    const hasSuffix = (this.reader.bytes[end - 1] | 0x20) === LETTER_H;
    if (end > this.starts[field])
      this.kinds[field] = this.readHex(field, this.starts[field], hasSuffix ? end - 1 : end);
  }

  /** Makes `derived` a copy of a field, less its last `dropBytes`. */
  derive(derived: Derived, field: number, dropBytes = 0): void {
    const start = (this.starts[derived] = this.starts[field]);
    const end = (this.ends[derived] = this.ends[field] - dropBytes);
    this.values[derived] = this.values[field];
    this.fractions[derived] = this.fractions[field];
    this.kinds[derived] =
      dropBytes === 0 ? this.kinds[field] : this.readNumber(derived, start, end);
  }

  /** Whether the field is this lower-case ASCII word, in any letter case. */
  isWord(field: number, word: string): boolean {
    const start = this.starts[field];
    if (this.ends[field] - start !== word.length) return false;
    for (let index = 0; index < word.length; index++) {
      if ((this.reader.bytes[start + index] | 0x20) !== word.charCodeAt(index)) return false;
    }
    return true;
  }

  /** The value of a run of digits in the current line. */
  digits(start: number, end: number): number {
    const bytes = this.reader.bytes;
    let value = 0;
    for (let position = start; position < end; position++)
      value = value * 10 + bytes[position] - ZERO;
    return value;
  }

  /** Splits the current line again, and all later ones, on another delimiter. */
  resplit(delimiter: Delimiter): void {
    this.useDelimiter(delimiter);
    this.split();
  }

  /** Moves to the next line; false at the end of the file. */
  next(): boolean {
    if (this.position === this.reader.end) {
      this.position = 0;
      if (!this.reader.nextBlock(this.line + 1)) return false;
    }
    this.lineStart = this.position;
    this.line++;
    this.split();
    if (this.position - this.lineStart > MAX_LINE_BYTES) this.reader.refuseLongLine(this.line);
    return true;
  }

  private useDelimiter(delimiter: Delimiter): void {
    const classes = this.classes.fill(FIELD_BYTE);
    for (const blank of " \t\0\x1a") classes[blank.charCodeAt(0)] = BLANK;
    this.separator = delimiter === " " ? BLANK : DELIMITER;
    if (delimiter !== " ") classes[delimiter.charCodeAt(0)] = DELIMITER;
    classes[LINE_FEED] = classes[CARRIAGE_RETURN] = LINE_END;
  }

  private split(): void {
    const { kinds, values, starts, ends, classes, separator } = this;
    const bytes = this.reader.bytes;
    let position = this.lineStart | 0;
    let fieldCount = 0;
    for (let field = 0; ;) {
      const start = position;
      let value = 0;
      let byte = bytes[position];
      for (; byte >= ZERO && byte <= NINE; byte = bytes[position]) {
        value = value * 10 + (byte - ZERO);
        position = (position + 1) | 0;
      }
      let byteClass = classes[byte];
      if (position > start && byteClass >= separator) {
        values[field] = value;
        kinds[field] = FieldKind.integer;
        starts[field] = start;
        ends[field] = position;
        fieldCount = field + 1;
      } else if (position === start && byteClass === LINE_END) {
        break;
      } else if (position === start && byteClass === BLANK) {
        position++;
        continue;
      } else {
        position = this.splitOtherField(field, start) | 0;
        byteClass = classes[bytes[position]];
        if (kinds[field] !== FieldKind.empty) fieldCount = field + 1;
      }
      if (byteClass === LINE_END) break;
      position++;
      if (field < MAX_FIELDS) field++;
    }
    const isPair = bytes[position] === CARRIAGE_RETURN && bytes[position + 1] === LINE_FEED;
    this.position = position + (isPair ? 2 : 1);
    this.fieldCount = fieldCount;
  }

  /** A field that is quoted, padded, decimal or text. Returns where its separator is. */
  private splitOtherField(field: number, fieldStart: number): number {
    const { classes, separator } = this;
    const bytes = this.reader.bytes;
    const isQuoted = bytes[fieldStart] === QUOTE;
    let position = fieldStart;
    for (
      let isInside = false;
      classes[bytes[position]] < (isInside ? LINE_END : separator);
      position++
    ) {
      if (isQuoted && bytes[position] === QUOTE) isInside = !isInside;
    }
    const quote = isQuoted ? QUOTE : -1;
    let start = fieldStart;
    let end = position;
    while (start < end && (classes[bytes[start]] === BLANK || bytes[start] === quote)) start++;
    while (end > start && (classes[bytes[end - 1]] === BLANK || bytes[end - 1] === quote)) end--;
    this.starts[field] = start;
    this.ends[field] = end;
    this.kinds[field] = start === end ? FieldKind.empty : this.readNumber(field, start, end);
    return position;
  }

  private readNumber(field: number, start: number, end: number): FieldKind {
    const bytes = this.reader.bytes;
    if (bytes[start] > NINE) return FieldKind.text;
    let point = start;
    while (point < end && isDigit(bytes[point])) point++;
    let last = point < end && bytes[point] === DOT && end > start + 1 ? point + 1 : point;
    while (last < end && isDigit(bytes[last])) last++;
    if (last < end)
      return last === start ? FieldKind.text : this.readOddNumber(field, start, last, end);
    this.values[field] = this.digits(start, point);
    if (point === end) return FieldKind.integer;
    const places = Math.min(end - point - 1, POWERS_OF_TEN.length - 1);
    this.fractions[field] = this.digits(point + 1, point + 1 + places) / POWERS_OF_TEN[places];
    return FieldKind.decimal;
  }

  /** One whose digits stop at `last`: in hex, or a small one as Python writes it, such as 5e-05. */
  private readOddNumber(field: number, start: number, last: number, end: number): FieldKind {
    const bytes = this.reader.bytes;
    if (bytes[start] === ZERO && last === start + 1 && (bytes[last] | 0x20) === LETTER_X)
      return this.readHex(field, last + 1, end);
    if ((bytes[last] | 0x20) !== LETTER_E || bytes[last + 1] !== MINUS) return FieldKind.text;
    const value = Number(bytes.toString("latin1", start, end));
    this.values[field] = Math.floor(value);
    this.fractions[field] = value % 1;
    return Number.isNaN(value) ? FieldKind.text : FieldKind.decimal;
  }

  private readHex(field: number, start: number, end: number): FieldKind {
    const bytes = this.reader.bytes;
    if (start === end) return FieldKind.text;
    let value = 0;
    for (let position = start; position < end; position++) {
      const letter = (bytes[position] | 0x20) - 0x61;
      if (isDigit(bytes[position])) value = value * 16 + bytes[position] - ZERO;
      else if (letter >= 0 && letter < 6) value = value * 16 + 10 + letter;
      else return FieldKind.text;
    }
    this.values[field] = value;
    return FieldKind.hex;
  }
}
