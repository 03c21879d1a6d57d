import type { Runner } from "./runner";

/** A table whose first row is its header. */
export type Study = (runner: Runner) => Promise<string[][]>;

export const CONVENTIONAL = "--firmware conventional";
export const PENSIEVE = "--firmware pensieve";
export const ENGINE = "--firmware pensieve-engine";
export const PAPER = "--firmware pensieve-paper";
export const TRAINED = "--model trained.model";
export const NO_EXTENTS = "--set extent.size=off";

export const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
export const change = (value: number, baseline: number): string =>
  `${value > baseline ? "+" : ""}${percent(value / baseline - 1)}`;
export const nameOf = (flags: string): string =>
  flags.replace("--firmware ", "").replace(` ${TRAINED}`, ", trained").replace(" --set", ",");

export async function table<Item>(
  header: string[],
  items: readonly Item[],
  row: (item: Item) => Promise<string[]>,
): Promise<string[][]> {
  return [header, ...(await Promise.all(items.map(row)))];
}
