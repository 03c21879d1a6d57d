import { openWorkloads } from "../../host/catalog/open-workload";
import { ArrayRun } from "../../lab/array/array-run";
import { type Policy, preparePolicy } from "../../lab/array/policies";
import { type ArrayPlan, resolveArray } from "../../lab/array/resolve";
import type { ArrayOptions, ArrayReport } from "../../lab/array/types";
import { meanOf, sumOf } from "../../ml/statistics";
import { finish } from "../../sim/steps";
import { EXCERPT_SETTINGS } from "../real-traces";
import { formatRatio, printTable } from "../study";
import { oracleRouter } from "./oracle";

export interface Contender {
  readonly policy: Policy | "oracle";
  readonly hedges?: boolean;
}

export const CONTENDERS: Readonly<Record<string, Contender>> = {
  baseline: { policy: "baseline" },
  c3: { policy: "c3" },
  "shorter-queue": { policy: "shorter-queue" },
  "shorter-queue, hedged": { policy: "shorter-queue", hedges: true },
  "forecast, not hedged": { policy: "forecast" },
  forecast: { policy: "forecast", hedges: true },
};

/** Nothing is trained beforehand, so the whole of each excerpt is measured. */
async function measure(plan: ArrayPlan, { policy, hedges }: Contender): Promise<ArrayReport> {
  const settings = { ...plan.settings, "admission.hedges": hedges ? "both" : "neither" } as const;
  const schooling = { reads: [], model: undefined, settings, seed: plan.seed };
  const start = policy === "oracle" ? oracleRouter : finish(preparePolicy(policy, schooling));
  const run = new ArrayRun(plan, await plan.configureAfresh());
  finish(run.run(0, () => (run.steering.router = start(run, []))));
  return run.report("", []);
}

/** By contender, and then by pair. */
export async function runContenders(
  pairs: readonly string[][],
  options: ArrayOptions,
  contenders = CONTENDERS,
): Promise<Record<string, ArrayReport[]>> {
  const warmed = await resolveArray(pairs[0], {
    ...options,
    set: { ...EXCERPT_SETTINGS, ...options.set },
  });
  const results: Record<string, ArrayReport[]> = {};
  for (const [seed, names] of pairs.entries()) {
    for (const [name, contender] of Object.entries(contenders)) {
      const workloads = openWorkloads(names, warmed.settings);
      (results[name] ??= []).push(await measure({ ...warmed, workloads, seed }, contender));
    }
  }
  return results;
}

export function showContenders(results: Readonly<Record<string, readonly ArrayReport[]>>): void {
  const latenciesUs = (name: string, key: "mean" | "p99"): number[] =>
    results[name].map(({ latencyUs }) => latencyUs.read[key]);
  const yardsticks = ["shorter-queue", "c3"];
  printTable([
    [
      "policy",
      "mean, µs",
      "p99, µs",
      ...yardsticks.map((name) => `against ${name}`),
      "extra reads",
    ],
    ...Object.entries(results).map(([name, reports]) => {
      const totalOf = (key: "reads" | "hedges"): number =>
        sumOf(reports.map(({ admission }) => admission[key]));
      return [
        name,
        ...(["mean", "p99"] as const).map((key) =>
          Math.exp(meanOf(latenciesUs(name, key).map(Math.log))).toFixed(0),
        ),
        ...yardsticks.map((other) =>
          other === name ? "" : formatRatio(latenciesUs(name, "mean"), latenciesUs(other, "mean")),
        ),
        `${((100 * totalOf("hedges")) / totalOf("reads")).toFixed(0)}%`,
      ];
    }),
  ]);
}
