import { barChart, type Chart, lineChart } from "../../report/charts";
import { describeSetup, formatLatency } from "../../report/describe";
import { describeRatio, LEAST_CHANGE, limitingNotices, listInWords } from "../../report/finding";
import type { Page } from "../../report/page";
import type { Latency } from "../../report/report";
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
    ...[admission.reroutes, admission.hedges].map(
      (count) => `${((100 * count) / Math.max(1, admission.reads)).toFixed(1)}%`,
    ),
    ...(verified
      ? [host.verifyFailures === 0 ? "all right" : `${formatCount(host.verifyFailures)} WRONG`]
      : []),
  ]);
  const header = [
    "policy",
    "reads",
    "mean",
    ...Object.values(PERCENTILES),
    "sent on",
    "sent twice",
  ];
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

const ACCURACY_NOTE =
  "The share of a drive's reads that it rightly called fast or slow. Higher is better, and a fall brings retraining.";

export function findingOfArray(runs: readonly ArrayReport[]): string {
  const [first] = runs;
  const readOf = ({ latencyUs }: ArrayReport): Latency => latencyUs.read;
  const best = runs.reduce((a, b) => (readOf(b).mean < readOf(a).mean ? b : a));
  const [mean, p99] = [readOf(best).mean, readOf(best).p99].map(formatLatency);
  if (runs.length === 1)
    return `Under ${best.name}, the mean read takes ${mean}, and the p99 is ${p99}.`;
  if (readOf(best).mean > (1 - LEAST_CHANGE) * readOf(first).mean)
    return `No policy makes the mean read 2% faster than ${first.name}, under which it takes ${formatLatency(readOf(first).mean)}.`;
  const changes = (["mean", "p99"] as const).map((key) =>
    describeRatio(readOf(best)[key] / readOf(first)[key], ["lower", "higher"], key),
  );
  return `${best.name} has the lowest mean read latency, ${mean}, with a p99 of ${p99}. Beside ${first.name}, that is ${listInWords(changes)}.`;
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
  const notices = [...new Set(runs.flatMap((run) => run.notices))];
  return {
    title: runs[0].tenants.map(({ name }) => name).join(" + "),
    finding: [findingOfArray(runs), ...limitingNotices(notices)],
    facts: describeDrives(runs),
    sections: [
      {
        title: "Policies",
        notes: [
          "Each policy ran the same requests on the same drives. The latencies are those of reads, and lower is better.",
          '"Sent on" is the share of reads that the policy moved to another drive. Those "sent twice" got a second copy, which is extra work for the drives.',
        ],
        table: policyTable(runs),
        charts: windows.length === 0 ? charts : [...charts, { ...accuracy, note: ACCURACY_NOTE }],
      },
      ...(notices.length > 0 ? [{ title: "Notices", notes: notices }] : []),
    ],
  };
}
