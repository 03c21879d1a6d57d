import { type Command, Option } from "commander";
import { calibrationJobs } from "../lab/calibrate/drive-jobs";
import { agreementLines, resultTable, valueTable } from "../lab/calibrate/page";
import type { CalibrateOptions, Calibration } from "../lab/calibrate/types";
import { calibrate } from "../lab/verbs";
import { formatSeconds } from "../report/describe";
import { renderTable } from "../report/text-table";
import { InputError, printable } from "../sim/errors";
import { addJsonFlag, addRunnerFlags, addSeedFlag, addSetting, type JsonFlag } from "./flags";
import { Output } from "./output";

function render(calibration: Calibration): string {
  const { values, agreement, board, wall } = calibration;
  const isFit = values.length > 0;
  return [
    isFit && renderTable(valueTable(calibration), 3),
    renderTable(resultTable(calibration), 3),
    agreementLines(agreement).join("\n"),
    isFit && printable(`Done in ${formatSeconds(wall.seconds)}. Use it with --board ${board}`),
  ]
    .filter(Boolean)
    .join("\n\n");
}

function printJobs(results: readonly string[], flags: object): void {
  if (results.length > 0 || Object.keys(flags).length > 0)
    throw new InputError(
      "--print-jobs goes alone, as in: nandlab calibrate --print-jobs > drive.fio",
    );
  process.stdout.write(calibrationJobs());
  console.error(
    "warning: These jobs overwrite the whole drive that they are run on. Everything on it will be lost.",
  );
}

export function addVerb(program: Command): void {
  const command = program
    .command("calibrate")
    .description("fit a board to fio's results from a real drive")
    .argument("[results...]", "fio's JSON output: files, or directories of .json files")
    .option("-o, --out <file>", "the board file to write")
    .option("--check", "fit nothing, and compare --board with the results")
    .option("--print-jobs", "print fio jobs to run on your own drive, which they overwrite")
    .option(
      "--board <name|file>",
      "the board to start from, or to check (default: a current TLC drive)",
    )
    .option("--capacity <size>", "the real drive's, such as 960GB")
    .option(
      "--set <key=value>",
      "what you know of the drive, which the fit keeps; repeatable",
      addSetting,
    )
    .addOption(
      new Option(
        "--precondition <mode>",
        "the drive's state during its random writes (default: told from their speed)",
      ).choices(["fill", "steady"]),
    )
    .option("--html <file>", "write a page of curves")
    .addHelpText(
      "after",
      "\nExample:\n  nandlab calibrate results/*.json --capacity 960GB --out my-drive.yaml",
    );
  addRunnerFlags(addJsonFlag(addSeedFlag(command))).action(
    async (
      results: string[],
      { printJobs: wantsJobs, ...flags }: CalibrateOptions & JsonFlag & { printJobs?: true },
    ) => {
      if (wantsJobs) return printJobs(results, flags);
      const output = new Output(flags.json, [results, flags.board, flags.out, flags.html]);
      await output.show((listeners) => calibrate(results, { ...flags, ...listeners }), render);
    },
  );
}
