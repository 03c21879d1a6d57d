import type { Command } from "commander";
import { inspect, type Inspection } from "../lab/inspect/inspect";
import { formatSeconds } from "../report/describe";
import { renderTable } from "../report/text-table";
import { formatBytes, formatCount } from "../sim/units";
import { addWorkloadFlags, type Flags, WORKLOAD_HELP } from "./flags";
import { Output } from "./output";

function render(found: Inspection): string {
  const rows = [
    ["workload", found.name],
    ["format", found.format],
    ["load", found.load],
    ["reads", `${formatCount(found.reads)} (${formatBytes(found.bytesRead)})`],
    ["writes", `${formatCount(found.writes)} (${formatBytes(found.bytesWritten)})`],
    ["trims", formatCount(found.trims)],
    ["flushes", formatCount(found.flushes)],
    ["length", found.seconds > 0 ? formatSeconds(found.seconds) : "as long as the drive takes"],
    ...found.notices.map((notice) => ["note", notice]),
  ];
  return renderTable(rows, 2);
}

export function addVerb(program: Command): void {
  const command = program
    .command("inspect")
    .description("show what a workload is read as, and under which assumptions, without running it")
    .argument("<workload>", WORKLOAD_HELP)
    .addHelpText("after", "\nExample:\n  nandlab inspect my.trace --set trace.timeUnit=us");
  addWorkloadFlags(command).action(async (workload: string, flags: Flags) => {
    const output = new Output(flags.json, [workload, flags.board]);
    await output.show((listeners) => inspect(workload, { ...flags, ...listeners }), render);
  });
}
