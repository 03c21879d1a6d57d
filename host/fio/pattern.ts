import { InputError, quote } from "../../sim/errors";
import { MiB } from "../../sim/units";
import { readHead } from "../files/access";
import { findNamedFile } from "./job-file";

const MAX_FILE_BYTES = 8 * MiB;
export const OFFSET_BYTES = 8;

/** Bytes that are repeated to fill a buffer. */
export interface Pattern {
  readonly bytes: Buffer;
  /** Where `%o` puts the block's offset. */
  readonly offsetsAt: readonly number[];
}

/** Any run of "text", 'file', 0x hex, a decimal number, and %o. */
export function parsePattern(text: string, namingPath: string): Pattern {
  const parts: Buffer[] = [];
  const offsetsAt: number[] = [];
  const token = /"([^"]*)"|'([^']+)'|0x((?:(?!0x)[\da-f])+)|(-?\d{1,10})|%o/iy;
  while (token.lastIndex < text.length) {
    const match = token.exec(text);
    if (match === null) break;
    const [, words, file, hex, decimal] = match;
    if (words !== undefined) parts.push(Buffer.from(words));
    else if (file !== undefined)
      parts.push(readHead(findNamedFile(file, namingPath), MAX_FILE_BYTES));
    else if (hex !== undefined)
      parts.push(Buffer.from(hex.replace(/^((?:..)*)(.)$/, "$10$2"), "hex"));
    else if (decimal !== undefined) parts.push(Buffer.from(Int32Array.of(Number(decimal)).buffer));
    else {
      offsetsAt.push(parts.reduce((sum, part) => sum + part.length, 0));
      parts.push(Buffer.alloc(OFFSET_BYTES));
    }
  }
  const bytes = Buffer.concat(parts);
  if (bytes.length > 0 && token.lastIndex === text.length) return { bytes, offsetsAt };
  throw new InputError(
    `cannot read ${quote(text)}. Write hex as in 0xdeadbeef, a number, "text", a 'file' or %o.`,
  );
}
