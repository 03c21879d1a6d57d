import type { Command } from "commander";
import type { TrainClassifierOptions, TrainingReport } from "../lab/train/classifier/types";
import { trainClassifier } from "../lab/verbs";
import { formatSeconds } from "../report/describe";
import { renderTable } from "../report/text-table";
import { formatCount } from "../sim/units";
import { addJsonFlag, addSeedFlag, type Flags } from "./flags";
import { Output } from "./output";

function percent(share: number): string {
  return `${(100 * share).toFixed(2)}%`;
}

function render(report: TrainingReport): string {
  const { files, chunks, sweep, forests, accuracyBySampleBytes, model, wall } = report;
  const tables = [
    [
      ["", ...Object.keys(files)],
      ["files", ...Object.values(files).map(formatCount)],
      ["4 KiB chunks sampled", ...Object.values(chunks).map(formatCount)],
    ],
    [
      ["classes", ...sweep.map(({ classes }) => String(classes))],
      ["stored by LZ4, with dictionaries", ...sweep.map(({ storedShare }) => percent(storedShare))],
    ],
    [
      [
        "on test files",
        ...forests.map(
          ({ classes }, index) => `${classes} classes${index === 0 ? " (chosen)" : ""}`,
        ),
      ],
      ["accuracy of the forest", ...forests.map(({ accuracy }) => percent(accuracy))],
      [
        "  of a single tree",
        ...forests.map(({ singleTreeAccuracy }) => percent(singleTreeAccuracy)),
      ],
      [
        "  of naming the commonest class",
        ...forests.map(({ commonestClassShare }) => percent(commonestClassShare)),
      ],
      [
        "bytes lost against the best dictionary",
        ...forests.map(({ bytesLostShare }) => percent(bytesLostShare)),
      ],
      ["bypass classes", ...forests.map(({ bypassClasses }) => String(bypassClasses))],
    ],
    [
      ["bytes looked at", ...accuracyBySampleBytes.map(({ sampleBytes }) => String(sampleBytes))],
      [
        "accuracy of a small forest",
        ...accuracyBySampleBytes.map(({ accuracy }) => percent(accuracy)),
      ],
    ],
    [
      [
        `Wrote ${model} in ${formatSeconds(wall.seconds)}. Use it with --firmware pensieve --model ${model}`,
      ],
    ],
  ];
  return tables.map((rows) => renderTable(rows)).join("\n\n");
}

export function addTrainClassifier(train: Command): void {
  const command = train
    .command("classifier")
    .description("learn content classes, a forest and shared dictionaries from files")
    .argument("<dir>", "files like those that the drive will hold")
    .option("-o, --out <file>", "the model file to write", "classifier.model")
    .option("--classes <n>", "use this many classes, and not the count that stores least")
    .option("--no-dictionaries", "leave them out, so that the model holds no piece of the files")
    .addHelpText(
      "after",
      "\nExample:\n  nandlab train classifier /usr/include --out headers.model",
    );
  addJsonFlag(addSeedFlag(command)).action(
    async (directory: string, flags: TrainClassifierOptions & Pick<Flags, "json">) => {
      const output = new Output(flags.json, [flags.out]);
      await output.show(
        (listeners) => trainClassifier(directory, { ...flags, ...listeners }),
        render,
      );
    },
  );
}
