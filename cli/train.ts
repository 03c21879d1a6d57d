import type { Command } from "commander";
import { addTrainAdmission } from "./train-admission";
import { addTrainAllocator } from "./train-allocator";
import { addTrainClassifier } from "./train-classifier";

export function addVerb(program: Command): void {
  const train = program
    .command("train")
    .description("train a model")
    .addHelpText("after", "\nExample:\n  nandlab train classifier /usr/include");
  for (const add of [addTrainClassifier, addTrainAllocator, addTrainAdmission]) add(train);
}
