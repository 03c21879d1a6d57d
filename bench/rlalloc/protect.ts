// Read targets, on synthetic jobs that neither the rule nor the network was made with.
import type { Report } from "../../index";
import { meanOf } from "../../ml/statistics";
import { formatRatio, printTable } from "../study";
import { jobFile, NO_SUSPEND, runContenders } from "./mixes";

const ALLOCATORS = ["shared", "static", "isolate", "rlalloc"];
const pacedReader = (options = ""): string =>
  jobFile("reader", `rw=randread bs=4k iodepth=64 rate_iops=10000 rate_process=poisson ${options}`);
const writer = (options: string): string => jobFile("writer", `rw=randwrite ${options}`);

/** The first workload is protected. */
const MIXES: Record<string, () => string[]> = {
  "10,000 skewed reads a second, beside jesd219": () => [
    pacedReader("random_distribution=zipf:0.8"),
    "jesd219",
  ],
  "32 KiB reads at depth 1, beside 16 KiB writes": () => [
    jobFile("reader", "rw=randread bs=32k iodepth=1"),
    writer("bs=16k iodepth=64"),
  ],
  "10,000 reads a second, beside two writers": () => [
    pacedReader(),
    writer("bs=8k iodepth=128"),
    jobFile("logger", "rw=write bs=64k iodepth=4 rate=20m"),
  ],
  "like-web2, which writes too, beside 8 KiB writes": () => [
    "like-web2",
    writer("bs=8k iodepth=128"),
  ],
};

const tailUsOf = ({ tenants }: Report): number => tenants[0].latencyUs.read.p999;
const othersBytesPerSecondOf = ({ tenants }: Report): number =>
  Math.exp(meanOf(tenants.slice(1).map(({ host }) => Math.log(host.bytesPerSecond))));

function printRows(rows: readonly (readonly [string, Record<string, Report>])[]): void {
  printTable([
    ["case", "allocator", "read p99.9, µs", "met", "others, MB/s", "own chips", "faithful"],
    ...rows.flatMap(([name, reports]) =>
      Object.entries(reports).map(([allocator, report]) => [
        name,
        allocator,
        tailUsOf(report).toFixed(0),
        String(report.tenants[0].protection?.isMet),
        (othersBytesPerSecondOf(report) / 1e6).toFixed(1),
        String(report.tenants[0].protection?.ownChips),
        String(report.drive.faithful),
      ]),
    ),
  ]);
}

function contenders(allocators: readonly string[], set = {}): Parameters<typeof runContenders>[1] {
  return Object.fromEntries(allocators.map((allocator) => [allocator, { allocator, ...set }]));
}

export async function protect(): Promise<void> {
  const mixes: Record<string, Report>[] = [];
  for (const [name, workloads] of Object.entries(MIXES)) {
    const options = { protect: ["1=450us"], seed: 301 + mixes.length };
    mixes.push(await runContenders(workloads(), contenders(ALLOCATORS, NO_SUSPEND), options));
    printRows([[name, mixes[mixes.length - 1]]]);
  }
  const ratioOf = (figure: (report: Report) => number, one: string, other: string): string =>
    formatRatio(...([one, other].map((name) => mixes.map((mix) => figure(mix[name]))) as [[], []]));
  printTable([
    ["allocator", "p99.9 under shared, over its own", "others' throughput over static's"],
    ...["isolate", "rlalloc"].map((name) => [
      name,
      ratioOf(tailUsOf, "shared", name),
      ratioOf(othersBytesPerSecondOf, name, "static"),
    ]),
  ]);
}

/** Where chips are not needed, or not always. The drive is 60% full, so that a lent chip has room. */
export async function lending(): Promise<void> {
  const pauses = "thinktime=1s thinktime_blocks=2000";
  const cases: Record<string, { reader?: string; target?: string; warmup?: string; set?: object }> =
    {
      "a target of 450 µs": {},
      "the reader stops after a second": { reader: "runtime=1" },
      "it reads for 0.2 s in every 1.2": { reader: pauses },
      "the same, after its first pauses": { reader: pauses, warmup: "3s" },
      "a target of 4.5 ms": { target: "4500us" },
      "a target of 10 ms": { target: "10ms" },
      "a target of 1 ms, with suspend": { target: "1ms", set: {} },
    };
  for (const [name, one] of Object.entries(cases)) {
    const { reader = "", target = "450us", warmup = "0s", set = NO_SUSPEND } = one;
    const reports = await runContenders(
      [pacedReader(`size=60% ${reader}`), writer("bs=16k iodepth=128 size=60%")],
      contenders(["shared", "isolate", "rlalloc"], set),
      { protect: [`1=${target}`], fill: "60%", warmup, duration: "10s", seed: 311 },
    );
    printRows([[name, reports]]);
  }
}
