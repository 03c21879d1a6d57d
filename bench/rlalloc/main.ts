// Reruns the studies in docs/streams.md.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { compare, trainAllocator } from "../../index";
import { withRunner } from "../../lab/jobs/job-runner";
import { meanOf } from "../../ml/statistics";
import { barChart, type Chart, lineChart } from "../../report/charts";
import type { Section } from "../../report/page";
import { scratchDirectory } from "../real-traces";
import { formatEstimate, formatRatio, printTable, runStudies, writePage } from "../study";
import { type Contender, DEPTH, LOAD_SHARE, type MixKind, type Outcome, runMixes } from "./mixes";

const STREAM_COUNTS = [2, 4, 8, 12, 16, 20];
const ALLOCATORS: Record<string, Contender> = Object.fromEntries(
  ["shared", "static", "dynamic", "rlalloc"].map((name) => [name, { set: { allocator: name } }]),
);

type Outcomes = Record<string, Outcome>;

/** By seed. */
const FIGURES: Record<string, (outcome: Outcome) => number[]> = {
  "thousand IOPS": ({ closed }) => closed.map(({ host }) => host.iops / 1000),
  "p99 ms": ({ open }) => open.map(({ latencyUs }) => latencyUs.all.p99 / 1000),
  "p99.9 ms": ({ open }) => open.map(({ latencyUs }) => latencyUs.all.p999 / 1000),
  "chip activity %": ({ closed }) => closed.map(({ dieBusyShare }) => 100 * dieBusyShare),
  "thousand conflicts": ({ open }) => open.map(({ counters }) => counters.streamConflicts / 1000),
  "GC count": ({ closed }) => closed.map(({ counters }) => counters.groupsCollected),
};
const HEADLINES = Object.keys(FIGURES).slice(0, 3);

/** Pooled over all the mixes, pair by pair. */
function ratioTable(all: readonly Outcomes[], pairs: readonly string[][]): string[][] {
  const pooled = (name: string, figure: string): number[] =>
    all.flatMap((outcomes) => FIGURES[figure](outcomes[name]));
  return [
    ["ratio", "throughput", "p99", "p99.9"],
    ...pairs.map(([name, baseline]) => [
      `${name} / ${baseline}`,
      ...HEADLINES.map((figure) => formatRatio(pooled(name, figure), pooled(baseline, figure))),
    ]),
  ];
}

/** Of the first seed's mix. */
function byStream(outcomes: Outcomes): Section {
  const { tenants } = outcomes.static.closed[0];
  const chart = (
    title: string,
    unit: string,
    figure: (one: Outcome, stream: number) => number,
  ): Chart =>
    barChart(
      title,
      unit,
      tenants.map(({ name }) => name),
      Object.entries(outcomes).map(([name, outcome]) => ({
        name,
        data: tenants.map((_, stream) => figure(outcome, stream)),
      })),
      "grouped",
    );
  return {
    title: `Each of ${tenants.length} streams, in the first mix`,
    charts: [
      chart("Throughput", "IOPS", ({ closed }, stream) => closed[0].tenants[stream].host.iops),
      chart("p99", "µs", ({ open }, stream) => open[0].tenants[stream].latencyUs.all.p99),
      chart("p99.9", "µs", ({ open }, stream) => open[0].tenants[stream].latencyUs.all.p999),
    ],
  };
}

async function sweep(kind: MixKind, page: string): Promise<void> {
  const all = await withRunner({}, (runner) =>
    Promise.all(STREAM_COUNTS.map((streams) => runMixes(runner, kind, streams, ALLOCATORS))),
  );
  const table = [
    ["streams", "allocator", ...Object.keys(FIGURES)],
    ...all.flatMap((outcomes, index) =>
      Object.entries(outcomes).map(([name, outcome]) => [
        String(STREAM_COUNTS[index]),
        name,
        ...Object.values(FIGURES).map((figure) => formatEstimate(figure(outcome), 1)),
      ]),
    ),
  ];
  const ratios = ratioTable(
    all,
    ["static", "dynamic", "shared"].map((baseline) => ["rlalloc", baseline]),
  );
  [table, ratios].forEach(printTable);
  const charts = Object.entries(FIGURES).map(([title, figure]) =>
    lineChart(
      title,
      { name: "streams" },
      { name: title, isLog: title.endsWith("ms") },
      Object.keys(ALLOCATORS).map((name) => ({
        name,
        data: all.map((outcomes, index) => [STREAM_COUNTS[index], meanOf(figure(outcomes[name]))]),
      })),
    ),
  );
  writePage(page, {
    title: `allocators, on mixes of ${kind}`,
    facts: [
      ["throughput", `closed loop, depth ${DEPTH} for each stream`],
      ["tails", `open loop, at ${LOAD_SHARE} of static's throughput`],
    ],
    sections: [
      { title: "In short", table: ratios, charts },
      ...all.map(byStream),
      { title: "Means of 5 seeds, with 95% confidence intervals", table },
    ],
  });
}

async function compareAt(
  streamCounts: readonly number[],
  others: Record<string, Contender>,
  first: string,
): Promise<void> {
  const contenders = { static: ALLOCATORS.static, ...others };
  const all = await withRunner({}, (runner) =>
    Promise.all(
      (["stand-ins", "real traces"] as const).flatMap((kind) =>
        streamCounts.map((streams) => runMixes(runner, kind, streams, contenders)),
      ),
    ),
  );
  const rest = Object.keys(others).filter((name) => name !== first);
  printTable(
    ratioTable(
      all,
      rest.map((name) => [first, name]),
    ),
  );
}

function learning(): Promise<void> {
  const still = { allocator: "rlalloc", "rlalloc.learning": false };
  return compareAt(
    [4, 8, 16],
    {
      trained: ALLOCATORS.rlalloc,
      random: { set: { ...still, "rlalloc.actions": "random" } },
      untrained: { set: { ...still, "rlalloc.actions": "untrained" } },
      "no online learning": { set: still },
    },
    "trained",
  );
}

/** Trains the built-in network again, to have it as it was before pruning. */
async function compression(): Promise<void> {
  const [out, uncompressed] = ["small", "whole"].map((name) => join(scratchDirectory(), name));
  const { modelBytes, uncompressedBytes } = await trainAllocator({ out, uncompressed });
  console.log(`${modelBytes} bytes, from ${uncompressedBytes}\n`);
  return compareAt(
    [8],
    {
      compressed: { ...ALLOCATORS.rlalloc, allocatorModel: out },
      uncompressed: { ...ALLOCATORS.rlalloc, allocatorModel: uncompressed },
    },
    "compressed",
  );
}

/** Two tenants write 4 KiB at random. The hot one does 90% of the writes, within a small part of the drive. */
async function hotAndCold(): Promise<void> {
  const jobFile = (name: string, options: string): string => {
    const path = join(scratchDirectory(), `${name}.fio`);
    const lines = `[job] rw=randwrite bs=4k norandommap time_based runtime=60 ${options}`;
    writeFileSync(path, lines.replaceAll(" ", "\n"));
    return path;
  };
  const rows = [];
  for (const hotPercent of [1, 5, 20]) {
    const { runs } = await compare(
      [jobFile("hot", `size=${2 * hotPercent}% rate_iops=4500`), jobFile("cold", "rate_iops=500")],
      {
        capacity: "256MiB",
        precondition: "steady",
        set: { "buffer.size": "256KiB" },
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
  "hot-cold": hotAndCold,
  "stand-ins": () => sweep("stand-ins", "rlalloc-stand-ins"),
  traces: () => sweep("real traces", "rlalloc-traces"),
  learning,
  compression,
});
