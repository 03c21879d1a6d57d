// What runs found, in sentences that are made from their figures.
import { printable } from "../sim/errors";
import { countOf, formatCount } from "../sim/units";
import { type LatencyPart, PART_LABELS } from "./breakdown";
import { describeFigure, type Variant } from "./comparison";
import { formatLatency } from "./describe";
import { formatRate, type RunGroup } from "./figure-table";
import type { Report } from "./report";
import { isWorkUnequal, perWork } from "./work";

/** A smaller change is not worth a sentence. */
export const LEAST_CHANGE = 0.02;
const MOST_COMPARED = 3;
/** Notices that say a figure may not be the real drive's, or that something went wrong. */
const LIMITING =
  /no faithful|GC never ran|drifting|speed is that of|not steady|Folding it|warming up|overstate|does not shrink|missed its target|read-only|failed|beyond what --fill/;

/** Of those that differ only in their figures, the first stands for all. */
export function limitingNotices(
  notices: readonly string[],
  attribute = (notice: string): string => notice,
): string[] {
  const kinds = new Map<string, string[]>();
  for (const notice of notices.filter((one) => LIMITING.test(one))) {
    const kind = notice.replaceAll(/(?<= )\d[\d.,]*/g, "");
    kinds.set(kind, [...(kinds.get(kind) ?? []), notice]);
  }
  return [...kinds.values()].map(([first, ...rest]) =>
    rest.length === 0
      ? attribute(first)
      : `${attribute(first)} The end of the page has ${countOf(rest.length, "more notice")} like it.`,
  );
}

export function listInWords(items: readonly string[]): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;
}

/** As in "30% less" or "2.5 times the". */
export function describeRatio(
  ratio: number,
  [less, more]: readonly [string, string],
  what: string,
): string {
  if (ratio >= 2) return `${ratio.toFixed(1)} times the ${what}`;
  return `${Math.abs(100 * (ratio - 1)).toFixed(0)}% ${ratio < 1 ? less : more} ${what}`;
}

function describeAlone({ name, runs }: RunGroup): string {
  const meanOf = (figure: (report: Report) => number): number => describeFigure(figure, runs).mean;
  const [{ host, breakdown, phases }] = runs;
  const ops = (["read", "write"] as const).filter((op) => host[`${op}s`] > 0);
  if (ops.length === 0) return `${printable(name)} neither read nor wrote.`;
  const p99UsOf = (op: "read" | "write"): number => meanOf(({ latencyUs }) => latencyUs[op].p99);
  const figures = ops.map((op) => `a ${op} p99 of ${formatLatency(p99UsOf(op))}`);
  if (host.writes > 0) {
    figures.push(`a write amplification of ${meanOf((run) => run.writeAmplification).toFixed(2)}`);
    figures.push(`${formatCount(meanOf(({ flash }) => flash.erases))} erases`);
  }
  const slower = ops.reduce((a, b) => (p99UsOf(b) > p99UsOf(a) ? b : a));
  const [[part] = []] = Object.entries(breakdown?.latencyUs[slower].slowest ?? {}).sort(
    (a, b) => b[1] - a[1],
  );
  const cause =
    part === undefined
      ? ""
      : ` The largest part of the slowest ${slower}s' time was "${PART_LABELS[part as LatencyPart]}".`;
  const overall = phases.length > 1 ? `Over its ${phases.length} phases together, ` : "";
  return `${overall}${printable(name)} did ${formatRate(meanOf((run) => run.host.iops))} IOPS, with ${listInWords(figures)}.${cause}`;
}

function changesOf(group: RunGroup, first: RunGroup): { words: string[]; size: number } {
  const isUnequal = isWorkUnequal([...group.runs, ...first.runs]);
  const each = isUnequal ? " for each byte written" : "";
  const figures: [string, (report: Report) => number, [string, string]][] = [
    ["IOPS", ({ host }) => host.iops, ["fewer", "more"]],
    [`programs${each}`, perWork(({ flash }) => flash.programs, isUnequal), ["fewer", "more"]],
    ["erases", perWork(({ flash }) => flash.erases, isUnequal), ["fewer", "more"]],
    ["read p99", ({ latencyUs }) => latencyUs.read.p99, ["lower", "higher"]],
    ["write p99", ({ latencyUs }) => latencyUs.write.p99, ["lower", "higher"]],
  ];
  const changes = figures.flatMap(([what, figure, comparatives]) => {
    const { mean, isNoise } = describeFigure(figure, group.runs, first.runs);
    const ratio = mean / describeFigure(figure, first.runs).mean;
    const isChange =
      Number.isFinite(ratio) && Math.abs(ratio - 1) >= LEAST_CHANGE && isNoise !== true;
    return isChange ? { ratio, text: describeRatio(ratio, comparatives, what) } : [];
  });
  return {
    words: changes.map(({ text }) => text),
    size: Math.max(0, ...changes.map(({ ratio }) => Math.abs(Math.log(ratio)))),
  };
}

/** Firmware is judged beside the first firmware, on the same board and settings. A lone firmware, beside its first variant. */
function baselineOf(index: number, variants: readonly Variant[]): number {
  if (variants.every(({ firmware }) => firmware === variants[0].firmware)) return 0;
  const conditionsOf = ({ board, set }: Variant): string => JSON.stringify([board, set]);
  return variants.findIndex((one) => conditionsOf(one) === conditionsOf(variants[index]));
}

/** A lone run's main figures; or how the variants that differ most stand beside their baselines. */
export function findingOfRuns(
  groups: readonly RunGroup[],
  variants: readonly Variant[] = [],
): string {
  const all = groups.flatMap((group, index) => {
    const baseline = groups[baselineOf(index, variants)];
    return baseline === group ? [] : { group, baseline, ...changesOf(group, baseline) };
  });
  if (all.length === 0) return describeAlone(groups[0]);
  const isMany = all.length > MOST_COMPARED;
  return (isMany ? all.toSorted((a, b) => b.size - a.size).slice(0, 1) : all)
    .map(({ group, baseline, words }, index, shown) => {
      const subject = `${printable(group.name)}${isMany ? " differs most. It" : ""}`;
      const opening =
        baseline === shown[index - 1]?.baseline ? "" : `Beside ${printable(baseline.name)}, `;
      return `${opening}${subject} has ${listInWords(words) || "no difference beyond 2% or the seeds' noise"}.`;
    })
    .join(" ");
}
