import type { Command } from "commander";
import { run } from "../lab/run";
import { addRunFlags, type Flags, WORKLOAD_HELP } from "./flags";
import { failOnWrongReads, Output } from "./output";
import { withProgress } from "./progress";
import { renderReports } from "./report-text";

export function addRun(program: Command): void {
  const command = program
    .command("run")
    .description("run workloads together on one drive, each as a tenant with its own queue")
    .argument("<workload...>", WORKLOAD_HELP)
    .option(
      "--firmware <name|file>",
      "firmware preset, or a YAML or JSON file (default: conventional)",
    )
    .addHelpText(
      "after",
      "\nExample:\n  nandlab run rand-write --capacity 1GiB --precondition steady",
    );
  addRunFlags(command).action(async (workloads: string[], flags: Flags) => {
    const output = new Output(flags.json, [...workloads, flags.board, flags.model, flags.firmware]);
    const report = await withProgress((listeners) => run(workloads, { ...flags, ...listeners }));
    output.print(report, renderReports([report]));
    failOnWrongReads([report]);
  });
}
