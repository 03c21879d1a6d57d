// Scale models beside a large drive.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Report, run, type RunOptions } from "../../index";
import { formatBytes, formatCount } from "../../sim/units";
import { printTable, runStudies } from "../study";

/** Large enough to be faithful with whole blocks, so that no yardstick shares the models' short ones. */
const LARGE = {
  ls2088a: { capacity: "32GiB", set: { "flash.pages": 256 } },
  "tlc-datacenter": { capacity: "96GiB", set: { "flash.pages": 576 } },
} as const;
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

async function runLoad(
  [job, tenants]: (typeof LOADS)[string],
  options: RunOptions,
): Promise<Report> {
  const directory = mkdtempSync(join(tmpdir(), "nandlab-scale-"));
  try {
    const path = join(directory, "job.fio");
    writeFileSync(path, `[job] ioengine=libaio iodepth=32 ${job}`.replaceAll(" ", "\n"));
    const warmed = { ...options, precondition: "steady", warmup: "steady" } as const;
    return await run(Array<string>(tenants).fill(path), warmed);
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

async function boardTable(board: keyof typeof LARGE): Promise<void> {
  const rows = [];
  for (const [name, load] of Object.entries(LOADS)) {
    const model = await runLoad(load, { board, capacity: "model" });
    const large = await runLoad(load, { board, ...LARGE[board] });
    const { capacityBytes, faithful } = model.drive;
    rows.push([name, formatBytes(capacityBytes), String(faithful), ...cellsOf(model, large)]);
    console.error(rows.at(-1)?.join(" "));
  }
  printTable([["load", "model", "faithful", ...Object.keys(FIGURES)], ...rows]);
}

async function sizeTable(): Promise<void> {
  const set = { "buffer.size": "2MiB", "cache.size": 0 };
  const runs: Report[] = [];
  for (const capacity of ["64MiB", "256MiB", "1GiB", "model"])
    runs.push(await runLoad([MIXED, 1], { capacity, set }));
  runs.push(await runLoad([MIXED, 1], { ...LARGE.ls2088a, set: { ...set, ...LARGE.ls2088a.set } }));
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
