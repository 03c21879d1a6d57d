import type { Runs } from "./comparison";
import { figureAt, figuresOf } from "./figure-paths";

/** A spreadsheet would run text that starts like a formula, so such text gets an apostrophe first. */
export function csvCell(value: string | number | undefined): string {
  if (typeof value !== "string") return String(value ?? "");
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value;
  // Where the separator is a semicolon, quotes do not hold a cell together.
  return /[",;\t\r\n]/.test(inert)
    ? `"${inert.replace(/"/g, '""').replace(/;(?=\s*[=+\-@])/g, ";'")}"`
    : inert;
}

export function csvText(rows: readonly (readonly (string | number | undefined)[])[]): string {
  return rows.map((row) => `${row.map(csvCell).join()}\n`).join("");
}

/** A row a run. */
export function renderCsv({ runs, variants = [], partial }: Runs): string {
  const swept = Object.keys(variants[0]?.set ?? {});
  const figures = figuresOf(runs);
  const rows = runs.map((run, index) => {
    const variant = variants.find((one) => one.runs.includes(index));
    return [
      variant?.name ?? run.name,
      run.tenants.map(({ name }) => name).join(" + "),
      run.drive.board,
      run.drive.firmware,
      run.seed,
      ...swept.map((key) => variant?.set[key]),
      ...figures.map((path) => figureAt(run, path)),
      String(run.drive.faithful),
      String(partial === true),
    ];
  });
  const header = [
    "name",
    "workload",
    "board",
    "firmware",
    "seed",
    ...swept,
    ...figures,
    "faithful",
    "partial",
  ];
  return csvText([header, ...rows]);
}
