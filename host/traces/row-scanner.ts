import { CARRIAGE_RETURN, LINE_FEED, LineReader } from "../files/line-reader";

const MAX_FIELDS = 32;

export const enum FieldKind {
  empty = 0,
  integer = 1,
  decimal = 2,
  text = 3,
}

const FIELD_BYTE = 0;
/** Spaces, tabs and quotes, which separate fields without making empty ones. */
const BLANK = 1;
const DELIMITER = 2;
const LINE_END = 3;

const ZERO = 0x30;
const DOT = 0x2e;

const BYTE_CLASSES = new Uint8Array(256);
for (const blank of ' \t"\0\x1a') BYTE_CLASSES[blank.charCodeAt(0)] = BLANK;
for (const delimiter of ",;|") BYTE_CLASSES[delimiter.charCodeAt(0)] = DELIMITER;
BYTE_CLASSES[LINE_FEED] = BYTE_CLASSES[CARRIAGE_RETURN] = LINE_END;

const isDigit = (byte: number): boolean => (byte - ZERO) >>> 0 < 10;

/** Splits each line into fields, whatever separates them, and reads its numbers in the same pass. */
export class RowScanner {
  line = 0;
  /** Trailing empty fields are not counted, so a blank row has none. */
  fieldCount = 0;
  readonly kinds = new Uint8Array(MAX_FIELDS + 1);
  /** A number's value; only roughly, past 2^53. */
  readonly values = new Float64Array(MAX_FIELDS + 1);
  readonly starts = new Int32Array(MAX_FIELDS + 1);
  readonly ends = new Int32Array(MAX_FIELDS + 1);
  readonly reader: LineReader;
  private position = 0;
  private lineStart = 0;

  constructor(path: string) {
    this.reader = new LineReader(path);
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

  /** Whether the field is this lower-case ASCII word, in any letter case. */
  isWord(field: number, word: string): boolean {
    const start = this.starts[field];
    if (this.ends[field] - start !== word.length) return false;
    for (let index = 0; index < word.length; index++) {
      if ((this.reader.bytes[start + index] | 0x20) !== word.charCodeAt(index)) return false;
    }
    return true;
  }

  /** Moves to the next line; false at the end of the file. */
  next(): boolean {
    if (this.position === this.reader.end) {
      this.position = 0;
      if (!this.reader.nextBlock(this.line + 1)) return false;
    }
    const { kinds, values, starts, ends } = this;
    const bytes = this.reader.bytes;
    let position = (this.lineStart = this.position);
    let field = 0;
    let fieldCount = 0;
    let awaitsField = true;
    for (;;) {
      let byte = bytes[position];
      const byteClass = BYTE_CLASSES[byte];
      if (byteClass === LINE_END) break;
      if (byteClass === FIELD_BYTE) {
        starts[field] = position;
        // Nine digits fit an integer, which is much the faster to multiply.
        let leading = 0;
        for (const end = position + 9; isDigit(byte) && position < end; byte = bytes[++position]) {
          leading = (leading * 10 + byte - ZERO) | 0;
        }
        let value = leading;
        for (; isDigit(byte); byte = bytes[++position]) value = value * 10 + (byte - ZERO);
        values[field] = value;
        kinds[field] = FieldKind.integer;
        if (BYTE_CLASSES[byte] === FIELD_BYTE) position = this.finishField(field, position);
        ends[field] = position;
        fieldCount = field + 1;
        if (field < MAX_FIELDS) field++;
        awaitsField = false;
        continue;
      }
      if (byteClass === DELIMITER) {
        if (awaitsField && field < MAX_FIELDS) {
          starts[field] = ends[field] = position;
          kinds[field++] = FieldKind.empty;
        }
        awaitsField = true;
      }
      position++;
    }
    const isPair = bytes[position] === CARRIAGE_RETURN && bytes[position + 1] === LINE_FEED;
    this.position = position + (isPair ? 2 : 1);
    this.fieldCount = fieldCount;
    this.line++;
    return true;
  }

  /** The rest of a field that is more than digits. Returns its end. */
  private finishField(field: number, afterDigits: number): number {
    const bytes = this.reader.bytes;
    let position = afterDigits;
    if (bytes[position] === DOT) {
      let fraction = 0;
      let scale = 1;
      for (position++; isDigit(bytes[position]); position++) {
        if (scale >= 1e15) continue;
        fraction = fraction * 10 + (bytes[position] - ZERO);
        scale *= 10;
      }
      if (BYTE_CLASSES[bytes[position]] !== FIELD_BYTE && position > this.starts[field] + 1) {
        this.values[field] += fraction / scale;
        this.kinds[field] = FieldKind.decimal;
        return position;
      }
    }
    while (BYTE_CLASSES[bytes[position]] === FIELD_BYTE) position++;
    this.kinds[field] = FieldKind.text;
    return position;
  }
}
