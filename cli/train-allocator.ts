import type { Command } from "commander";
import type { AllocatorTrainingReport, TrainAllocatorOptions } from "../lab/train/allocator/types";
import { trainAllocator } from "../lab/verbs";
import { formatSeconds } from "../report/describe";
import { renderTable } from "../report/text-table";
import { printable } from "../sim/errors";
import { formatBytes, formatCount } from "../sim/units";
import { addDriveFlags, type JsonFlag } from "./flags";
import { Output } from "./output";

function render(report: AllocatorTrainingReport): string {
  const { curve, model, modelBytes, uncompressedBytes, wall } = report;
  const rows = curve.map(({ steps, exploration, gain, squaredError }) => [
    formatCount(steps),
    ...[exploration, gain, squaredError].map((value) => value.toFixed(3)),
  ]);
  const written =
    `Wrote ${model} (${formatBytes(modelBytes)}, from ${formatBytes(uncompressedBytes)}) ` +
    `in ${formatSeconds(wall.seconds)}. ` +
    `Use it with --set allocator=rlalloc --allocator-model ${model}`;
  return `${renderTable([["decisions", "exploration", "gain in an episode", "squared error"], ...rows], 0)}\n\n${printable(written)}`;
}

export function addTrainAllocator(train: Command): void {
  const command = train
    .command("allocator")
    .description("pre-train RLAlloc's network on random synthetic mixes")
    .option("-o, --out <file>", "the model file to write", "allocator.model")
    .option("--steps <n>", "decisions to learn from (default: 30000)")
    .option("--uncompressed <file>", "write the network as it was before pruning, too")
    .option("--html <file>", "write a page with the learning curve")
    .option("--firmware <name|file>", "a preset, or a YAML or JSON file (default: multistream)")
    .addHelpText("after", "\nExample:\n  nandlab train allocator --steps 20000 --html curve.html");
  addDriveFlags(command, "multistream, shrunk").action(
    async (flags: TrainAllocatorOptions & JsonFlag) => {
      const output = new Output(flags.json, [flags.out, flags.uncompressed, flags.html]);
      await output.show((listeners) => trainAllocator({ ...flags, ...listeners }), render);
    },
  );
}
