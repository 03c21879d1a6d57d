import { printable } from "../sim/errors";

/** Lines up rows. The first `leftColumns` are text, and the rest are figures. An empty row is a gap. */
export function renderTable(rows: readonly (readonly string[])[], leftColumns = 1): string {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells)
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  const pad = (cell: string, column: number): string =>
    column < leftColumns ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return cells.map((row) => row.map(pad).join("   ").trimEnd()).join("\n");
}
