import type { Command } from "commander";
import { compare } from "../lab/run";
import { addRunFlags, type Flags, WORKLOAD_HELP } from "./flags";
import { failOnWrongReads, Output } from "./output";
import { withProgress } from "./progress";
import { renderReports } from "./report-text";

type CompareFlags = Omit<Flags, "firmware"> & { firmware: string[] };

export function addCompare(program: Command): void {
  const command = program
    .command("compare")
    .description("run the same workloads under several firmware, side by side")
    .argument("<workload...>", WORKLOAD_HELP)
    .requiredOption(
      "--firmware <name|file>",
      "a preset, or a YAML or JSON file; repeat it for each variant",
      (name: string, earlier: string[] = []) => [...earlier, name],
    )
    .addHelpText(
      "after",
      "\nExample:\n  nandlab compare ./my-files --firmware conventional --firmware lz4 --verify",
    );
  addRunFlags(command).action(async (workloads: string[], flags: CompareFlags) => {
    const output = new Output(flags.json, [
      ...workloads,
      flags.board,
      flags.model,
      ...flags.firmware,
    ]);
    const comparison = await withProgress((listeners) =>
      compare(workloads, { ...flags, ...listeners }),
    );
    output.print(comparison, renderReports(comparison.runs));
    failOnWrongReads(comparison.runs);
  });
}
