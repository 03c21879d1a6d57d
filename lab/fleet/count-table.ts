import { InputError, quote } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";

const LABELS = ["drive", "die", "workload", "kind", "checkpoint"] as const;
export type Label = (typeof LABELS)[number];

/** Counts, and whose they are. It is all that the scorer sees. */
export interface CountTable {
  readonly steps: readonly string[];
  /** By step, and then row. */
  readonly columns: readonly Float64Array[];
  readonly labels: Readonly<Partial<Record<Label, readonly string[]>>>;
}

/** The rows that share the values of some labels, in the order that each first appears. */
export function groupRows({ columns, labels }: CountTable, by: readonly Label[]): number[][] {
  const present = by.flatMap((label) => (labels[label] === undefined ? [] : [labels[label]]));
  const groups = new Map<string, number[]>();
  for (let row = 0; row < columns[0].length; row++) {
    let key = "";
    for (const values of present) key += `${values[row]}\n`;
    const rows = groups.get(key);
    if (rows === undefined) groups.set(key, [row]);
    else rows.push(row);
  }
  return [...groups.values()];
}

export function valuesAt(column: Float64Array, rows: readonly number[]): Float64Array {
  const values = new Float64Array(rows.length);
  for (let index = 0; index < rows.length; index++) values[index] = column[rows[index]];
  return values;
}

export function sumDies(table: CountTable): CountTable {
  if (table.labels.die === undefined) return table;
  if (table.labels.drive === undefined)
    throw new InputError("--by drive needs a column named drive.");
  const kept = LABELS.filter((label) => label !== "die" && table.labels[label] !== undefined);
  const groups = groupRows(table, kept);
  return {
    steps: table.steps,
    columns: table.columns.map((column) =>
      Float64Array.from(groups, (rows) => rows.reduce((sum, row) => sum + column[row], 0)),
    ),
    labels: Object.fromEntries(
      kept.map((label) => [label, groups.map(([row]) => table.labels[label]?.[row])]),
    ),
  };
}

/** By column, whether `--ignore` names it. */
export function findIgnored(names: readonly string[], ignore: readonly string[]): boolean[] {
  const lowered = names.map((name) => name.toLowerCase());
  const typed = ignore
    .flatMap((text) => (lowered.includes(text.toLowerCase()) ? text : text.split(",")))
    .map((text) => text.trim().toLowerCase());
  for (const name of typed.filter((one) => !lowered.includes(one))) {
    throw new InputError(`--ignore: there is no column ${quote(name)}.${didYouMean(name, names)}`);
  }
  return lowered.map((name) => typed.includes(name));
}
