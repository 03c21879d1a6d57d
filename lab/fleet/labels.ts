import { quote } from "../../sim/errors";
import { countOf } from "../../sim/units";
import type { CountTable, Label } from "./count-table";

/** Among fewer, ECOD's ranks say too little: a population of one or two can flag nobody. */
export const LEAST_POPULATION = 10;
const MOST_NAMED = 10;

/** The same for labels that differ only in case or spaces. A space between digits is kept, as "1 11" is not "11 1". */
export function labelKey(text: string): string {
  return text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s\u200b]+/g, " ")
    .replace(/(?<!\d) | (?!\d)/g, "");
}

export function listSome(items: readonly string[]): string {
  const more = items.length > MOST_NAMED ? `, and ${items.length - MOST_NAMED} more` : "";
  return `${items.slice(0, MOST_NAMED).join(", ")}${more}`;
}

/** For each spelling that is not the commonest of its label, the one that is. */
export function respellings(values: Iterable<string>): Map<string, string> {
  const uses = new Map<string, number>();
  for (const value of values) uses.set(value, (uses.get(value) ?? 0) + 1);
  const commonest = new Map<string, string>();
  const changes = new Map<string, string>();
  for (const [value] of [...uses].sort((a, b) => b[1] - a[1])) {
    const key = labelKey(value);
    const known = commonest.get(key);
    if (known === undefined) commonest.set(key, value);
    else changes.set(value, known);
  }
  return changes;
}

export function respellingNotice(label: Label, changes: Iterable<[string, string]>): string {
  const pairs = [...changes].map(([from, to]) => `${quote(from)} as ${quote(to)}`);
  return `Took the ${label} ${listSome(pairs)}, as only case or spaces differ.`;
}

/** Spells each label one way. Drives' names matter only where a drive has several rows. */
export function withLabelsJoined(table: CountTable, onNotice?: (text: string) => void): CountTable {
  const labels = { ...table.labels };
  for (const [label, values] of Object.entries(labels) as [Label, readonly string[]][]) {
    if (label === "drive" && labels.die === undefined && labels.checkpoint === undefined) continue;
    const changes = respellings(values);
    if (changes.size === 0) continue;
    labels[label] = values.map((value) => changes.get(value) ?? value);
    onNotice?.(respellingNotice(label, changes));
  }
  return { ...table, labels };
}

export interface Sized {
  readonly workload: string;
  readonly kind?: string;
  readonly checkpoint?: string;
  readonly samples: number;
}

/** Names those with fewer than `least`. */
export function tooSmallNotices(
  populations: readonly Sized[],
  unit: "row" | "drive",
  least = LEAST_POPULATION,
): string[] {
  const names = populations
    .filter(({ samples }) => samples < least)
    .map(({ workload, kind = "", checkpoint = "", samples }) => {
      const labels = [workload, kind].filter((label) => label !== "").map((label) => quote(label));
      const name = labels.join(" on ") || "the one with no workload";
      const when = checkpoint === "" ? "" : ` at checkpoint ${quote(checkpoint)}`;
      return `${populations.length === 1 && labels.length === 0 ? "the fleet" : name}${when} has ${countOf(samples, unit)}`;
    });
  if (names.length === 0) return [];
  return [`A population of under ${least} is too small to judge: ${listSome(names)}.`];
}
