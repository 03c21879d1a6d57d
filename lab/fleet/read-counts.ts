import { readHead, readSmallFile } from "../../host/files/access";
import { CsvRows } from "../../host/files/csv-rows";
import { findTable } from "../../host/files/csv-titles";
import { decodeText } from "../../host/files/text";
import { InputError, locate, printable, quote } from "../../sim/errors";
import { pace, type Steps } from "../../sim/steps";
import { countOf, MiB } from "../../sim/units";
import { type CountTable, findIgnored, type Label, sumDies } from "./count-table";
import { withLabelsJoined } from "./labels";
import type { CountsOptions, Fleet } from "./types";

const LABEL_NAMES: Readonly<Record<Label, RegExp>> = {
  drive: /^(drive|ssd|serial|id|name)([ _-]?(id|name|number))?$/i,
  die: /^die([ _-]?id)?$/i,
  workload: /^workload([ _-]?class)?$/i,
  kind: /^((drive|ssd)[ _-]?)?(kind|model|generation|capacity([ _-]?\(?[gt]i?b\)?)?)$/i,
  checkpoint: /^checkpoint$/i,
};
const MISSING = /^(|nan|na|n\/a|null|none|-|\?|[+-]?inf(inity)?)$/i;
const ROWS_PER_STEP = 4096;

function tableOfFleet(
  { kind, format, steps, drives }: Fleet,
  ignore: readonly string[],
): CountTable {
  if (kind !== "nandlab fleet") throw new TypeError();
  if (format !== 1)
    throw new InputError(
      `it has format ${printable(String(format))}, and this nandlab reads format 1. Upgrade nandlab.`,
    );
  const rows = drives.flatMap(({ name, workload, kind: ofDrive = "", checkpoints }) =>
    checkpoints[0].counts.flatMap((_, die) =>
      checkpoints.map(({ counts }, checkpoint) => ({
        drive: name,
        workload,
        kind: ofDrive,
        die,
        checkpoint: checkpoint + 1,
        counts: counts[die],
      })),
    ),
  );
  if (
    rows.length === 0 ||
    !rows.every(({ counts }) => counts.length === steps.length && counts.every(Number.isFinite))
  )
    throw new TypeError();
  const isIgnored = findIgnored(steps, ignore);
  const kept = [...steps.keys()].filter((step) => !isIgnored[step]);
  const texts = (label: Label): string[] => rows.map((row) => String(row[label]));
  return {
    steps: kept.map((step) => steps[step]),
    columns: kept.map((step) => Float64Array.from(rows, ({ counts }) => counts[step])),
    labels: {
      drive: texts("drive"),
      die: texts("die"),
      workload: texts("workload"),
      ...(rows.some((row) => row.kind !== "") && { kind: texts("kind") }),
      checkpoint: texts("checkpoint"),
    },
  };
}

function readFleet(source: string | Fleet, ignore: readonly string[]): CountTable {
  const text =
    typeof source === "string" ? decodeText(readSmallFile(source, 500 * MiB)) : undefined;
  return locate(typeof source === "string" ? printable(source) : "the fleet", () => {
    try {
      return tableOfFleet(
        text === undefined ? (source as Fleet) : (JSON.parse(text) as Fleet),
        ignore,
      );
    } catch (error) {
      throw error instanceof InputError
        ? error
        : new InputError(
            'it is damaged, or is not from "nandlab fleet run". Give one of those, or a CSV of counts.',
          );
    }
  });
}

/** Names the columns, and leaves `rows` at the first row of figures. */
function readHeader(rows: CsvRows, path: string): string[] {
  const noRows = new InputError(`${printable(path)}: it has no rows of counts.`);
  if (!rows.next()) throw noRows;
  const fields = Array.from({ length: rows.fieldCount }, (_, field) => rows.text(field));
  const hasHeader = fields.some((text, field) => text !== "" && Number.isNaN(rows.number(field)));
  if (hasHeader && !rows.next()) throw noRows;
  // A spreadsheet can leave delimiters after the last column.
  while (
    fields.at(-1) === "" &&
    (rows.fieldCount < fields.length || rows.text(fields.length - 1) === "")
  )
    fields.pop();
  return hasHeader ? fields : fields.map((_, field) => String(field + 1));
}

function* readCsv(path: string, { ignore = [], onNotice }: CountsOptions): Steps<CountTable> {
  const { line, titleLines } = findTable(path, (text) =>
    Object.values(LABEL_NAMES).some((name) => name.test(text)),
  );
  if (titleLines > 0)
    onNotice?.(
      `${printable(path)}: Passed over ${countOf(titleLines, "title line")} above line ${line}.`,
    );
  const rows = new CsvRows(path, { firstLine: line });
  const names = readHeader(rows, path);
  const isIgnored = findIgnored(names, ignore);
  const labelled: { label: Label; field: number; values: string[] }[] = [];
  const counted: number[] = [];
  const texts: { field: number; complaint: string }[] = [];
  for (const [field, name] of names.entries()) {
    const label = (Object.keys(LABEL_NAMES) as Label[]).find(
      (one) =>
        LABEL_NAMES[one].test(name) &&
        (one === "kind" || !labelled.some((other) => other.label === one)),
    );
    const isText =
      field < rows.fieldCount &&
      Number.isNaN(rows.number(field)) &&
      !MISSING.test(rows.text(field));
    if (isIgnored[field]) continue;
    if (label !== undefined) labelled.push({ label, field, values: [] });
    else if (isText || name === "")
      onNotice?.(
        `${printable(path)}: Passed over ${name === "" ? `column ${field + 1}, which has no name` : `${quote(name)}, which is text`}.`,
      );
    else counted.push(field);
    if (label === undefined && isText)
      texts.push({ field, complaint: notANumber(rows, field, name) });
    if (counted.at(-1) === field && /^(label|class|target|outlier|weak|y)$/i.test(name))
      onNotice?.(
        `${quote(name)} is scored as a count. If it is the answer, add --ignore ${printable(name)}.`,
      );
  }
  let columns = counted.map(() => new Float64Array(ROWS_PER_STEP));
  let count = 0;
  let footer: { place: string; fault: InputError } | undefined;
  do {
    if (count > 0 && isFooter(rows, names.length)) {
      footer ??= {
        place: rows.place,
        fault: new InputError(
          `${rows.place}: ${quote(rows.text(0))} is not a row of counts. Correct or remove the line.`,
        ),
      };
      continue;
    }
    if (footer !== undefined) throw footer.fault;
    for (let field = names.length; field < rows.fieldCount && rows.text(field) === ""; field++)
      if (field === rows.fieldCount - 1) rows.fieldCount = names.length;
    if (rows.fieldCount !== names.length)
      throw new InputError(
        `${rows.place}: it has ${rows.fieldCount} fields, and the first line ${names.length}. Correct or remove the line.`,
      );
    if (count > 0 && /^(grand )?total$/i.test(rows.text(0))) {
      onNotice?.(`${rows.place}: Passed over a row of totals.`);
      continue;
    }
    // So it was a column of numbers after all, and its first cell is at fault.
    for (const { field, complaint } of texts)
      if (!Number.isNaN(rows.number(field))) throw new InputError(complaint);
    if (count === columns[0]?.length) columns = columns.map(doubled);
    for (let index = 0; index < counted.length; index++) {
      if (!Number.isNaN((columns[index][count] = rows.number(counted[index])))) continue;
      throw new InputError(notANumber(rows, counted[index], names[counted[index]]));
    }
    for (const { field, values } of labelled) values.push(rows.text(field));
    if (++count % ROWS_PER_STEP === 0) yield rows.shareRead;
  } while (rows.next());
  if (footer !== undefined) onNotice?.(`${footer.place}: Passed over the text under the table.`);
  if (rows.doubtfulPlace !== undefined)
    onNotice?.(
      `${rows.doubtfulPlace}: A point is read as a decimal point. If it groups thousands, save the file without it.`,
    );
  if (rows.legacyPlace !== undefined)
    onNotice?.(`${rows.legacyPlace}: Its text is not UTF-8, so it is read as Windows-1252.`);
  const ofKind = labelled.filter(({ label }) => label === "kind");
  if (ofKind.length > 0)
    onNotice?.(
      `Each kind of drive is scored on its own, going by ${ofKind.map(({ field }) => quote(names[field])).join(" and ")}. --ignore drops such a column.`,
    );
  const labels: Partial<Record<Label, string[]>> = {};
  for (const { label, values } of labelled)
    labels[label] = labels[label]?.map((earlier, row) => `${earlier} ${values[row]}`) ?? values;
  return {
    steps: counted.map((field) => names[field]),
    columns: columns.map((column) => column.subarray(0, count)),
    labels,
  };
}

/** A remark in the first cell, and no figures. A mere name would be a row that was cut short. */
function isFooter(rows: CsvRows, columns: number): boolean {
  for (let field = rows.fieldCount - 1; field > 0; field--)
    if (
      !Number.isNaN(rows.number(field)) ||
      (field === columns - 1 && field > 1 && rows.text(field) !== "")
    )
      return false;
  return /\p{L}{2}.*\s.*\p{L}{2}|^\p{L}+:|\p{L}{4}.*\d[-/.]\d/u.test(rows.text(0));
}

function notANumber(rows: CsvRows, field: number, name: string): string {
  return `${rows.place}: ${quote(rows.text(field))} under ${quote(name)} is not a number. Correct the line, or --ignore the column.`;
}

function doubled(column: Float64Array): Float64Array<ArrayBuffer> {
  const larger = new Float64Array(2 * column.length);
  larger.set(column);
  return larger;
}

/** From a fleet, a fleet's file, or any CSV of counts. */
export async function readCounts(
  source: string | Fleet,
  options: CountsOptions,
): Promise<CountTable> {
  const { by, ignore = [] } = options;
  if (![undefined, "drive", "die"].includes(by)) throw new InputError("--by takes drive or die.");
  const isFleet =
    typeof source !== "string" || decodeText(readHead(source, 256)).trimStart().startsWith("{");
  const read = isFleet
    ? readFleet(source, ignore)
    : await pace("reading", readCsv(source, options), options);
  const table = withLabelsJoined(read, options.onNotice);
  if (table.steps.length === 0)
    throw new InputError(
      `${typeof source === "string" ? printable(source) : "the fleet"}: it has no column of numbers to score. ` +
        "Leave only one line of headings above them.",
    );
  if (by === "die" && table.labels.die === undefined)
    throw new InputError("--by die needs a column named die.");
  return by === "drive" || (isFleet && by === undefined) ? sumDies(table) : table;
}
