import type { Command } from "commander";
import type { CompareOptions } from "../lab/compare/resolve";
import { threadsOf } from "../lab/jobs/job-runner";
import { checkRunOutputs } from "../lab/run/outputs";
import { compare } from "../lab/verbs";
import { renderReports } from "../report/runs-text";
import { InputError, quote } from "../sim/errors";
import {
  addResultFlags,
  addRunFlags,
  addRunnerFlags,
  addSetting,
  addTelemetryFlags,
  collect,
  FIRMWARE_HELP,
  type JsonFlag,
  WORKLOAD_HELP,
} from "./flags";
import { ExitStatus, Output, reportFailures, withPagePath } from "./output";

function addSweep(text: string, earlier: Record<string, string[]> = {}): Record<string, string[]> {
  const [[key, list]] = Object.entries(addSetting(text));
  if (Object.hasOwn(earlier, key))
    throw new InputError(`--sweep has ${quote(key)} twice. Put its values in one list.`);
  return { ...earlier, [key]: list.split(",") };
}

export function addVerb(program: Command): void {
  const command = program
    .command("compare")
    .description("run the same workloads under several firmware, boards or settings, side by side")
    .argument("<workload...>", WORKLOAD_HELP)
    .option("--firmware <name|file>", `${FIRMWARE_HELP}; repeat it for each variant`, collect)
    .option(
      "--sweep <key=a,b,c>",
      "try each value of a setting, or of depth, bs, rwmixread, rate or fill; repeat it to try every combination",
      addSweep,
    )
    .option("--seeds <n>", "run each variant with n seeds, and give confidence intervals")
    .addHelpText(
      "after",
      "\nExamples:\n  nandlab compare ./my-files --firmware conventional --firmware lz4 --verify\n" +
        "  nandlab compare rand-write --capacity model --precondition steady --sweep gc.victim=greedy,fifo --seeds 5",
    );
  addTelemetryFlags(addResultFlags(addRunFlags(addRunnerFlags(command))));
  command.options.find(({ long }) => long === "--board")?.argParser(collect);
  command.action(async (workloads: string[], flags: CompareOptions & JsonFlag) => {
    const output = new Output(flags.json);
    checkRunOutputs(workloads, flags, output.file);
    // Caught, Ctrl-C could not stop the endless loop of a policy that runs on this thread.
    const runsCodeHere =
      threadsOf(flags) === 1 &&
      flags.firmware?.some((one) => /\.[cm]?[jt]s$/i.test(String(one))) === true;
    const { runs, partial } = await output.show(
      (listeners) => compare(workloads, { ...flags, ...listeners, keepPartial: true }),
      (all) => withPagePath(renderReports(all), flags.html),
      !runsCodeHere || flags.mqttLinger !== undefined,
    );
    reportFailures(runs);
    if (partial) process.exitCode = ExitStatus.interrupted;
  });
}
