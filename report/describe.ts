import { formatBytes, formatRounded, NS_PER_SECOND, NS_PER_US, TIME } from "../sim/units";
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
  const rowsOf = ({ drive, tenants, precondition }: Report): string[][] => {
    const sparePercent = (100 * (1 - drive.capacityBytes / drive.rawBytes)).toFixed(1);
    return [
      ...tenants.map(({ name, load }) => ["workload", `${name} (${load})`]),
      [
        "board",
        `${drive.board}, ${formatBytes(drive.capacityBytes)} exposed, ${sparePercent}% spare`,
      ],
      ["flash", describeFlash(drive)],
      ["start", `precondition ${precondition}, ${seedText}`],
    ];
  };
  const unique = new Map(reports.flatMap(rowsOf).map((row) => [row.join(), row]));
  const sources = new Set(reports.flatMap(({ tenants }) => tenants.map(({ content }) => content)));
  if (sources.size > 1) sources.delete("none");
  return [...unique.values(), ["content", [...sources].join(", ")]];
}
