import {
  formatBytes,
  formatCount,
  formatRounded,
  NS_PER_SECOND,
  NS_PER_US,
  TIME,
} from "../sim/units";
import type { DriveFigures, Report } from "./report";

export function formatSeconds(seconds: number): string {
  return seconds === 0 ? "0" : formatRounded(seconds * NS_PER_SECOND, TIME);
}

export function formatLatency(microseconds: number): string {
  return microseconds === 0 ? "-" : formatRounded(microseconds * NS_PER_US, TIME);
}

function describeFlash(drive: DriveFigures): string {
  const shape = [
    `${drive.channels} channels`,
    `${drive.chipsPerChannel} chips`,
    `${drive.diesPerChip} dies`,
    `${drive.planesPerDie} planes`,
    `${drive.blocksPerPlane} blocks`,
    `${drive.pagesPerBlock} pages`,
    formatBytes(drive.pageBytes),
  ];
  return shape.join(" x ").replace(/\b1 (\w+)s\b/g, "1 $1");
}

/** What was run, and on what. */
export function describeSetup(reports: readonly Report[]): string[][] {
  const seeds = [...new Set(reports.map(({ seed }) => seed))];
  const seedText = seeds.length === 1 ? `seed ${seeds[0]}` : `seeds ${seeds[0]} to ${seeds.at(-1)}`;
  const rowsOf = ({ drive, tenants, precondition, settings }: Report): string[][] => {
    const fill = Number(settings["host.fill"] ?? 1);
    const isPartFilled = fill < 1 && (precondition === "fill" || precondition === "steady");
    const filled = isPartFilled ? ` of ${Math.round(100 * fill)}%` : "";
    const warmup =
      (settings["host.warmup"] ?? "none") === "none" ? "" : `, warm-up ${settings["host.warmup"]}`;
    const sparePercent = (100 * (1 - drive.capacityBytes / drive.rawBytes)).toFixed(1);
    const working = `, of which GC works with ${(100 * drive.gcSpareShare.oneStream).toFixed(1)}%`;
    return [
      ...tenants.map(({ name, load }) => ["workload", `${name} (${load})`]),
      [
        "board",
        `${drive.board}, ${formatBytes(drive.capacityBytes)} exposed, ${sparePercent}% spare${drive.scale === 1 ? "" : working}`,
      ],
      ["flash", describeFlash(drive)],
      ...describeScale(drive),
      ["start", `precondition ${precondition}${filled}${warmup}, ${seedText}`],
    ];
  };
  const unique = new Map(reports.flatMap(rowsOf).map((row) => [row.join(), row]));
  const sources = new Set(reports.flatMap(({ tenants }) => tenants.map(({ content }) => content)));
  if (sources.size > 1) sources.delete("none");
  const terms = [...new Set([...unique.values()].map(([term]) => term))];
  const rows = [...unique.values()].sort(([a], [b]) => terms.indexOf(a) - terms.indexOf(b));
  return [...rows, ["content", [...sources].join(", ")]];
}

const MOST_NAMED = 4;

/** A notice, with the names of the runs that have it, unless all do. */
export function attributed(
  notice: string,
  names: readonly string[],
  all: readonly string[],
): string {
  const named = all.filter((name) => names.includes(name));
  if (named.length === 0 || named.length === all.length) return notice;
  const more = named.length > MOST_NAMED ? ` and ${named.length - MOST_NAMED} more` : "";
  return `${named.slice(0, MOST_NAMED).join(", ")}${more}: ${notice}`;
}

function describeScale({
  faithful,
  scale,
  pagesPerBlock,
  fullPagesPerBlock,
}: DriveFigures): string[][] {
  if (scale === 1) return [];
  const erases =
    pagesPerBlock === fullPagesPerBlock
      ? ""
      : `; a block here is ${pagesPerBlock}/${fullPagesPerBlock} of one on the full board, so it is erased more often`;
  const kind = faithful ? "a faithful model" : "NOT a faithful model";
  return [
    ["scale", `${kind}, at 1:${scale < 10 ? scale.toFixed(1) : formatCount(scale)}${erases}`],
  ];
}
