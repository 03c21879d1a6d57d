import { sumOf } from "../ml/statistics";
import { type LatencyParts, PART_LABELS } from "./breakdown";
import { formatLatency } from "./describe";
import type { Report } from "./report";
import { renderTable } from "./text-table";

function percent(share: number): string {
  return `${(100 * share).toFixed(0)}%`;
}

/** Nothing for a run without a breakdown. */
export function breakdownTables({ name, breakdown }: Report): string[] {
  if (breakdown === undefined) return [];
  const columns = (["read", "write"] as const)
    .flatMap((op): [string, LatencyParts][] => [
      [`${op}, mean`, breakdown.latencyUs[op].mean],
      ["slowest 1%", breakdown.latencyUs[op].slowest],
    ])
    .map(([title, parts]) => ({ title, parts, totalUs: sumOf(Object.values(parts)) }))
    .filter(({ totalUs }) => totalUs > 0);
  const rows = (Object.keys(PART_LABELS) as (keyof LatencyParts)[])
    .filter((part) => columns.some(({ parts }) => parts[part] > 0))
    .map((part) => [
      PART_LABELS[part],
      ...columns.flatMap(({ parts, totalUs }) => [
        formatLatency(parts[part]),
        parts[part] === 0 ? "" : percent(parts[part] / totalUs),
      ]),
    ]);
  const use = Object.entries(breakdown.use).map(([units, shares]) => [
    `${shares.length} ${units}`,
    ...[Math.min(...shares), sumOf(shares) / shares.length, Math.max(...shares)].map(percent),
  ]);
  return [
    renderTable([
      [`where the time went: ${name}`, ...columns.flatMap(({ title }) => [title, ""])],
      ...rows,
      ["in all", ...columns.flatMap(({ totalUs }) => [formatLatency(totalUs), ""])],
    ]),
    renderTable([["busy", "least", "mean", "most"], ...use]),
  ];
}
