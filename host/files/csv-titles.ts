import { CsvRows } from "./csv-rows";

const SAMPLE_ROWS = 300;

interface Row {
  readonly line: number;
  readonly delimiter: number;
  readonly texts: readonly string[];
  /** How many of its cells hold something. */
  readonly filled: number;
  /** Which are numbers. */
  readonly numbers: string;
}

export interface TableStart {
  /** Of the header, or of the first row if there is none. */
  readonly line: number;
  readonly titleLines: number;
}

function sample(path: string): Row[] {
  const rows = new CsvRows(path, { isLoose: true });
  const found: Row[] = [];
  while (found.length < SAMPLE_ROWS && rows.next()) {
    const texts = Array.from({ length: rows.fieldCount }, (_, field) => rows.text(field));
    found.push({
      line: rows.line,
      delimiter: rows.delimiter,
      texts,
      filled: texts.filter((text) => text !== "").length,
      numbers: [...texts.keys()].filter((field) => !Number.isNaN(rows.number(field))).join(),
    });
  }
  return found;
}

/** The first row of the shape that most have. Titles come first, so a tie goes to the later shape. */
function firstTypical(rows: readonly Row[]): Row | undefined {
  const shapes = new Map<string, Row[]>();
  for (const row of rows.filter(({ numbers }) => numbers !== "")) {
    const key = `${row.delimiter} ${row.numbers}`;
    shapes.set(key, [...(shapes.get(key) ?? []), row]);
  }
  const ranked = [...shapes.values()].sort(
    (a, b) => a.length - b.length || a[0].filled - b[0].filled,
  );
  return ranked.at(-1)?.[0];
}

/**
 * Finds a table of numbers under any titles. Its header is the last full row of words above the numbers,
 * or the last that has a name which the caller knows, so that a row of units is not taken for it.
 */
export function findTable(path: string, isKnownName: (text: string) => boolean): TableStart {
  const rows = sample(path);
  const typical = firstTypical(rows);
  if (typical === undefined) return { line: 1, titleLines: 0 };
  const above = rows.slice(0, rows.indexOf(typical));
  // A column of row numbers may have no name.
  const full = above.filter(
    ({ delimiter, texts, filled }) =>
      delimiter === typical.delimiter && filled + Number(texts[0] === "") >= typical.filled,
  );
  const worded = full.filter(
    ({ numbers, texts }) => numbers === "" && /\p{L}/u.test(texts.join("")),
  );
  const isNamed = ({ texts }: Row): boolean => texts.length > 1 && texts.some(isKnownName);
  const header =
    worded.findLast(isNamed) ??
    full.find(isNamed) ??
    (typical.filled > 1 ? worded.at(-1) : undefined) ??
    worded.findLast(({ texts }) => !/^(#|n\/?a|nan|null|none)/i.test(texts[0])) ??
    full.at(0) ??
    above.findLast(
      ({ filled, numbers }) => numbers === "" && 2 * filled > typical.filled && filled > 1,
    ) ??
    typical;
  // Figures above it are a damaged row and no title, and the reader is to come upon them.
  const first = rows.find(
    (row) => row === header || (row.filled > 1 && row.numbers.split(",").length === row.filled),
  ) as Row;
  return { line: first.line, titleLines: rows.indexOf(first) };
}
