import { openWorkloads } from "../../host/catalog/open-workload";
import { array } from "../../lab/array/array";
import { latencyCharts, PERCENTILES } from "../../lab/array/page";
import { resolveArray } from "../../lab/array/resolve";
import { type ArrayOptions, type ArrayReport, POLICY_NAMES } from "../../lab/array/types";
import { meanOf } from "../../ml/statistics";
import { EXCERPT_SETTINGS } from "../real-traces";
import { formatRatio, printTable, writePage } from "../study";

export const NO_SUSPEND = { "scheduler.suspendPrograms": false, "scheduler.suspendErases": false };
const KEYS = ["mean", ...Object.keys(PERCENTILES)] as ("mean" | keyof typeof PERCENTILES)[];

/** By pair, and then by policy. The drives are warmed once. */
export async function runPairs(
  pairs: readonly string[][],
  set: ArrayOptions["set"],
  policy: ArrayOptions["policy"],
): Promise<(readonly ArrayReport[])[]> {
  const options = { policy, set: { ...EXCERPT_SETTINGS, ...set } };
  const warmed = await resolveArray(pairs[0], options);
  const results = [];
  for (const [seed, names] of pairs.entries()) {
    const workloads = openWorkloads(names, warmed.settings);
    results.push((await array(names, options, { ...warmed, workloads, seed })).runs);
  }
  return results;
}

export function meansUs(results: readonly (readonly ArrayReport[])[], name: string): number[] {
  return results.flatMap((runs) =>
    runs.filter((run) => run.name === name).map(({ latencyUs }) => latencyUs.read.mean),
  );
}

/** Latencies differ a hundredfold between pairs, so the means over pairs are geometric. */
export async function showPolicies(
  pairs: readonly string[][],
  set: ArrayOptions["set"],
  page: string,
): Promise<void> {
  const published = await runPairs(pairs, { ...set, "admission.asksNext": false }, ["heimdall"]);
  const results = (
    await runPairs(
      pairs,
      set,
      POLICY_NAMES.filter((name) => name !== "forecast"),
    )
  ).map((runs, pair) => [...runs, { ...published[pair][0], name: "heimdall as published" }]);
  const typical = new Map(
    results[0].map(({ name }, policy) => {
      const figures = KEYS.map((key) => [
        key,
        Math.exp(meanOf(results.map((runs) => Math.log(runs[policy].latencyUs.read[key])))),
      ]);
      return [name, Object.fromEntries(figures) as Record<(typeof KEYS)[number], number>];
    }),
  );
  const table = [
    ["policy", "mean µs", ...Object.values(PERCENTILES), "heimdall's mean against it"],
    ...[...typical].map(([name, figures]) => [
      name,
      ...KEYS.map((key) => figures[key].toFixed(0)),
      name === "heimdall" ? "" : formatRatio(meansUs(results, "heimdall"), meansUs(results, name)),
    ]),
  ];
  printTable(table);
  writePage(page, {
    title: "admission policies",
    facts: [["workloads", `${results.length} light-and-heavy pairs of real traces`]],
    sections: [{ title: "Geometric means over the pairs", table, charts: latencyCharts(typical) }],
  });
}
