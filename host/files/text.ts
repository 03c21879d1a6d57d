import { isUtf8 } from "node:buffer";
import { MiB } from "../../sim/units";
import { readSmallFile } from "./access";

export type TextEncoding = "utf-8" | "utf-16le" | "utf-16be";

const MAX_TEXT_FILE_BYTES = 4 * MiB;
/** Where Windows-1252 differs from Latin-1, from 0x80. Some versions of Node decode the two alike. */
const WINDOWS_MARKS = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** By the byte-order mark, or else by the zero bytes that UTF-16 puts beside ASCII. */
export function detectEncoding(head: Uint8Array): TextEncoding {
  const [first, second, third, fourth] = head;
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  if (first > 0 && second === 0 && third > 0 && fourth === 0) return "utf-16le";
  if (first === 0 && second > 0 && third === 0 && fourth > 0) return "utf-16be";
  return "utf-8";
}

/** For bytes that are not UTF-8. Windows-1252 is the likeliest code page, and keeps the words of any other apart. */
export function decodeLegacy(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
    .toString("latin1")
    .replace(/[\x80-\x9f]/g, (mark) => WINDOWS_MARKS[mark.charCodeAt(0) - 0x80]);
}

/** Drops a byte-order mark, and ends every line with \n. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  const hasMark = bytes[0] === 0xef && bytes[1] === 0xbb;
  const isLegacy = encoding === "utf-8" && !hasMark && !isUtf8(bytes);
  const text = isLegacy ? decodeLegacy(bytes) : new TextDecoder(encoding).decode(bytes);
  return text.replace(/\r\n?/g, "\n");
}

/** For job and settings files, which are read whole. */
export function readTextFile(path: string): string {
  return decodeText(readSmallFile(path, MAX_TEXT_FILE_BYTES));
}

/** A line that starts with #VALUE! or #N/A is a damaged row, and no comment. */
export const SPREADSHEET_ERROR = /^#([A-Z/0]+[!?]|N\/A)/;
