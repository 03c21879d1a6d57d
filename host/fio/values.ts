import { InputError, quote } from "../../sim/errors";

/** Bytes, or a share of the drive. */
export type Extent = { readonly bytes: number } | { readonly share: number };

export type Range = readonly [least: number, most: number];

const PREFIXES = "kmgtp";
const TIME_UNITS_NS: Readonly<Record<string, number>> = {
  "": 1e9,
  s: 1e9,
  sec: 1e9,
  us: 1e3,
  usec: 1e3,
  ms: 1e6,
  msec: 1e6,
  m: 60e9,
  h: 3600e9,
  d: 86400e9,
};

/** By default fio reads 4k and 4kB as 4096, and 4KiB as 4000. `kb_base=1000` swaps them. */
export function parseInteger(text: string, kbBase: number): number {
  if (/^0x[\da-f]+$/i.test(text)) return Number(text);
  const match = /^(\d+)\s*(?:([kmgtp])(i)?)?b?$/i.exec(text);
  if (match === null) {
    throw new InputError(`cannot read ${quote(text)}. Write a whole number, such as 32, 4k or 1g.`);
  }
  const power = match[2] === undefined ? 0 : PREFIXES.indexOf(match[2].toLowerCase()) + 1;
  const isBinary = (match[3] === undefined) === (kbBase === 1024);
  const value = Number(match[1]) * (isBinary ? 1024 : 1000) ** power;
  if (!Number.isSafeInteger(value)) throw new InputError(`${quote(text)} is too large. Lower it.`);
  return value;
}

export function parseInRange(text: string, min: number, max: number, kbBase = 1024): number {
  const value = parseInteger(text, kbBase);
  if (value >= min && value <= max) return value;
  throw new InputError(`${quote(text)} is out of range. It takes ${min} to ${max}.`);
}

export function parseExtent(text: string, kbBase: number, maxPercent: number): Extent {
  if (!text.endsWith("%")) return { bytes: parseInteger(text, kbBase) };
  return { share: parseInRange(text.slice(0, -1), 0, maxPercent) / 100 };
}

export function parseTimeNs(text: string, bareUnit = "s"): number {
  const match = /^(\d+)\s*([a-z]*)$/.exec(text.toLowerCase());
  if (match === null || !Object.hasOwn(TIME_UNITS_NS, match[2])) {
    throw new InputError(
      `cannot read ${quote(text)}. Write whole seconds, or a time such as 500ms or 2m.`,
    );
  }
  return Number(match[1]) * TIME_UNITS_NS[match[2] || bareUnit];
}

/** An option with no value is on. */
export function parseFlag(text: string): boolean {
  if (/^(1|true)?$/i.test(text)) return true;
  if (/^(0|false)$/i.test(text)) return false;
  throw new InputError(`${quote(text)} is neither 0 nor 1.`);
}

/** One value, or two with a dash or a colon between them. */
export function parseRange(text: string, parse: (end: string) => number): Range {
  const ends = text.split(/[-:]/).map((end) => parse(end.trim()));
  return [Math.min(...ends), Math.max(...ends)];
}

export function parseDecimal(text: string, above: number, most: number): number {
  const value = Number(text);
  if (value > above && value <= most) return value;
  throw new InputError(`${quote(text)} is out of range. It takes over ${above}, up to ${most}.`);
}

/** Names with colons between them. A backslash keeps a colon in a name. */
export function parseNames(text: string): string[] {
  return text
    .split(/(?<!\\):/)
    .map((name) => name.replaceAll("\\:", ":").trim())
    .filter((name) => name !== "");
}

export function oneOf<Word extends string>(text: string, words: readonly Word[]): Word {
  const word = words.find((known) => known === text.toLowerCase());
  if (word !== undefined) return word;
  throw new InputError(`${quote(text)} is not one of ${words.join(", ")}.`);
}
