import { InputError } from "../../sim/errors";
import type { HostSettings } from "../settings";
import { Op } from "../workloads/workload";
import {
  type Columns,
  guessTimeUnit,
  LETTERS,
  ONE_READS,
  type OpWords,
  RowKind,
  tableFormat,
  type TraceFormat,
  type Units,
  ZERO_READS,
} from "./formats";

/** Names are matched in lower case, with their words joined by single spaces. */
const ROLES: Readonly<Record<keyof Columns, RegExp>> = {
  time: /^(arrival |start |issue |submit |trace )?(time ?stamp|time|ts|t|arrival)( |$)/,
  device: /^(device|dev|disk|volume|vol|lun|asu)( ?(id|no|number))?$/,
  op: /^(io ?|op |request )?(op|opcode|operation|type|rw|r w|direction|dir|cmd|command|action|(is ?)?read|(is ?)?write)$/,
  offset: /^(start |byte |block )?(offset|address|addr|s?lba|lbn|sector)( |$)/,
  size: /^(io ?|request )?(size|length|len|bytes|sectors|nlb|blocks)( |$)/,
};

/** Beside the usual words, SCSI's READ and WRITE opcodes in hex. */
const MORE_WORDS: OpWords = [
  ...["08", "28", "88", "a8", "rs", "ra"].map((word) => [word, Op.read] as const),
  ...["0a", "2a", "8a", "aa", "ws"].map((word) => [word, Op.write] as const),
  ...["trim", "discard", "d"].map((word) => [word, Op.trim] as const),
  ...["flush", "sync", "f"].map((word) => [word, Op.flush] as const),
];

function normalize(name: string): string {
  const spaced = name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace("µ", "u");
  return spaced.replace(/[^a-z0-9]+/g, " ").trim();
}

/** Undefined unless the names include an operation, an offset and a size. */
export function columnsNamed(names: readonly string[]): Columns | undefined {
  const find = (role: keyof Columns): number | undefined => {
    const index = names.findIndex((name) => ROLES[role].test(normalize(name)));
    return index < 0 ? undefined : index;
  };
  const [op, offset, size] = [find("op"), find("offset"), find("size")];
  if (op === undefined || offset === undefined || size === undefined) return undefined;
  return { time: find("time"), device: find("device"), op, offset, size };
}

function timeUnitIn(name: string): Units["timeUnit"] | undefined {
  const word = / (ns|us|ms|s|sec|seconds)$/.exec(name)?.[1];
  return word?.startsWith("s") ? "s" : (word as Units["timeUnit"] | undefined);
}

/** Any delimited table, by its header or `trace.columns`. A unit in a name, as in "time_us", is used. */
export function formatByNames(
  names: readonly string[],
  columns: Columns,
  settings: HostSettings,
): TraceFormat {
  const nameOf = (column: number | undefined): string =>
    column === undefined ? "" : normalize(names[column]);
  const inSectors = (column: number): boolean => /sector|lba|lbn|nlb|blocks/.test(nameOf(column));
  const byName = /read$/.test(nameOf(columns.op))
    ? "1"
    : /write$/.test(nameOf(columns.op))
      ? "0"
      : "auto";
  const readFlag = settings["trace.readFlag"] === "auto" ? byName : settings["trace.readFlag"];
  const format = tableFormat({
    name: "table",
    layout: names.join(", "),
    fields: [1 + Math.max(...Object.values(columns).map((column) => column ?? 0)), names.length],
    columns,
    words: [...{ auto: LETTERS, "1": ONE_READS, "0": ZERO_READS }[readFlag], ...MORE_WORDS],
    guessUnits: (sample) => ({
      timeUnit: timeUnitIn(nameOf(columns.time)) ?? guessTimeUnit(sample),
      offsetUnit: inSectors(columns.offset) ? "sectors" : "bytes",
      sizeUnit: inSectors(columns.size) ? "sectors" : "bytes",
    }),
  });
  return {
    ...format,
    kindOf: (row) => {
      const kind = format.kindOf(row);
      const isFlag =
        kind === RowKind.malformed &&
        columns.op < row.fieldCount &&
        /^[01]$/.test(row.text(columns.op));
      if (!isFlag || readFlag !== "auto") return kind;
      throw new InputError(
        `${row.place}: the operation is 0 or 1, and formats differ on which is a read. Say so with --set trace.readFlag=1 or 0.`,
      );
    },
  };
}
