// Scale models beside a large drive.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compare, type CompareOptions, type Report } from "../../index";
import { formatBytes, formatCount } from "../../sim/units";
import { printTable, runStudies } from "../study";

const LARGE = "32GiB";
const RANDOM = "bs=4k norandommap";
const MIXED = `rw=randrw rwmixread=70 ${RANDOM} io_size=80%`;
/** Each measures about as many writes as take the flash round once. */
const LOADS: Readonly<Record<string, readonly [options: string, tenants: number]>> = {
  uniform: [`rw=randwrite ${RANDOM} io_size=30%`, 1],
  "Zipf 0.9": [`rw=randwrite ${RANDOM} random_distribution=zipf:0.9 io_size=60%`, 1],
  sequential: ["rw=write bs=128k io_size=100%", 1],
  "70/30": [MIXED, 1],
  "four streams": [`rw=randwrite ${RANDOM} io_size=30%`, 4],
};
const FIGURES: Readonly<Record<string, (report: Report) => number>> = {
  IOPS: ({ host }) => host.iops,
  amplification: (report) => report.writeAmplification,
  "mean, µs": ({ latencyUs }) => latencyUs.all.mean,
  "read p99, µs": ({ latencyUs }) => latencyUs.read.p99,
  "write p99, µs": ({ latencyUs }) => latencyUs.write.p99,
};

/** The last capacity is the yardstick. */
async function runSizes(
  [job, tenants]: (typeof LOADS)[string],
  capacity: readonly string[],
  options: CompareOptions,
): Promise<readonly Report[]> {
  const directory = mkdtempSync(join(tmpdir(), "nandlab-scale-"));
  try {
    const path = join(directory, "job.fio");
    writeFileSync(path, `[job] ioengine=libaio iodepth=32 ${job}`.replaceAll(" ", "\n"));
    const all = {
      ...options,
      sweep: { capacity },
      precondition: "steady",
      warmup: "steady",
    } as const;
    return (await compare(Array<string>(tenants).fill(path), all)).runs;
  } finally {
    rmSync(directory, { recursive: true });
  }
}

/** Each figure, and how far it is from the large drive's. */
function cellsOf(report: Report, large: Report): string[] {
  return Object.values(FIGURES).map((figure) => {
    if (figure(large) === 0) return "";
    const shown = figure(report);
    const percent = 100 * (figure(report) / figure(large) - 1);
    const change = report === large ? "" : ` (${percent > 0 ? "+" : ""}${percent.toFixed(1)}%)`;
    return `${shown < 100 ? shown.toFixed(2) : formatCount(shown)}${change}`;
  });
}

async function boardTable(board: string): Promise<void> {
  const rows = [];
  for (const [name, load] of Object.entries(LOADS)) {
    const [model, large] = await runSizes(load, ["model", LARGE], { board });
    const { capacityBytes, faithful } = model.drive;
    rows.push([name, formatBytes(capacityBytes), String(faithful), ...cellsOf(model, large)]);
    console.error(rows.at(-1)?.join(" "));
  }
  printTable([["load", "model", "faithful", ...Object.keys(FIGURES)], ...rows]);
}

async function sizeTable(): Promise<void> {
  const set = { "buffer.size": "2MiB", "cache.size": 0 };
  const runs = await runSizes([MIXED, 1], ["64MiB", "256MiB", "1GiB", "model", LARGE], { set });
  printTable([
    ["capacity", "faithful", ...Object.keys(FIGURES)],
    ...runs.map((report) => [
      formatBytes(report.drive.capacityBytes),
      String(report.drive.faithful),
      ...cellsOf(report, runs[runs.length - 1]),
    ]),
  ]);
}

runStudies({
  ls2088a: () => boardTable("ls2088a"),
  "tlc-datacenter": () => boardTable("tlc-datacenter"),
  sizes: sizeTable,
});
