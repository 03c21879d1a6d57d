import type { Command } from "commander";
import { checkRunOutputs } from "../lab/run/outputs";
import { run } from "../lab/run/run";
import { renderReports } from "../report/runs-text";
import {
  addResultFlags,
  addRunFlags,
  addTelemetryFlags,
  FIRMWARE_HELP,
  type Flags,
  WORKLOAD_HELP,
} from "./flags";
import { Output, reportFailures, withPagePath } from "./output";

export function addVerb(program: Command): void {
  const command = program
    .command("run")
    .description("run workloads together on one drive, each as a tenant with its own queue")
    .argument("<workload...>", WORKLOAD_HELP)
    .option("--firmware <name|file>", `${FIRMWARE_HELP} (default: conventional)`)
    .addHelpText(
      "after",
      "\nExample:\n  nandlab run rand-write --capacity model --precondition steady --breakdown",
    );
  addResultFlags(addRunFlags(command))
    .option(
      "--latency-log <file>",
      "write a CSV row for each request, with the parts of its latency",
    )
    .option("--timeline <file>", "write a trace that Perfetto opens")
    .option("--timeline-from <time>", "where its window starts (default: 0)")
    .option("--timeline-length <time>", "how long its window is (default: 100ms)");
  addTelemetryFlags(command).action(async (workloads: string[], flags: Flags) => {
    const output = new Output(flags.json);
    checkRunOutputs(workloads, flags, output.file);
    // Catching Ctrl-C only when there is tidying to do leaves it able to stop a policy's endless loop.
    const mustTidy = (flags.latencyLog ?? flags.mqttLinger) !== undefined;
    const report = await output.show(
      (listeners) => run(workloads, { ...flags, ...listeners }),
      (one) => withPagePath(renderReports({ runs: [one] }), flags.html),
      mustTidy,
    );
    reportFailures([report]);
  });
}
