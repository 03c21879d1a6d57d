import type { Command } from "commander";
import type { AdmissionTrainingReport, TrainAdmissionOptions } from "../lab/train/admission/types";
import { trainAdmission } from "../lab/verbs";
import type { ClassifierFigures } from "../ml/binary-classifier";
import { formatSeconds } from "../report/describe";
import { renderTable } from "../report/text-table";
import { printable } from "../sim/errors";
import { formatBytes, formatCount } from "../sim/units";
import { addLoadFlags, addWorkloadFlags, FIRMWARE_HELP, type JsonFlag } from "./flags";
import { Output } from "./output";

const COLUMNS = ["reads", "slow", "ROC-AUC", "PR-AUC", "F1", "FNR", "FPR"];

function cellsOf(figures: ClassifierFigures): string[] {
  const { rows, positiveShare, rocAuc, prAuc, f1, fnr, fpr } = figures;
  return [
    formatCount(rows),
    ...[positiveShare, rocAuc, prAuc, f1, fnr, fpr].map((share) => share?.toFixed(3) ?? "-"),
  ];
}

function render(report: AdmissionTrainingReport): string {
  const { honest, artifact, labelsAgainstTruth: truth, ablation, quantised, model, wall } = report;
  const tables = [
    [
      ["the model", ...COLUMNS],
      ["on the later half, unfiltered", ...cellsOf(honest)],
      ["by the artifact's protocol", ...cellsOf(artifact)],
    ],
    truth && [
      ["labels, against GC and programs", ...COLUMNS],
      ["by period", ...cellsOf(truth.periods)],
      ["by a cut-off", ...cellsOf(truth.cutoff)],
    ],
    ablation && [
      ["step", ...COLUMNS, "the artifact's ROC-AUC"],
      ...ablation.map((row) => [row.step, ...cellsOf(row.honest), cellsOf(row.artifact)[2]]),
    ],
  ];
  const written =
    `Wrote ${model} in ${formatSeconds(wall.seconds)}. ` +
    `Quantised, it takes ${formatBytes(quantised.bytes)} ` +
    `and agrees with the float model on ${(100 * quantised.agreement).toFixed(2)}% of reads.`;
  return [
    ...tables.flatMap((rows) => (rows === undefined ? [] : renderTable(rows))),
    printable(written),
  ].join("\n\n");
}

export function addTrainAdmission(train: Command): void {
  const command = train
    .command("admission")
    .description("learn when a drive is slow, for `array --policy heimdall` or your own kernel")
    .argument("<source>", "a latency log, or a workload to run on a simulated drive")
    .option("-o, --out <file>", "the model file to write", "admission.model")
    .option("--header <file>", "write the model as a self-contained C header too")
    .option("--joint <n>", "reads that one inference decides, from 1 to 9")
    .option("--simulate", "run a latency log as a trace, in place of learning from its latencies")
    .option("--augment", "learn also from the trace at other rates and sizes")
    .option("--ablation", "measure each of the paper's steps from LinnOS to Heimdall")
    .option("--firmware <name|file>", `${FIRMWARE_HELP} (default: conventional)`)
    .addHelpText(
      "after",
      "\nExample:\n  nandlab train admission like-prn1 --duration 20s --header model.h",
    );
  addLoadFlags(addWorkloadFlags(command, "ls2088a at 1GiB"), "steady").action(
    async (source: string, flags: TrainAdmissionOptions & JsonFlag) => {
      const output = new Output(flags.json, [source, flags.out, flags.header]);
      await output.show((listeners) => trainAdmission(source, { ...flags, ...listeners }), render);
    },
  );
}
