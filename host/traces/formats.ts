import { InputError, printable, quote } from "../../sim/errors";
import { SECTOR_BYTES } from "../../sim/units";
import type { HostSettings } from "../settings";
import { type Delimiter, DELIMITERS, FieldKind, RowScanner } from "./row-scanner";

export const TIME_UNITS_NS = { ns: 1, "100ns": 100, us: 1e3, ms: 1e6, s: 1e9 } as const;

/** Where a trace keeps each part of a request. */
interface TraceFormat {
  readonly name: string;
  /** The columns, for people. */
  readonly layout: string;
  readonly minFields: number;
  readonly maxFields: number;
  readonly columns: Readonly<Record<"time" | "device" | "direction" | "offset" | "size", number>>;
  /** The words for a read, and those for a write. */
  readonly directions: readonly [readonly string[], readonly string[]];
  guessUnits(sample: Sample): Units;
}

interface Units {
  readonly timeUnit: keyof typeof TIME_UNITS_NS;
  readonly addressUnit: "sectors" | "bytes";
}

export interface Dialect extends TraceFormat, Units {
  readonly delimiter: Delimiter;
  /** Of the first request. Titles and headers are above it. */
  readonly firstLine: number;
}

/** What the first rows give away about units. */
interface Sample {
  hasDecimalTimes: boolean;
  isAllWholeSectors: boolean;
}

const SAMPLE_LINES = 2000;
const MAX_HEADING_LINES = 100;

const FORMATS: readonly TraceFormat[] = [
  {
    name: "msr",
    layout: "time, host, disk, Read or Write, offset, size, response time",
    minFields: 6,
    maxFields: 7,
    columns: { time: 0, device: 2, direction: 3, offset: 4, size: 5 },
    directions: [
      ["read", "r"],
      ["write", "w"],
    ],
    guessUnits: () => ({ timeUnit: "100ns", addressUnit: "bytes" }),
  },
  {
    name: "ascii5",
    layout: "time, device, offset, size, 1 for a read or 0 for a write",
    minFields: 5,
    maxFields: 5,
    columns: { time: 0, device: 1, offset: 2, size: 3, direction: 4 },
    directions: [
      ["1", "r", "read"],
      ["0", "w", "write"],
    ],
    // Only the millisecond dialects write fractions, and only they ever count in bytes.
    guessUnits: ({ hasDecimalTimes, isAllWholeSectors }) => ({
      timeUnit: hasDecimalTimes ? "ms" : "ns",
      addressUnit: hasDecimalTimes && isAllWholeSectors ? "bytes" : "sectors",
    }),
  },
];

export const enum Direction {
  read = 0,
  write = 1,
  unknown = -1,
}

export function directionOf(row: RowScanner, format: TraceFormat): number {
  for (let direction = 0; direction < 2; direction++) {
    const words = format.directions[direction];
    for (let index = 0; index < words.length; index++) {
      if (row.isWord(format.columns.direction, words[index])) return direction;
    }
  }
  return Direction.unknown;
}

function fits(row: RowScanner, format: TraceFormat): boolean {
  const hasFields = row.fieldCount >= format.minFields && row.fieldCount <= format.maxFields;
  return hasFields && directionOf(row, format) !== Direction.unknown;
}

/** Whether a line above the first request is a title or a header, and not a damaged request. */
function isHeading(line: string): boolean {
  const words = line.split(/[\s,;|"]+/).filter((word) => word !== "");
  return (
    !/^\d/.test(words[0]) && words.filter((word) => /^[\d.]+$/.test(word)).length * 2 < words.length
  );
}

/** A spreadsheet's #VALUE! or #N/A is a damaged request, and no comment. */
export function isComment(row: RowScanner): boolean {
  const startsWithHash =
    row.kinds[0] === FieldKind.text && row.reader.bytes[row.starts[0]] === 0x23;
  return startsWithHash && !/^#([A-Z/0]+[!?]|N\/A)/.test(row.text(0));
}

function identify(row: RowScanner): { format: TraceFormat; delimiter: Delimiter } | undefined {
  for (const delimiter of DELIMITERS) {
    row.resplit(delimiter);
    const format = FORMATS.find((candidate) => fits(row, candidate));
    if (format !== undefined) return { format, delimiter };
  }
  return undefined;
}

function refuse(path: string, row: RowScanner | undefined): never {
  const found =
    row === undefined
      ? `${printable(path)}: it holds no requests.`
      : `${printable(path)}:${row.line}: ${quote(row.lineText)} is not a request in a format that nandlab knows.`;
  const known = FORMATS.map(({ name, layout }) => `${name} (${layout})`).join(" or ");
  throw new InputError(`${found} A trace must be ${known}.`);
}

/** Works out a trace's format and units from its first rows. Settings override the units. */
export function detectDialect(path: string, settings: HostSettings): Dialect {
  const row = new RowScanner(path, " ");
  let found: ReturnType<typeof identify>;
  for (let headings = 0; found === undefined;) {
    if (!row.next()) refuse(path, undefined);
    if (!/[^\s,;|"\0]/.test(row.lineText) || isComment(row)) continue;
    found = identify(row);
    if (found === undefined && (!isHeading(row.lineText) || ++headings > MAX_HEADING_LINES))
      refuse(path, row);
  }

  const { format, delimiter } = found;
  const firstLine = row.line;
  const { time, offset, size } = format.columns;
  const sample: Sample = { hasDecimalTimes: false, isAllWholeSectors: true };
  for (let lines = 0; lines < SAMPLE_LINES && (lines === 0 || row.next()); lines++) {
    if (!fits(row, format)) continue;
    sample.hasDecimalTimes ||= row.kinds[time] === FieldKind.decimal;
    sample.isAllWholeSectors &&= row.values[offset] % SECTOR_BYTES === 0;
    sample.isAllWholeSectors &&= row.values[size] % SECTOR_BYTES === 0;
  }
  const guess = format.guessUnits(sample);
  const { "trace.timeUnit": timeUnit, "trace.addressUnit": addressUnit } = settings;
  return {
    ...format,
    delimiter,
    firstLine,
    timeUnit: timeUnit === "auto" ? guess.timeUnit : timeUnit,
    addressUnit: addressUnit === "auto" ? guess.addressUnit : addressUnit,
  };
}
