import { formatBytes, formatCount } from "../sim/units";
import { breakdownTables } from "./breakdown-text";
import { describePartial, type Runs } from "./comparison";
import { describeSetup, formatLatency } from "./describe";
import { explainFigures, figureTable, groupRuns, headlineTable } from "./figure-table";
import { partTables } from "./part-tables";
import type { Report } from "./report";
import { renderTable } from "./text-table";

/** Beyond this many, variants are rows and not columns. */
const MOST_COLUMNS = 4;

function flowopTables({ name: firmware, tenants }: Report): string[] {
  return tenants.flatMap(({ name, filebench }) => {
    if (filebench === undefined) return [];
    const rows = filebench.flowops.map((flowop) => [
      flowop.name,
      ...[flowop.operations, flowop.operationsPerSecond].map(formatCount),
      flowop.bytes === 0 ? "-" : formatBytes(flowop.bytes),
      ...[flowop.latencyUs.mean, flowop.latencyUs.p99].map(formatLatency),
    ]);
    const total = [
      "all file operations",
      ...[filebench.operations, filebench.operationsPerSecond].map(formatCount),
    ];
    return renderTable([
      [`${name} on ${firmware}`, "operations", "a second", "bytes", "mean", "p99"],
      ...rows,
      total,
    ]);
  });
}

const MOST_CLASSES_SHOWN = 10;

function classTable({ classes }: Report): string[] {
  const used = classes.filter(({ chunks }) => chunks > 0).sort((a, b) => b.chunks - a.chunks);
  if (classes.length < 2 || used.length === 0) return [];
  const rows = used
    .slice(0, MOST_CLASSES_SHOWN)
    .map((one) => [
      String(one.class),
      formatCount(one.chunks),
      ...[one.bytesIn, one.bytesOut].map(formatBytes),
      ...[one.bypassed, one.mispredicted].map(formatCount),
    ]);
  const table = renderTable([
    ["class", "chunks", "in", "out", "bypassed", "mispredicted"],
    ...rows,
  ]);
  const hidden = used.length - rows.length;
  return [hidden === 0 ? table : `${table}\nand ${hidden} smaller, which --json lists`];
}

/** One run, or several side by side. The tables after the first are of each variant's first seed. */
export function renderReports(all: Runs): string {
  const { runs, variants } = all;
  const groups = groupRuns(runs, variants);
  const firsts = groups.map((group) => group.runs[0]);
  return [
    renderTable([...describePartial(all), ...describeSetup(runs)], 2),
    renderTable((groups.length > MOST_COLUMNS ? headlineTable : figureTable)(groups)),
    explainFigures(groups),
    partTables(firsts).map(({ table }) => renderTable(table, 2)),
    firsts.flatMap(flowopTables),
    runs.length === 1 ? classTable(runs[0]) : [],
    firsts.flatMap(breakdownTables),
  ]
    .flat()
    .join("\n\n");
}
