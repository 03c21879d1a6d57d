// Scale models beside a large drive, and warming by formula beside real writes.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Report, run, type RunOptions } from "../../index";
import { meanOf } from "../../ml/statistics";
import { formatBytes, formatCount } from "../../sim/units";
import { printTable, runStudies } from "../study";

/** Large enough to be faithful with whole blocks, so that no yardstick shares the models' short ones. */
const LARGE = {
  ls2088a: { capacity: "32GiB", set: { "flash.pages": 256 } },
  "tlc-datacenter": { capacity: "96GiB", set: { "flash.pages": 576 } },
} as const;
const WARMING_SEEDS = 5;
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

async function runJob(job: string, tenants: number, options: RunOptions): Promise<Report> {
  const directory = mkdtempSync(join(tmpdir(), "nandlab-scale-"));
  try {
    const path = join(directory, "job.fio");
    writeFileSync(path, `[global] ioengine=libaio iodepth=32 ${job}`.replaceAll(" ", "\n"));
    return await run(Array<string>(tenants).fill(path), { ...options, precondition: "steady" });
  } finally {
    rmSync(directory, { recursive: true });
  }
}

function runLoad([job, tenants]: (typeof LOADS)[string], options: RunOptions): Promise<Report> {
  return runJob(`[job] ${job}`, tenants, { ...options, warmup: "steady" });
}

function changeOf(value: number, baseline: number): string {
  return `${value > baseline ? "+" : ""}${(100 * (value / baseline - 1)).toFixed(1)}%`;
}

/** Each figure, and how far it is from the large drive's. */
function cellsOf(report: Report, large: Report): string[] {
  return Object.values(FIGURES).map((figure) => {
    if (figure(large) === 0) return "";
    const shown = figure(report);
    const change = report === large ? "" : ` (${changeOf(shown, figure(large))})`;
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

/** The last phase only keeps the drive's emptying out of the others. */
async function warmingTable(): Promise<void> {
  const phases = ["1s", "4s", "15s", "1ms"].map((time) => `[${time}] stonewall runtime=${time}`);
  const job = `rw=randrw rwmixread=70 ${RANDOM} time_based ${phases.join(" ")}`;
  const drives: Record<string, RunOptions> = {
    "ls2088a, 16 GiB": { capacity: "16GiB" },
    "tlc-datacenter, 32 GiB": { board: "tlc-datacenter", capacity: "32GiB" },
    "reference, bare": { board: "reference", firmware: "bare" },
    "multistream, model": { board: "multistream", firmware: "multistream", capacity: "model" },
  };
  const figures: ((phase: Report["phases"][number]) => number)[] = [
    (phase) => phase.writeAmplification,
    ({ latencyUs }) => latencyUs.all.mean,
    ({ latencyUs }) => latencyUs.all.p99,
  ];
  const rows = [];
  for (const [name, options] of Object.entries(drives)) {
    const runs = { formula: [] as Report[], writes: [] as Report[] };
    for (let seed = 1; seed <= WARMING_SEEDS; seed++) {
      for (const [way, reports] of Object.entries(runs))
        reports.push(await runJob(job, 1, { ...options, seed, set: { "host.warming": way } }));
    }
    for (const [phase, seconds] of ["1", "2 to 5", "6 to 20"].entries()) {
      const cells = figures.map((figure) => {
        const [laid, written] = Object.values(runs).map((reports) =>
          reports.map((report) => figure(report.phases[phase])),
        );
        const rangeShare = (Math.max(...written) - Math.min(...written)) / meanOf(written);
        return `${changeOf(meanOf(laid), meanOf(written))} (${(100 * rangeShare).toFixed(1)}%)`;
      });
      rows.push([name, seconds, ...cells]);
    }
  }
  printTable([["drive", "seconds", "amplification", "mean latency", "p99"], ...rows]);
}

runStudies({
  ls2088a: () => boardTable("ls2088a"),
  "tlc-datacenter": () => boardTable("tlc-datacenter"),
  sizes: sizeTable,
  warming: warmingTable,
});
