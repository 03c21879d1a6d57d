// What a format of text traces is, and the parts that formats share.
import { Op } from "../workloads/workload";
import type { RowScanner } from "./row-scanner";
import type { Sample, Units } from "./units";

/** A negative column counts from the row's end. */
export interface Columns {
  readonly time?: number;
  readonly device?: number;
  readonly op: number;
  readonly offset: number;
  readonly size: number;
  readonly latency?: number;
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
  /** It may fill the row's derived fields, for `columns` to name. */
  kindOf(row: RowScanner): Op | RowKind;
  /** Whether a flush goes ahead of the request. */
  flushesFirst?(row: RowScanner): boolean;
  /** A unit that is left out is judged from the values. */
  usualUnits(sample: Sample): Partial<Units>;
  /** A file with its marks is a tool's own output, whatever other format the rows would fit. */
  readonly isSure?: boolean;
  /** Whether a trace's first row has those marks, where `kindOf` does not ask for them. */
  isMarked?(row: RowScanner): boolean;
  /** The ways to read this file. The first that finds a request is used. It may refuse the file. */
  readingsOf?(sample: Sample): readonly TraceFormat[];
  /** Rows are written as requests complete. A latency in this unit, if any, is taken off each time. */
  readonly completions?: { readonly latencyUnitNs: number };
  /** However its times are written, equal ones are a true burst. */
  readonly hasFineClock?: boolean;
  /** Each time counts from the request before. */
  readonly timesAreGaps?: boolean;
  /** What its reader should know. */
  readonly notices?: readonly string[];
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

/** Gives what a field's word stands for. Most are one letter, and those are looked up. */
export function wordReader(words: OpWords): (row: RowScanner, field: number) => Op | RowKind {
  const byLetter = new Int8Array(256).fill(RowKind.malformed);
  for (const [word, kind] of words) if (word.length === 1) byLetter[word.charCodeAt(0)] = kind;
  const longer = words.filter(([word]) => word.length > 1);
  return (row, field) => {
    const start = row.starts[field];
    if (row.ends[field] === start + 1) return byLetter[row.reader.bytes[start] | 0x20];
    for (let index = 0; index < longer.length; index++)
      if (row.isWord(field, longer[index][0])) return longer[index][1];
    return RowKind.malformed;
  };
}

const [D, F, N, R, W, Z] = Array.from("dfnrwz", (letter) => letter.charCodeAt(0));

/** Linux's RWBS flags are F for a flush ahead, the operation, then F for FUA and other marks. */
export function startsWithFlush(row: RowScanner, field: number): boolean {
  return (row.reader.bytes[row.starts[field]] | 0x20) === F;
}

export function kindByFlags(row: RowScanner, field: number, hasExtent: boolean): Op | RowKind {
  const { bytes } = row.reader;
  const flushes = startsWithFlush(row, field);
  const [at, end] = [row.starts[field] + (flushes ? 1 : 0), row.ends[field]];
  if (flushes && (!hasExtent || at === end)) return Op.flush;
  const letter = at < end ? bytes[at] | 0x20 : 0;
  if (letter === N || letter === Z) return RowKind.other;
  if (letter !== R && letter !== W && letter !== D) return RowKind.malformed;
  if (!hasExtent) return RowKind.other;
  if (letter !== W) return letter === R ? Op.read : Op.trim;
  for (let mark = at + 1; mark < end; mark++) if ((bytes[mark] | 0x20) === F) return Op.forcedWrite;
  return Op.write;
}

export function units(
  timeUnit: Units["timeUnit"] | undefined,
  offsetUnit: Units["offsetUnit"],
  sizeUnit = offsetUnit,
): () => Partial<Units> {
  return () => ({ timeUnit, offsetUnit, sizeUnit });
}

interface TableSpec extends Omit<TraceFormat, "kindOf"> {
  readonly fields: readonly [least: number, most: number];
  readonly words: OpWords;
}

/** A format in which every row is a request. */
export function tableFormat({ fields, words, ...format }: TableSpec): TraceFormat {
  const [least, most] = fields;
  const { op } = format.columns;
  const kindIn = wordReader(words);
  const kindOf = (row: RowScanner): Op | RowKind =>
    row.fieldCount < least || row.fieldCount > most
      ? RowKind.malformed
      : kindIn(row, fieldAt(row, op));
  return { ...format, kindOf };
}
