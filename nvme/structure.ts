import { Parser } from "binary-parser";

/** A little-endian unsigned number, or ASCII padded with `padding`. */
interface Field {
  readonly at: number;
  readonly bytes: number;
  readonly padding?: string;
}

type Values<Fields> = {
  [Name in keyof Fields]: Fields[Name] extends { padding: string } ? string : number;
};

function toNumber(bytes: Uint8Array): number {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}

/** A fixed layout, written once and used by the drive to encode and by the host to decode. */
export class Structure<const Fields extends Record<string, Field>> {
  private parser: Parser | undefined;

  /** Fields are listed in the order of their offsets. */
  constructor(
    readonly bytes: number,
    private readonly fields: Fields,
  ) {}

  /** Fields that are left out stay as they are in `encoded`. */
  encode(values: Partial<Values<Fields>>, encoded: Buffer = Buffer.alloc(this.bytes)): Buffer {
    for (const [name, value] of Object.entries<number | string | undefined>(values)) {
      const { at, bytes, padding } = this.fields[name];
      if (typeof value === "string") {
        encoded.write(value.padEnd(bytes, padding), at, bytes, "latin1");
        continue;
      }
      let rest = Math.min(Math.floor(value ?? 0), 256 ** bytes - 1);
      for (let index = 0; index < bytes; index++, rest = Math.floor(rest / 256)) {
        encoded[at + index] = rest % 256;
      }
    }
    return encoded;
  }

  decode(encoded: Buffer): Values<Fields> {
    this.parser ??= this.buildParser();
    return this.parser.parse(encoded) as Values<Fields>;
  }

  private buildParser(): Parser {
    const parser = new Parser();
    let position = 0;
    for (const [name, { at, bytes, padding }] of Object.entries(this.fields)) {
      if (at > position) parser.seek(at - position);
      if (padding === undefined) {
        parser.buffer(name, { length: bytes, formatter: toNumber });
      } else {
        const formatter = (text: string): string => text.replace(/[\0 ]+$/, "");
        parser.string(name, { length: bytes, formatter });
      }
      position = at + bytes;
    }
    return parser;
  }
}
