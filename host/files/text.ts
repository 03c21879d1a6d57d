import { MiB } from "../../sim/units";
import { readSmallFile } from "./access";

export type TextEncoding = "utf-8" | "utf-16le" | "utf-16be";

const MAX_TEXT_FILE_BYTES = 4 * MiB;

/** By the byte-order mark, or else by the zero bytes that UTF-16 puts beside ASCII. */
export function detectEncoding(head: Uint8Array): TextEncoding {
  const [first, second, third, fourth] = head;
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  if (first > 0 && second === 0 && third > 0 && fourth === 0) return "utf-16le";
  if (first === 0 && second > 0 && third === 0 && fourth > 0) return "utf-16be";
  return "utf-8";
}

/** Drops a byte-order mark, and ends every line with \n. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(detectEncoding(bytes)).decode(bytes).replace(/\r\n?/g, "\n");
}

/** For job and settings files, which are read whole. */
export function readTextFile(path: string): string {
  return decodeText(readSmallFile(path, MAX_TEXT_FILE_BYTES));
}

/** A line that starts with #VALUE! or #N/A is a damaged row, and no comment. */
export const SPREADSHEET_ERROR = /^#([A-Z/0]+[!?]|N\/A)/;
