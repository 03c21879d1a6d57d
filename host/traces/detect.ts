import { InputError, printable, quote } from "../../sim/errors";
import type { HostSettings } from "../settings";
import { Op } from "../workloads/workload";
import { type Columns, fieldAt, RowKind, type TraceFormat } from "./format";
import { android, FORMATS } from "./formats";
import {
  holdsCompletions,
  holdsGaps,
  holdsHex,
  isComplete,
  type Measured,
  normalize,
  rolesNamed,
  unitsStated,
} from "./header";
import { Headings, isComment, isProse, textsOf } from "./headings";
import { formatByNames } from "./named-columns";
import { readFlagIn } from "./named-ops";
import { isNvmeTable } from "./nvme-table";
import { type Delimiter, DELIMITERS, RowScanner } from "./row-scanner";
import { snoopNamed } from "./snoops";
import {
  decideUnits,
  type Sample,
  type StatedUnits,
  TIME_UNITS_NS,
  unitAsDate,
  type Units,
} from "./units";

const SAMPLE_LINES = 2000;
const MAX_HEADING_LINES = 100;
const ANDROID_HEADER = /^process? device rw flag sector size time ?stamp$/;

export interface Dialect extends Units {
  readonly format: TraceFormat;
  readonly delimiter: Delimiter;
  /** Of the first row in the format. Titles and headers are above it. */
  readonly firstLine: number;
  /** The least step that its times can show, as they are written. */
  readonly tickNs: number;
  /** Its times are dates, so a real clock gave them. */
  readonly isDated: boolean;
  readonly notices: readonly string[];
}

/** Whether a header says no more of the columns than a known format can heed. */
function isPlain(header: readonly string[], { time, op }: Partial<Columns>): boolean {
  const names = header.map(normalize);
  const timeName = time === undefined ? "" : names[time];
  return (
    !header.some((name) => /[^a-z](ns|us|ms|s|bytes|sectors)\)?$/i.test(name)) &&
    !isNvmeTable(names) &&
    !names.some(holdsHex) &&
    !holdsGaps(timeName) &&
    !holdsCompletions(timeName) &&
    readFlagIn(op === undefined ? "" : names[op]) === undefined
  );
}

/** The formats that the current line could be in. A header overrules those that it contradicts. */
function candidatesFor(
  row: RowScanner,
  header: readonly string[] | undefined,
  settings: HostSettings,
): TraceFormat[] {
  const fits = (format: TraceFormat): boolean => format.kindOf(row) !== RowKind.malformed;
  const forced = settings["trace.format"];
  const isAndroid = ANDROID_HEADER.test(header?.map(normalize).join(" ") ?? "");
  const tool = isAndroid ? android : header && snoopNamed(header);
  if (tool !== undefined && (forced === "auto" || forced === tool.name)) return [tool].filter(fits);
  if (forced !== "auto") return FORMATS.filter((format) => format.name === forced && fits(format));
  const known = FORMATS.filter((format) => fits(format) && (format.isMarked?.(row) ?? true));
  if (header === undefined) return known;
  const named = rolesNamed(header, textsOf(row));
  const isOtherwiseNamed = (column: number): boolean =>
    [named.time, named.size, named.latency].includes(fieldAt(row, column));
  if (!isComplete(named)) return known.filter(({ columns }) => !isOtherwiseNamed(columns.offset));
  const agrees = ({ columns }: TraceFormat): boolean =>
    (["time", "op", "offset", "size"] as const).every((role) => columns[role] === named[role]);
  const agreeing =
    settings["trace.columns"] === "auto" && isPlain(header, named) ? known.filter(agrees) : [];
  return agreeing.length > 0 ? agreeing : [formatByNames(header, named, settings)].filter(fits);
}

function givenColumns(settings: HostSettings): string[] | undefined {
  if (settings["trace.columns"] === "auto") return undefined;
  const names = settings["trace.columns"].split(",");
  if (isComplete(rolesNamed(names))) return names;
  throw new InputError(
    "--columns must name op, offset and size, as in time,-,op,offset,size. Use - for a column to ignore.",
  );
}

/** `isAtEnd` says that the file ran out, and otherwise the row is one that fits nothing. */
function refuseUnknown(row: RowScanner, { best }: Headings, isAtEnd: boolean): never {
  const path = printable(row.reader.path);
  const cause = isAtEnd
    ? `${path}: it holds no requests`
    : `${row.place}: ${quote(row.lineText)} is not a request`;
  if (best === undefined) {
    const known = FORMATS.map(({ name }) => name).join(", ");
    throw new InputError(
      `${cause} in a format that nandlab knows: ${known}, iosnoop or blktrace. For any other table, give it a header or use --columns.`,
    );
  }
  const header = `the header ${quote(best.names.join(", "))}`;
  if (best.isWhole) {
    throw new InputError(
      `${cause} with the columns of ${header}. Check that each has a value, and that operations are such as R and W.`,
    );
  }
  const named = rolesNamed(best.names);
  const lacking = Object.entries({ offset: "offsets", size: "sizes", op: "operations" })
    .filter(([role]) => named[role as keyof Columns] === undefined)
    .map(([, words]) => words);
  throw new InputError(
    `${path}:${best.line}: ${header} has no column of ${lacking.join(" or ")}, which a replay needs. ` +
      `If they are there by another name, use --columns.`,
  );
}

/** Leaves `row` on the first line that is in some format, split on its delimiter. */
function findFirstRow(
  row: RowScanner,
  headings: Headings,
  settings: HostSettings,
): { formats: TraceFormat[]; delimiter: Delimiter; header?: readonly string[] } {
  const given = givenColumns(settings);
  for (let count = 0; row.next();) {
    if (!/[^\s,;|"\0]/.test(row.lineText)) continue;
    const isRemark = isComment(row);
    for (const delimiter of isRemark ? [] : DELIMITERS) {
      row.resplit(delimiter);
      const header = given ?? headings.headerFor(row, delimiter);
      const formats = candidatesFor(row, header, settings);
      if (formats.length > 0) return { formats, delimiter, header };
    }
    if (!isRemark && (!isProse(row.lineText) || ++count > MAX_HEADING_LINES))
      refuseUnknown(row, headings, false);
    for (const delimiter of row.line > SAMPLE_LINES ? [] : DELIMITERS) {
      row.resplit(delimiter);
      headings.see(row, delimiter);
    }
  }
  refuseUnknown(row, headings, true);
}

class Candidate implements Sample {
  readonly times: number[] = [];
  readonly offsets: number[] = [];
  readonly sizes: number[] = [];
  timePlaces = 0;
  fittingRows = 0;
  soundRows = 0;

  constructor(
    readonly format: TraceFormat,
    readonly path: string,
    readonly firstRow: readonly string[],
  ) {}

  see(row: RowScanner): void {
    const kind = this.format.kindOf(row);
    if (kind !== RowKind.malformed) this.fittingRows++;
    if (kind === RowKind.other || kind === Op.flush) this.soundRows++;
    if (kind < 0 || kind === Op.flush) return;
    const { columns } = this.format;
    const [offset, size] = [fieldAt(row, columns.offset), fieldAt(row, columns.size)];
    const time = columns.time === undefined ? undefined : fieldAt(row, columns.time);
    const hasNumbers =
      offset !== row.fieldCount &&
      [offset, size].every((field) => row.isNumber(field) || row.isWhole(field)) &&
      (time === undefined || row.isNumber(time));
    if (!hasNumbers || row.numberIn(size) === 0) return;
    this.soundRows++;
    this.offsets.push(row.numberIn(offset));
    this.sizes.push(row.numberIn(size));
    if (time === undefined) return;
    this.times.push(row.numberIn(time));
    this.timePlaces = Math.max(this.timePlaces, row.placesOf(time));
  }

  /** Some layouts can pass for each other, but these are never seen without their marks. */
  get isPlausible(): boolean {
    if (this.format.name === "tencent") return this.times[0] > 1e9 && this.times[0] < 2.5e9;
    return this.format.name !== "iolog2";
  }
}

function chooseAmong(candidates: readonly Candidate[], path: string): Candidate {
  const mostFitting = Math.max(...candidates.map(({ fittingRows }) => fittingRows));
  const marked = candidates.find(
    ({ format, fittingRows }) => format.isMarked !== undefined && fittingRows >= 0.9 * mostFitting,
  );
  if (marked !== undefined) return marked;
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

function statedBy(
  header: readonly string[],
  { remarked }: Headings,
  { name, columns, isSure }: TraceFormat,
): StatedUnits {
  const named = name === "table" ? rolesNamed(header) : columns;
  const textsOn = (role: Measured): string[] => {
    const column = role === "time" ? columns.time : named[role];
    // A tool's own header says what its format does, in words such as BLOCK.
    const isHeeded = column !== undefined && (isSure !== true || role === "time");
    return [isHeeded ? header.at(column) : undefined, remarked[role]].filter(
      (text) => text !== undefined,
    );
  };
  return unitsStated({ time: textsOn("time"), offset: textsOn("offset"), size: textsOn("size") });
}

/** ".0" is what a spreadsheet adds, and a real clock never shows only whole seconds by chance. */
function writtenTickNs({ times, timePlaces }: Sample, unitNs: number): number {
  const isPadded = timePlaces === 1 || (unitNs === TIME_UNITS_NS.s && unitAsDate(times[0]) === "s");
  return unitNs / 10 ** (isPadded && times.every(Number.isInteger) ? 0 : timePlaces);
}

/**
 * Works out a trace's format and units from its first rows. Settings override either.
 * Of several dialects, the first that finds a request is the one.
 */
export function detectDialects(path: string, settings: HostSettings): Dialect[] {
  const row = new RowScanner(path, " ");
  const headings = new Headings();
  const { formats, delimiter, header = [] } = findFirstRow(row, headings, settings);
  const firstLine = row.line;
  const candidates = formats.map((format) => new Candidate(format, path, textsOf(row)));
  do {
    for (const candidate of isComment(row) ? [] : candidates) candidate.see(row);
  } while (row.line < firstLine + SAMPLE_LINES && row.next());

  const sample = chooseAmong(candidates, path);
  return (sample.format.readingsOf?.(sample) ?? [sample.format]).map((format) => {
    const evidence = {
      stated: statedBy(header, headings, format),
      usual: format.usualUnits(sample),
      isSure: format.isSure === true,
    };
    const timed = format.columns.time === undefined ? { ...sample, times: [] } : sample;
    const { notices, ...units } = decideUnits(timed, evidence, settings);
    const tickNs =
      timed.times.length === 0 ? 0 : writtenTickNs(sample, TIME_UNITS_NS[units.timeUnit]);
    return {
      format,
      delimiter,
      firstLine,
      tickNs,
      isDated: unitAsDate(timed.times[0]) === units.timeUnit,
      ...units,
      notices: [...(format.notices ?? []), ...notices],
    };
  });
}
