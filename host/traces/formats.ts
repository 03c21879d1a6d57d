import { SECTOR_BYTES } from "../../sim/units";
import { Op } from "../workloads/workload";
import { FieldKind, type RowScanner } from "./row-scanner";

export const TIME_UNITS_NS = { ns: 1, "100ns": 100, us: 1e3, ms: 1e6, s: 1e9 } as const;
export const ADDRESS_UNITS_BYTES = { bytes: 1, sectors: SECTOR_BYTES, "4KiB": 4096 } as const;

export interface Units {
  readonly timeUnit: keyof typeof TIME_UNITS_NS;
  readonly offsetUnit: keyof typeof ADDRESS_UNITS_BYTES;
  readonly sizeUnit: keyof typeof ADDRESS_UNITS_BYTES;
}

/** What the first rows give away about units. */
export interface Sample {
  firstTime: number;
  hasDecimalTimes: boolean;
  /** A spreadsheet can add ".0" to whole numbers. */
  hasFractionalTimes: boolean;
  isAllWholeSectors: boolean;
}

/** A negative column counts from the row's end. */
export interface Columns {
  readonly time?: number;
  readonly device?: number;
  readonly op: number;
  readonly offset: number;
  readonly size: number;
}

/** What a row is, when it is not an Op. */
export const enum RowKind {
  /** It should be a request, and is not. */
  malformed = -1,
  /** The format has such rows, and they are no requests. */
  other = -2,
}

export interface TraceFormat {
  readonly name: string;
  /** The columns, for people. */
  readonly layout: string;
  readonly columns: Columns;
  kindOf(row: RowScanner): Op | RowKind;
  /** Whether a flush goes ahead of the request. */
  flushesFirst?(row: RowScanner): boolean;
  guessUnits(sample: Sample): Units;
}

export type OpWords = readonly (readonly [word: string, kind: Op | RowKind])[];

export const LETTERS: OpWords = [
  ["r", Op.read],
  ["w", Op.write],
  ["read", Op.read],
  ["write", Op.write],
];
export const ONE_READS: OpWords = [["1", Op.read], ["0", Op.write], ...LETTERS];
export const ZERO_READS: OpWords = [["0", Op.read], ["1", Op.write], ...LETTERS];

export function fieldAt(row: RowScanner, column: number): number {
  return column < 0 ? row.fieldCount + column : column;
}

function kindByWord(row: RowScanner, field: number, words: OpWords): Op | RowKind {
  for (let index = 0; index < words.length; index++)
    if (row.isWord(field, words[index][0])) return words[index][1];
  return RowKind.malformed;
}

function units(
  timeUnit: Units["timeUnit"],
  offsetUnit: Units["offsetUnit"],
  sizeUnit = offsetUnit,
): () => Units {
  return () => ({ timeUnit, offsetUnit, sizeUnit });
}

interface TableSpec extends Omit<TraceFormat, "kindOf"> {
  readonly fields: readonly [least: number, most: number];
  readonly words: OpWords;
}

/** A format in which every row is a request. */
export function tableFormat({
  name,
  layout,
  columns,
  guessUnits,
  fields,
  words,
}: TableSpec): TraceFormat {
  const [least, most] = fields;
  const kindOf = (row: RowScanner): Op | RowKind =>
    row.fieldCount < least || row.fieldCount > most
      ? RowKind.malformed
      : kindByWord(row, fieldAt(row, columns.op), words);
  return { name, layout, columns, kindOf, guessUnits };
}

const BLKPARSE = { action: 5, flags: 6, plus: 8 };

function hasExtent(row: RowScanner): boolean {
  return row.fieldCount > BLKPARSE.plus + 1 && row.isWord(BLKPARSE.plus, "+");
}

/** Requests are the D events: what was handed to the device. */
const blkparse: TraceFormat = {
  name: "blkparse",
  layout: "device, CPU, sequence, time, process, action, RWBS, sector + count",
  columns: { time: 3, device: 0, op: BLKPARSE.flags, offset: 7, size: 9 },
  kindOf: (row) => {
    if (row.fieldCount < 7 || !row.isNumber(3) || !/^\d+,\d+$/.test(row.text(0)))
      return RowKind.malformed;
    if (!row.isWord(BLKPARSE.action, "d")) return RowKind.other;
    const flags = row.text(BLKPARSE.flags).toUpperCase();
    if (!hasExtent(row) || row.values[9] === 0)
      return flags.startsWith("F") ? Op.flush : RowKind.other;
    const main = flags.replace(/^F/, "");
    if (main.startsWith("W")) return main.includes("F") ? Op.forcedWrite : Op.write;
    return main.startsWith("R") ? Op.read : main.startsWith("D") ? Op.trim : RowKind.other;
  },
  flushesFirst: (row) =>
    hasExtent(row) && row.values[9] > 0 && /^f/i.test(row.text(BLKPARSE.flags)),
  guessUnits: units("s", "sectors"),
};

const IOLOG_ACTIONS: OpWords = [
  ...LETTERS.slice(2),
  ["trim", Op.trim],
  ["sync", Op.flush],
  ["datasync", Op.flush],
  ["wait", RowKind.other],
];
const IOLOG_FILE_ACTIONS: OpWords = ["add", "open", "close"].map((word) => [word, RowKind.other]);

/** Version 3 puts a time in front. A file's name may hold spaces, so the rest counts from the end. */
function iolog(version: 2 | 3): TraceFormat {
  const hasTime = version === 3;
  return {
    name: `iolog${version}`,
    layout: `${hasTime ? "time, " : ""}file, action, offset, length`,
    columns: {
      time: hasTime ? 0 : undefined,
      device: hasTime ? 1 : 0,
      op: -3,
      offset: -2,
      size: -1,
    },
    kindOf: (row) => {
      if (row.fieldCount < version || (hasTime && !row.isNumber(0))) return RowKind.malformed;
      if (!row.isNumber(row.fieldCount - 1))
        return kindByWord(row, row.fieldCount - 1, IOLOG_FILE_ACTIONS);
      return row.fieldCount < version + 2
        ? RowKind.malformed
        : kindByWord(row, row.fieldCount - 3, IOLOG_ACTIONS);
    },
    guessUnits: units("us", "bytes"),
  };
}

const systorTable = tableFormat({
  name: "systor",
  layout: "time, response time, R or W, LUN, offset, size",
  fields: [6, 6],
  columns: { time: 0, op: 2, device: 3, offset: 4, size: 5 },
  words: LETTERS,
  guessUnits: units("s", "bytes"),
});

/** The published files have rows with no type. */
const systor: TraceFormat = {
  ...systorTable,
  kindOf: (row) =>
    row.fieldCount === 6 && row.kinds[2] === FieldKind.empty
      ? RowKind.other
      : systorTable.kindOf(row),
};

export const FORMATS: readonly TraceFormat[] = [
  tableFormat({
    name: "msr",
    layout: "time, host, disk, Read or Write, offset, size, response time",
    fields: [6, 7],
    columns: { time: 0, device: 2, op: 3, offset: 4, size: 5 },
    words: LETTERS,
    guessUnits: units("100ns", "bytes"),
  }),
  tableFormat({
    name: "msr4",
    layout: "time, Read or Write, offset, size",
    fields: [4, 4],
    columns: { time: 0, op: 1, offset: 2, size: 3 },
    words: LETTERS.slice(2),
    guessUnits: (sample) => ({
      timeUnit: guessTimeUnit(sample),
      offsetUnit: "bytes",
      sizeUnit: "bytes",
    }),
  }),
  tableFormat({
    name: "ascii5",
    layout: "time, device, offset, size, 1 for a read or 0 for a write",
    fields: [5, 5],
    columns: { time: 0, device: 1, offset: 2, size: 3, op: 4 },
    words: ONE_READS,
    // Only the millisecond dialects write fractions, and only they ever count in bytes.
    guessUnits: ({ hasDecimalTimes, isAllWholeSectors }) =>
      units(
        hasDecimalTimes ? "ms" : "ns",
        hasDecimalTimes && isAllWholeSectors ? "bytes" : "sectors",
      )(),
  }),
  tableFormat({
    name: "spc",
    layout: "unit, sector, size, R or W, time",
    fields: [5, 12],
    columns: { device: 0, offset: 1, size: 2, op: 3, time: 4 },
    words: LETTERS.slice(0, 2),
    guessUnits: units("s", "sectors", "bytes"),
  }),
  tableFormat({
    name: "fiu",
    layout: "time, process id, process, sector, count, R or W, major, minor, hash",
    fields: [9, 12],
    columns: { time: 0, offset: -6, size: -5, op: -4, device: -2 },
    words: LETTERS,
    guessUnits: units("ns", "sectors"),
  }),
  systor,
  tableFormat({
    name: "alibaba",
    layout: "device, R or W, offset, size, time",
    fields: [5, 5],
    columns: { device: 0, op: 1, offset: 2, size: 3, time: 4 },
    words: LETTERS,
    guessUnits: units("us", "bytes"),
  }),
  tableFormat({
    name: "tencent",
    layout: "time, sector, count, 0 for a read or 1 for a write, volume",
    fields: [5, 5],
    columns: { time: 0, offset: 1, size: 2, op: 3, device: 4 },
    words: ZERO_READS.slice(0, 2),
    guessUnits: units("s", "sectors"),
  }),
  tableFormat({
    name: "replayed",
    layout:
      "time, latency, 1 for a read or 0 for a write, size, offset, submit time, bytes returned",
    fields: [7, 7],
    columns: { time: 0, op: 2, size: 3, offset: 4 },
    words: ONE_READS.slice(0, 2),
    guessUnits: units("ms", "bytes"),
  }),
  blkparse,
  iolog(3),
  iolog(2),
];

/** By whether the first time would be a date of this century in some unit. Otherwise s or µs. */
export function guessTimeUnit({ firstTime, hasFractionalTimes }: Sample): Units["timeUnit"] {
  const isWindowsTime = firstTime > 1.2e17 && firstTime < 1.5e17;
  if (isWindowsTime) return "100ns";
  const asUnixTime = (["s", "ms", "us", "ns"] as const).find((unit) => {
    const seconds = (firstTime * TIME_UNITS_NS[unit]) / 1e9;
    return seconds > 0.9e9 && seconds < 2.5e9;
  });
  return asUnixTime ?? (hasFractionalTimes ? "s" : "us");
}
