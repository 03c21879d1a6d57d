// Reruns the studies in docs/streams.md.
import { join } from "node:path";
import { compare, type CompareOptions, type Report, trainAllocator } from "../../index";
import { meanOf } from "../../ml/statistics";
import { formatBytes } from "../../sim/units";
import { scratchDirectory } from "../real-traces";
import { formatRatio, printTable, runStudies } from "../study";
import { jobFile, NO_SUSPEND, runMix } from "./mixes";
import { lending, protect } from "./protect";

/** Training draws its seeds at random from 2^31. */
const SEEDS = [201, 202, 203, 204];
const named = (...allocators: string[]): Record<string, { allocator: string }> =>
  Object.fromEntries(allocators.map((allocator) => [allocator, { allocator }]));
const STILL = { allocator: "rlalloc-paper", "rlalloc.learning": false };
const LEARNING = {
  "no-learning": STILL,
  "random-actions": { ...STILL, "rlalloc.actions": "random" },
};

/** Throughput is the geometric mean of the streams', or starving the writers would pay. */
const FIGURES: Record<string, (report: Report) => number> = {
  "IOPS a stream": ({ tenants }) =>
    Math.exp(meanOf(tenants.map(({ host }) => Math.log(host.iops)))),
  "read p99, µs": ({ latencyUs }) => latencyUs.read.p99,
  "read p99.9, µs": ({ latencyUs }) => latencyUs.read.p999,
  "write p99, µs": ({ latencyUs }) => latencyUs.write.p99,
  amplification: (report) => report.writeAmplification,
};

function printMix(reports: Record<string, Report>): void {
  const [{ tenants, drive }] = Object.values(reports);
  console.log(
    `${tenants.map(({ name }) => name).join(", ")} on ${formatBytes(drive.capacityBytes)}\n`,
  );
  printTable([
    ["allocator", ...Object.keys(FIGURES), "chip activity", "faithful"],
    ...Object.entries(reports).map(([name, report]) => [
      name,
      ...Object.values(FIGURES).map((figure) =>
        figure(report).toFixed(figure(report) < 100 ? 2 : 0),
      ),
      `${(100 * report.dieBusyShare).toFixed(0)}%`,
      String(report.drive.faithful),
    ]),
  ]);
}

/** The first contender against each of the others, mix by mix. */
function printRatios(mixes: readonly Record<string, Report>[]): void {
  const [first, ...others] = Object.keys(mixes[0]);
  printTable([
    [`${first} against`, ...Object.keys(FIGURES)],
    ...others.map((other) => [
      other,
      ...Object.values(FIGURES).map((figure) =>
        formatRatio(
          mixes.map((mix) => figure(mix[first])),
          mixes.map((mix) => figure(mix[other])),
        ),
      ),
    ]),
  ]);
}

/** Mixes of as many streams as each count, with nobody protected. */
async function compareOn(
  streamCounts: readonly number[],
  contenders: Parameters<typeof runMix>[2],
  options?: CompareOptions,
): Promise<void> {
  const mixes = [];
  for (const [index, streams] of streamCounts.entries()) {
    mixes.push(await runMix(streams, SEEDS[index], contenders, options));
    printMix(mixes[index]);
  }
  if (mixes.length > 1) printRatios(mixes);
}

/** Trains the built-in network again, to have it as it was before pruning. */
async function compression(): Promise<void> {
  const [out, uncompressed] = ["small", "whole"].map((name) => join(scratchDirectory(), name));
  const { modelBytes, uncompressedBytes } = await trainAllocator({ out, uncompressed });
  console.log(`${modelBytes} bytes, from ${uncompressedBytes}\n`);
  const mixes = [];
  for (const seed of SEEDS) {
    mixes.push({
      ...(await runMix(2, seed, { pruned: STILL }, { allocatorModel: out })),
      ...(await runMix(2, seed, { whole: STILL }, { allocatorModel: uncompressed })),
    });
  }
  printRatios(mixes);
}

/** Two tenants write 4 KiB at random. The hot one does 90% of the writes, within a small part of the drive. */
async function hotAndCold(): Promise<void> {
  const writer = (name: string, options: string): string =>
    jobFile(name, `rw=randwrite bs=4k io_submit_mode=offload ${options}`);
  const rows = [];
  for (const hotPercent of [1, 5, 20]) {
    const { runs } = await compare(
      [writer("hot", `size=${2 * hotPercent}% rate_iops=4500`), writer("cold", "rate_iops=500")],
      {
        capacity: "model",
        precondition: "steady",
        warmup: "steady",
        onNotice: (notice) => console.error(notice),
        sweep: { "gc.victim": ["greedy", "cost-benefit"], "host.streams": [false, true] },
      },
    );
    const cells = [0, 2].map((first) => {
      const [one, two] = [runs[first].writeAmplification, runs[first + 1].writeAmplification];
      return `${one.toFixed(2)} to ${two.toFixed(2)}, ${(100 * (two / one - 1)).toFixed(0)}%`;
    });
    rows.push([`${hotPercent}%`, ...cells]);
  }
  printTable([["hot data", "greedy", "cost-benefit"], ...rows]);
}

runStudies({
  sharing: () => compareOn([2, 2, 4], named("rlalloc", "shared")),
  protect,
  lending,
  paper: () =>
    compareOn([4], named("rlalloc-paper", "static", "dynamic", "shared"), {
      set: { ...NO_SUSPEND, "flash.pages": 64 },
    }),
  learning: () => compareOn([2, 2, 2, 2], { ...named("rlalloc-paper"), ...LEARNING }),
  "hot-cold": hotAndCold,
  compression,
});
