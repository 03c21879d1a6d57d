import type { Command } from "commander";
import { describeDrives, policyTable } from "../lab/array/page";
import { type ArrayComparison, type ArrayOptions, POLICY_NAMES } from "../lab/array/types";
import { array } from "../lab/verbs";
import { renderTable } from "../report/text-table";
import {
  addLoadFlags,
  addOutputFlags,
  addTelemetryFlags,
  addWorkloadFlags,
  collect,
  FIRMWARE_HELP,
  type JsonFlag,
  WORKLOAD_HELP,
} from "./flags";
import { Output, reportFailures } from "./output";

function render({ runs }: ArrayComparison): string {
  return `${renderTable(describeDrives(runs), 2)}\n\n${renderTable(policyTable(runs))}`;
}

export function addVerb(program: Command): void {
  const command = program
    .command("array")
    .description(
      "run workloads on several drives, and compare policies that steer reads around busy ones",
    )
    .argument("<workload...>", `${WORKLOAD_HELP}; each has a drive for its home`)
    .option(
      "--policy <name|file>",
      `${POLICY_NAMES.join(", ")} or your own; repeatable (default: all of those)`,
      collect,
    )
    .option("--drives <n>", "default: one for each workload, and at least two")
    .option(
      "--mirror",
      "send every write to every drive (default for one workload, and with --verify)",
    )
    .option("--scale <n>", "make each read wait for sub-requests to n drives")
    .option("--noisy <n>", "give n drives a neighbour who writes in bursts")
    .option(
      "--model <file>",
      "from `train admission`; without it, heimdall learns from the first half",
    )
    .option(
      "--firmware <name|file>",
      `${FIRMWARE_HELP}; repeat it, or --board, for unlike drives`,
      collect,
    )
    .option("--verify", "turn content on and check every read against what was written")
    .addHelpText(
      "after",
      "\nExample:\n  nandlab array like-prn1 like-src1 --duration 10s --policy baseline --policy heimdall",
    );
  addTelemetryFlags(
    addOutputFlags(addLoadFlags(addWorkloadFlags(command, "ls2088a at 1GiB"), "steady")),
  );
  command.options.find(({ long }) => long === "--board")?.argParser(collect);
  command.action(async (workloads: string[], flags: ArrayOptions & JsonFlag) => {
    const output = new Output(flags.json, [...workloads, flags.model, flags.html, flags.csv]);
    const { runs } = await output.show(
      (listeners) => array(workloads, { ...flags, ...listeners }),
      render,
      flags.mqttLinger !== undefined,
    );
    reportFailures(runs);
  });
}
