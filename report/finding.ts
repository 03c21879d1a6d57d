// What runs found, in sentences that are made from their figures.
import { printable } from "../sim/errors";
import { formatCount } from "../sim/units";
import { type LatencyPart, PART_LABELS } from "./breakdown";
import { describeFigure } from "./comparison";
import { formatLatency } from "./describe";
import { formatRate, type RunGroup } from "./figure-table";
import type { Report } from "./report";
import { isWorkUnequal, perWork } from "./work";

/** A smaller change is not worth a sentence. */
const LEAST_CHANGE = 0.02;
const MOST_COMPARED = 3;
/** Notices that say a figure may not be the real drive's, or that something went wrong. */
const LIMITING =
  /no faithful|GC never ran|drifting|speed is that of|not steady|Folding it|warming up|overstate|does not shrink|missed its target|read-only|failed|beyond what --fill/;

export function isLimiting(notice: string): boolean {
  return LIMITING.test(notice);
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
  const [{ host, breakdown }] = runs;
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
  return `${printable(name)} did ${formatRate(meanOf((run) => run.host.iops))} IOPS, with ${listInWords(figures)}.${cause}`;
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

/** A lone run's main figures; or how the variants that differ most stand beside the first. */
export function findingOfRuns([first, ...others]: readonly RunGroup[]): string {
  if (others.length === 0) return describeAlone(first);
  const all = others.map((group) => ({ name: printable(group.name), ...changesOf(group, first) }));
  const largest = all
    .toSorted((a, b) => b.size - a.size)
    .slice(0, all.length > MOST_COMPARED ? 1 : all.length);
  return all
    .filter((one) => largest.includes(one))
    .map(({ name, words }, index) => {
      const subject = all.length > MOST_COMPARED ? `${name} differs most. It` : name;
      const opening = index === 0 ? `Beside ${printable(first.name)}, ` : "";
      return `${opening}${subject} has ${listInWords(words) || "no difference beyond 2% or the seeds' noise"}.`;
    })
    .join(" ");
}
