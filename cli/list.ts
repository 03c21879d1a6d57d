import { Argument, type Command } from "commander";
import {
  listBoards,
  listFirmware,
  listSettings,
  listWorkloads,
  type SettingEntry,
} from "../lab/list/list";
import { renderTable } from "../report/text-table";
import { addJsonFlag, type Flags } from "./flags";
import { Output } from "./output";

const CATALOGS = { boards: listBoards, firmware: listFirmware, workloads: listWorkloads };

function renderSetting({ name, default: initial, range, summary }: SettingEntry): string {
  return `${name} = ${initial}   (${range})\n    ${summary}`;
}

export function addVerb(program: Command): void {
  const command = program
    .command("list")
    .description("list what is built in")
    .addArgument(new Argument("<what>").choices([...Object.keys(CATALOGS), "settings"]))
    .addHelpText("after", "\nExample:\n  nandlab list settings");
  addJsonFlag(command).action((what: keyof typeof CATALOGS | "settings", flags: Flags) => {
    const output = new Output(flags.json);
    if (what === "settings")
      return output.print(listSettings(), listSettings().map(renderSetting).join("\n"));
    const entries = CATALOGS[what]();
    output.print(
      entries,
      renderTable(
        entries.map(({ name, summary }) => [name, summary]),
        2,
      ),
    );
  });
}
