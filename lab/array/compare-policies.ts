import {
  emptyLog,
  type IoLog,
  type Reads,
  readsOf,
  sliceReads,
} from "../../host/admission/read-log";
import { countBelow, quantile } from "../../ml/statistics";
import { InputError } from "../../sim/errors";
import { countOf } from "../../sim/units";
import { withAssertions } from "../assertions";
import { renderPage } from "../export/page";
import { checkRunOutputs, writeRunOutputs } from "../outputs";
import { pace } from "../pacer";
import { writeFileWhole } from "../write-file";
import { describeArray } from "./array-page";
import { type ArrayPlan, planArray } from "./array-plan";
import { ArrayRun } from "./array-run";
import {
  type ArrayComparison,
  type ArrayOptions,
  type ArrayReport,
  POLICY_NAMES,
} from "./array-types";
import { loadAdmission } from "./model-file";
import { LEAST_TRAINING_READS, openPolicy, type Policy, preparePolicy } from "./policies";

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
    plan.options,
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

export async function comparePolicies(
  names: readonly string[],
  options: ArrayOptions,
  given?: ArrayPlan,
): Promise<ArrayComparison> {
  const { html, csv, assert } = options;
  checkRunOutputs(
    [
      ...names,
      ...[options.board, options.firmware, options.policy]
        .flat()
        .filter((one) => typeof one === "string"),
    ],
    { html, csv, assert, model: options.model },
  );
  const policies: Policy[] = [];
  for (const source of new Set(options.policy?.length ? options.policy : POLICY_NAMES))
    policies.push(await openPolicy(source));
  if (options.model !== undefined && !policies.includes("heimdall"))
    throw new InputError("--model is for the policy heimdall. Add that, or leave it out.");
  const model = options.model === undefined ? undefined : loadAdmission(options.model);
  const plan = given ?? (await planArray(names, options));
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
    settings: plan.configurations()[0].settings,
    seed: plan.seed,
  };
  const runs: ArrayReport[] = [];
  for (const policy of policies) {
    const name = typeof policy === "string" ? policy : policy.name;
    const start = await pace(`training ${name}`, preparePolicy(policy, schooling), options);
    const run = new ArrayRun(plan, await plan.configureAfresh());
    const windows: ArrayReport["admission"]["windows"][number][] = [];
    await pace(
      name,
      run.run(unmeasuredNs, () => (run.steering.router = start(run, windows))),
      options,
    );
    const report = run.report(name, windows);
    for (const notice of new Set(report.notices))
      if (!runs.some(({ notices }) => notices.includes(notice))) options.onNotice?.(notice);
    runs.push(withAssertions(report, assert) as ArrayReport);
  }
  writeRunOutputs({ csv }, runs);
  if (html !== undefined) writeFileWhole(html, renderPage(describeArray(runs)));
  return { format: 1, runs };
}
