import { barChart, type Chart, lineChart } from "../../report/charts";
import { describeSetup, formatLatency } from "../../report/describe";
import type { Page } from "../../report/page";
import { formatCount } from "../../sim/units";
import type { ArrayReport } from "./types";

export const PERCENTILES = { p50: "p50", p99: "p99", p999: "p99.9", p9999: "p99.99" } as const;

export function describeDrives(runs: readonly ArrayReport[]): string[][] {
  const [{ drives }] = runs;
  const kinds = new Set(drives.map(({ board, firmware }) => `${board} with ${firmware}`));
  return [["drives", `${drives.length}: ${[...kinds].join(", ")}`], ...describeSetup(runs)];
}

export function policyTable(runs: readonly ArrayReport[]): string[][] {
  const [{ verified }] = runs;
  const rows = runs.map(({ name, host, latencyUs: { read }, admission }) => [
    name,
    formatCount(host.reads),
    ...[read.mean, read.p50, read.p99, read.p999, read.p9999].map(formatLatency),
    `${((100 * (admission.reroutes + admission.hedges)) / Math.max(1, admission.reads)).toFixed(1)}%`,
    ...(verified
      ? [host.verifyFailures === 0 ? "all right" : `${formatCount(host.verifyFailures)} WRONG`]
      : []),
  ]);
  const header = ["policy", "reads", "mean", ...Object.values(PERCENTILES), "sent on"];
  return [[...header, ...(verified ? ["verified"] : [])], ...rows];
}

/** `latenciesUs` has the mean and each of PERCENTILES, by policy. */
export function latencyCharts(
  latenciesUs: ReadonlyMap<string, Readonly<Record<"mean" | keyof typeof PERCENTILES, number>>>,
): Chart[] {
  const keys = Object.keys(PERCENTILES) as (keyof typeof PERCENTILES)[];
  return [
    barChart(
      "Mean read latency",
      "µs",
      [...latenciesUs.keys()],
      [{ name: "mean", data: [...latenciesUs.values()].map(({ mean }) => mean) }],
    ),
    lineChart(
      "Tail latency of reads",
      { name: "percentile", labels: Object.values(PERCENTILES) },
      { name: "µs", isLog: true },
      [...latenciesUs].map(([name, own]) => ({ name, data: keys.map((key) => own[key]) })),
    ),
  ];
}

export function describeArray(runs: readonly ArrayReport[]): Page {
  const windows = runs.flatMap(({ admission }) => admission.windows);
  const accuracy = lineChart(
    "Heimdall's accuracy in each window",
    { name: "simulated time, s" },
    { name: "share of reads" },
    [...new Set(windows.map(({ drive }) => drive))].map((drive) => ({
      name: `drive ${drive}`,
      data: windows.filter((one) => one.drive === drive).map((one) => [one.seconds, one.accuracy]),
    })),
  );
  const charts = latencyCharts(new Map(runs.map(({ name, latencyUs }) => [name, latencyUs.read])));
  return {
    title: runs[0].tenants.map(({ name }) => name).join(" + "),
    facts: describeDrives(runs),
    sections: [
      {
        title: "Policies",
        table: policyTable(runs),
        charts: windows.length === 0 ? charts : [...charts, accuracy],
      },
    ],
  };
}
