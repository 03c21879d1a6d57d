// The lines of a text trace that are no requests.
import { SPREADSHEET_ERROR } from "../files/text";
import { areUnits, isComplete, rolesNamed, unitsRemarked } from "./header";
import { type Delimiter, FieldKind, type RowScanner } from "./row-scanner";
import { snoopNamed } from "./snoops";

/** As ftrace, trace-cmd, perf and BCC say it. */
export const LOST_EVENTS =
  /\[LOST( \d+)? EVENTS\]|EVENTS DROPPED\]|PERF_RECORD_LOST|^(possibly )?lost \d+ (samples|events)/i;

/** Such a line is mostly words, but is no heading. */
const KERNEL_EVENT = /\d:\s+\S*block_|\s\d+ \+ \d+ .*\[/;

/** Whether a line is prose, such as a title, a header or a footer, and not a damaged request. */
export function isProse(line: string): boolean {
  const words = line.split(/[\s,;|"]+/).filter((word) => word !== "");
  return (
    !/^\d/.test(words[0]) &&
    !KERNEL_EVENT.test(line) &&
    words.filter((word) => /^[\d.]+$/.test(word)).length * 2 <= words.length
  );
}

export function isComment(row: RowScanner): boolean {
  const startsWithHash =
    row.kinds[0] === FieldKind.text && row.reader.bytes[row.starts[0]] === 0x23;
  return startsWithHash && !SPREADSHEET_ERROR.test(row.text(0));
}

export function textsOf(row: RowScanner): string[] {
  return Array.from({ length: row.fieldCount }, (_, field) => row.text(field));
}

/** Split on spaces, "# Time (ms)" would be three names. */
function namesOf(row: RowScanner, delimiter: Delimiter): string[] {
  if (delimiter !== " " || row.lineText.includes('"')) return textsOf(row);
  return row.lineText.replace(/^#+\s/, "").match(/[^\s([]+(\s*[([][^)\]]*[)\]]\S*)?|\S+/g) ?? [];
}

/** How well names make a header: a whole one, or one that names some of the columns. */
function rankOf(names: readonly string[]): number {
  const roles = rolesNamed(names);
  if (isComplete(roles) || snoopNamed(names) !== undefined) return Infinity;
  const hasFigures = names.some((name) => /^[\d.]+$/.test(name));
  return hasFigures || names.length < 2
    ? 0
    : Object.values(roles).filter((column) => column !== undefined).length;
}

/** What the lines above a trace's first request say of it. */
export class Headings {
  /** The units that remarks give, by role. */
  readonly remarked: ReturnType<typeof unitsRemarked> = {};
  private readonly headers = new Map<Delimiter, { names: string[]; rank: number; line: number }>();

  /** The row is split on `delimiter`, and is no request. */
  see(row: RowScanner, delimiter: Delimiter): void {
    const names = namesOf(row, delimiter);
    const header = this.headers.get(delimiter);
    const rank = rankOf(names);
    if (header?.line === row.line - 1 && rank < Infinity && names.length > 1 && areUnits(names)) {
      if (delimiter !== " " || names.length === header.names.length)
        header.names = header.names.map((name, column) =>
          /\w/.test(names[column] ?? "") ? `${name} (${names[column]})` : name,
        );
    } else if (rank >= (header?.rank ?? 1)) {
      this.headers.set(delimiter, { names, rank, line: row.line });
    }
    if (delimiter === " ") Object.assign(this.remarked, unitsRemarked(row.lineText));
  }

  /** A header that names only some columns counts if it has as many as the row. */
  headerFor(row: RowScanner, delimiter: Delimiter): readonly string[] | undefined {
    const header = this.headers.get(delimiter);
    return header?.rank === Infinity || header?.names.length === row.fieldCount
      ? header.names
      : undefined;
  }

  /** The likeliest header, if any names two columns or more. */
  get best(): { names: string[]; line: number; isWhole: boolean } | undefined {
    const rank = Math.max(2, ...[...this.headers.values()].map((header) => header.rank));
    const best = [...this.headers.values()].find((header) => header.rank === rank);
    return best && { ...best, isWhole: rank === Infinity };
  }
}
