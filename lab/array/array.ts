import {
  emptyLog,
  type IoLog,
  type Reads,
  readsOf,
  sliceReads,
} from "../../host/admission/read-log";
import { countBelow, quantile } from "../../ml/statistics";
import { parseAssertion, withAssertions } from "../../report/assertions";
import { writePage } from "../../report/page";
import { type TelemetryPlan, withBroker } from "../../rig/instruments/telemetry";
import { loadAdmission } from "../../rig/models/admission";
import { InputError } from "../../sim/errors";
import { pace } from "../../sim/steps";
import { countOf } from "../../sim/units";
import { checkRunOutputs, writeRunOutputs } from "../run/outputs";
import { resolveTelemetry } from "../run/resolve-telemetry";
import { ArrayRun } from "./array-run";
import { describeArray } from "./page";
import { LEAST_TRAINING_READS, openPolicy, type Policy, preparePolicy } from "./policies";
import { type ArrayPlan, resolveArray } from "./resolve";
import { type ArrayComparison, type ArrayOptions, type ArrayReport, POLICY_NAMES } from "./types";

/** Runs the workloads with no policy, and gives each drive's log. `onRead` sees each drive as a read is sent to it. */
export async function logBaseline(
  plan: ArrayPlan,
  onRead?: (run: ArrayRun, drive: number) => void,
): Promise<{ logs: IoLog[]; startNs: number }> {
  const run = new ArrayRun(plan, await plan.configureAfresh());
  const logs = run.steering.replicas.map((replica, drive) => {
    replica.onRead = (): void => onRead?.(run, drive);
    return (replica.log = emptyLog());
  });
  await pace(
    "logging",
    run.run(0, () => {}),
    plan.listeners,
  );
  return { logs, startNs: run.startNs };
}

/** Those before the moment, and complete by then. */
function before(reads: Reads, atNs: number): Reads {
  let end = 0;
  for (
    const last = countBelow(reads.submitsNs, atNs);
    end < last && reads.submitsNs[end] + reads.latenciesNs[end] <= atNs;
  )
    end++;
  return sliceReads(reads, 0, end);
}

/** A study passes `given`, so that its drives are warmed once. */
export async function array(
  workloads: string | readonly string[],
  options: ArrayOptions = {},
  given?: ArrayPlan,
): Promise<ArrayComparison> {
  return withBroker(resolveTelemetry(options), options, (telemetry) =>
    comparePolicies([workloads].flat(), options, given, telemetry),
  );
}

async function comparePolicies(
  names: readonly string[],
  options: ArrayOptions,
  given: ArrayPlan | undefined,
  telemetry: TelemetryPlan | undefined,
): Promise<ArrayComparison> {
  const { html, csv, assert } = options;
  const inputs = [names, options.board, options.firmware, options.policy];
  checkRunOutputs(inputs, { html, csv, assert, model: options.model });
  const policies: Policy[] = [];
  for (const source of new Set(options.policy?.length ? options.policy : POLICY_NAMES))
    policies.push(await openPolicy(source));
  if (options.model !== undefined && !policies.includes("heimdall"))
    throw new InputError("--model is for the policy heimdall. Add that, or leave it out.");
  const model = options.model === undefined ? undefined : loadAdmission(options.model);
  const plan = given ?? (await resolveArray(names, options));
  const trains =
    policies.includes("linnos") || (policies.includes("heimdall") && model === undefined);
  const { logs, startNs } =
    trains || policies.includes("hedging")
      ? await logBaseline(plan)
      : { logs: plan.warm.map(emptyLog), startNs: 0 };
  const all = logs.map((log) => readsOf(log));
  const timesNs = all.flatMap(({ submitsNs }) => [...submitsNs]);
  if (trains && timesNs.length < 2 * LEAST_TRAINING_READS) {
    throw new InputError(
      `the workloads have ${countOf(timesNs.length, "read")}, and learning from half of them takes ${2 * LEAST_TRAINING_READS}. Use longer ones, or leave linnos and heimdall out.`,
    );
  }
  const unmeasuredNs = trains ? quantile(timesNs, 0.5) - startNs : 0;
  if (trains)
    options.onNotice?.(
      "Models learn from the first half of the reads. Every policy is measured on the second.",
    );
  const schooling = {
    reads: trains ? all.map((reads) => before(reads, startNs + unmeasuredNs)) : all,
    model,
    settings: plan.settings,
    seed: plan.seed,
  };
  const runs: ArrayReport[] = [];
  for (const policy of policies) {
    const name = typeof policy === "string" ? policy : policy.name;
    const start = await pace(`training ${name}`, preparePolicy(policy, schooling), options);
    const run = new ArrayRun(plan, await plan.configureAfresh());
    const windows: ArrayReport["admission"]["windows"][number][] = [];
    const root = [options.driveName ?? [], name].flat().join(" ");
    const report = await run.published(telemetry && { ...telemetry, drive: root }, async () => {
      await pace(
        name,
        run.run(unmeasuredNs, () => (run.steering.router = start(run, windows))),
        options,
      );
      return run.report(name, windows);
    });
    for (const notice of new Set(report.notices))
      if (!runs.some(({ notices }) => notices.includes(notice))) options.onNotice?.(notice);
    runs.push(withAssertions(report, assert?.map(parseAssertion)));
  }
  writeRunOutputs({ csv }, { runs });
  if (html !== undefined) writePage(html, describeArray(runs));
  return { format: 1, runs };
}
