import { InputError, printable, quote } from "../../sim/errors";
import { SECTOR_BYTES } from "../../sim/units";
import { SPREADSHEET_ERROR } from "../files/text";
import type { HostSettings } from "../settings";
import { Op } from "../workloads/workload";
import {
  type Columns,
  fieldAt,
  FORMATS,
  RowKind,
  type Sample,
  type TraceFormat,
  type Units,
} from "./formats";
import { columnsNamed, formatByNames } from "./named-columns";
import { type Delimiter, DELIMITERS, FieldKind, RowScanner } from "./row-scanner";

const SAMPLE_LINES = 2000;
const MAX_HEADING_LINES = 100;

export interface Dialect extends Units {
  readonly format: TraceFormat;
  readonly delimiter: Delimiter;
  /** Of the first row in the format. Titles and headers are above it. */
  readonly firstLine: number;
}

/** Whether a line is prose, such as a title, a header or a footer, and not a damaged request. */
export function isProse(line: string): boolean {
  const words = line.split(/[\s,;|"]+/).filter((word) => word !== "");
  return (
    !/^\d/.test(words[0]) &&
    words.filter((word) => /^[\d.]+$/.test(word)).length * 2 <= words.length
  );
}

export function isComment(row: RowScanner): boolean {
  const startsWithHash =
    row.kinds[0] === FieldKind.text && row.reader.bytes[row.starts[0]] === 0x23;
  return startsWithHash && !SPREADSHEET_ERROR.test(row.text(0));
}

function textsOf(row: RowScanner): string[] {
  return Array.from({ length: row.fieldCount }, (_, field) => row.text(field));
}

/** The formats that the current line could be in. A header overrules those that it contradicts. */
function candidatesFor(
  row: RowScanner,
  header: readonly string[] | undefined,
  settings: HostSettings,
): TraceFormat[] {
  const fits = (format: TraceFormat): boolean => format.kindOf(row) !== RowKind.malformed;
  const forced = settings["trace.format"];
  if (forced !== "auto") return FORMATS.filter((format) => format.name === forced && fits(format));
  const named = header && columnsNamed(header);
  if (header === undefined || named === undefined) return FORMATS.filter(fits);
  const agrees = ({ columns }: TraceFormat): boolean =>
    (["time", "op", "offset", "size"] as (keyof Columns)[]).every(
      (role) => columns[role] === named[role],
    );
  const statesUnits = header.some((name) => /[^a-z](ns|us|ms|s|bytes|sectors)\)?$/i.test(name));
  const known =
    settings["trace.columns"] === "auto" && !statesUnits
      ? FORMATS.filter((format) => agrees(format) && fits(format))
      : [];
  return known.length > 0 ? known : [formatByNames(header, named, settings)].filter(fits);
}

function givenColumns(settings: HostSettings): string[] | undefined {
  if (settings["trace.columns"] === "auto") return undefined;
  const names = settings["trace.columns"].split(",");
  if (columnsNamed(names) !== undefined) return names;
  throw new InputError(
    "--columns must name op, offset and size, as in time,-,op,offset,size. Use - for a column to ignore.",
  );
}

/** Leaves `row` on the first line that is in some format, split on its delimiter. */
function findFirstRow(
  row: RowScanner,
  settings: HostSettings,
): { formats: TraceFormat[]; delimiter: Delimiter } {
  const given = givenColumns(settings);
  const headers = new Map<Delimiter, string[]>();
  const known = `Formats known: ${FORMATS.map(({ name }) => name).join(", ")}. For any other table, give it a header or use --columns.`;
  for (let headings = 0; row.next();) {
    if (!/[^\s,;|"\0]/.test(row.lineText)) continue;
    const isRemark = isComment(row);
    for (const delimiter of DELIMITERS) {
      row.resplit(delimiter);
      const formats = isRemark ? [] : candidatesFor(row, given ?? headers.get(delimiter), settings);
      if (formats.length > 0) return { formats, delimiter };
      if (columnsNamed(textsOf(row)) !== undefined) headers.set(delimiter, textsOf(row));
    }
    if (!isRemark && (!isProse(row.lineText) || ++headings > MAX_HEADING_LINES)) {
      throw new InputError(
        `${row.place}: ${quote(row.lineText)} is not a request in a format that nandlab knows. ${known}`,
      );
    }
  }
  throw new InputError(`${printable(row.reader.path)}: it holds no requests. ${known}`);
}

class Candidate implements Sample {
  firstTime = NaN;
  hasDecimalTimes = false;
  hasFractionalTimes = false;
  isAllWholeSectors = true;
  soundRows = 0;

  constructor(readonly format: TraceFormat) {}

  see(row: RowScanner): void {
    const kind = this.format.kindOf(row);
    if (kind === RowKind.other || kind === Op.flush) this.soundRows++;
    if (kind < 0 || kind === Op.flush) return;
    const { time, offset, size } = this.format.columns;
    const [offsetField, sizeField] = [fieldAt(row, offset), fieldAt(row, size)];
    const hasNumbers =
      row.isNumber(offsetField) &&
      row.isNumber(sizeField) &&
      (time === undefined || row.isNumber(time));
    if (!hasNumbers || row.values[sizeField] === 0) return;
    this.soundRows++;
    this.isAllWholeSectors &&=
      row.values[offsetField] % SECTOR_BYTES === 0 && row.values[sizeField] % SECTOR_BYTES === 0;
    if (time === undefined) return;
    this.hasDecimalTimes ||= row.kinds[time] === FieldKind.decimal;
    this.hasFractionalTimes ||= row.kinds[time] === FieldKind.decimal && row.fractions[time] > 0;
    if (Number.isNaN(this.firstTime)) this.firstTime = row.values[time];
  }

  /** Some layouts can pass for each other, but these are never seen without their marks. */
  get isPlausible(): boolean {
    if (this.format.name === "tencent") return this.firstTime > 1e9 && this.firstTime < 2.5e9;
    return this.format.name !== "iolog2";
  }
}

function chooseAmong(candidates: readonly Candidate[], path: string): Candidate {
  const mostRows = Math.max(...candidates.map(({ soundRows }) => soundRows));
  const best = candidates.filter(({ soundRows }) => soundRows === mostRows);
  const plausible =
    best.length > 1 && mostRows > 0
      ? best.filter(({ isPlausible }) => isPlausible)
      : best.slice(0, 1);
  if (plausible.length === 1) return plausible[0];
  const readings = best.map(({ format }) => `${format.name} (${format.layout})`).join(" or ");
  throw new InputError(
    `${printable(path)}: it could be ${readings}. Say which with --set trace.format=NAME.`,
  );
}

/** Works out a trace's format and units from its first rows. Settings override either. */
export function detectDialect(path: string, settings: HostSettings): Dialect {
  const row = new RowScanner(path, " ");
  const { formats, delimiter } = findFirstRow(row, settings);
  const firstLine = row.line;
  const candidates = formats.map((format) => new Candidate(format));
  do {
    for (const candidate of candidates) candidate.see(row);
  } while (row.line < firstLine + SAMPLE_LINES && row.next());

  const chosen = chooseAmong(candidates, path);
  const guess = chosen.format.guessUnits(chosen);
  const set = <Unit>(unit: Unit | "auto"): Unit | undefined => (unit === "auto" ? undefined : unit);
  const addressUnit = set(settings["trace.addressUnit"]);
  return {
    format: chosen.format,
    delimiter,
    firstLine,
    timeUnit: set(settings["trace.timeUnit"]) ?? guess.timeUnit,
    offsetUnit: addressUnit ?? guess.offsetUnit,
    sizeUnit:
      set(settings["trace.sizeUnit"]) ??
      (guess.sizeUnit === guess.offsetUnit ? addressUnit : undefined) ??
      guess.sizeUnit,
  };
}
