import type { Command } from "commander";
import { frontTable, gainTable, tuningFacts } from "../lab/tune/page";
import { describePurchases, findingOf } from "../lab/tune/words";
import type { TuneOptions, TuneReport } from "../lab/tune/types";
import { tune } from "../lab/verbs";
import { formatSeconds } from "../report/describe";
import { renderTable } from "../report/text-table";
import { printable } from "../sim/errors";
import { addRunnerFlags, addWorkloadFlags, collect, FIRMWARE_HELP, type JsonFlag } from "./flags";
import { Output } from "./output";

function render(report: TuneReport): string {
  const { files, wall } = report;
  return [
    renderTable(tuningFacts(report), 2),
    findingOf(report),
    describePurchases(report)
      .map((sentence) => `- ${sentence}`)
      .join("\n"),
    renderTable(gainTable(report)),
    renderTable(frontTable(report), 0),
    printable(
      `Done in ${formatSeconds(wall.seconds)}. Use it with --board ${files.board} --firmware ${files.firmware}`,
    ),
  ]
    .filter(Boolean)
    .join("\n\n");
}

export function addVerb(program: Command): void {
  const command = program
    .command("tune")
    .description("search for the drive that suits a workload best")
    .argument("<workload>", "a built-in name, a trace, a fio job file or a Filebench model")
    .option("--firmware <name|file>", `${FIRMWARE_HELP}, to start from (default: conventional)`)
    .option(
      "--content <dir>",
      "files whose bytes the writes carry; adds chunk size, codec and allocator to the search",
    )
    .option("--db <dir>", "ConfDB, which keeps every result (default: nandlab-confdb)")
    .option("-o, --out <name>", "write NAME.board.yaml and NAME.firmware.yaml (default: tuned)")
    .option("--html <file>", "write a page of charts")
    .addHelpText("after", "\nExample:\n  nandlab tune like-prn1 --board intel-750 --budget 40");
  addRunnerFlags(addWorkloadFlags(command))
    .optionsGroup("Constraints:")
    .option("--interface <nvme|sata>", "the host link")
    .option("--flash <slc|mlc|tlc>", "the kind of flash")
    .option("--max-dies <n>", "default: the starting board's")
    .option("--max-channels <n>", "default: the starting board's")
    .option("--max-dram <size>", "for data and the map (default: the starting board's)")
    .option(
      "--max-cost <times>",
      "as a multiple of the starting drive's cost; it lifts the three defaults above (default: 1.25 with --load, or else no limit)",
    )
    .option("--costs <file>", "YAML or JSON with the costs of parts, in place of the built-in ones")
    .option("--loose", "the paper's ranges, in place of the default budgets for dies and channels")
    .optionsGroup("Search:")
    .option(
      "--load <share>",
      "pace the workloads to this share of the starting drive's throughput, such as 70%",
    )
    .option(
      "--alpha <share>",
      "the weight of throughput against latency (default: 0.9, or with --load 0.3)",
    )
    .option("--beta <share>", "the weight of the other workloads against this one (default: 0.1)")
    .option(
      "--other <workload>",
      "one that must not suffer; repeatable (default: ConfDB's other categories)",
      collect,
    )
    .option("--budget <n>", "the most drives to simulate (default: 200)")
    .option("--retune", "search on from what ConfDB has tried, although it has an answer")
    .option("--random", "try drives at random, as a yardstick")
    .option("--full-size", "check the winner at full size too, which is slow")
    .action(async (workload: string, flags: TuneOptions & JsonFlag) => {
      const inputs = [workload, flags.other, flags.board, flags.firmware, flags.costs, flags.html];
      const output = new Output(flags.json, inputs);
      await output.show((listeners) => tune(workload, { ...flags, ...listeners }), render, true);
    });
}
