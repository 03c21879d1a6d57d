import type { Command } from "commander";
import type { WorkerOptions } from "../lab/jobs/redis-worker";
import { worker } from "../lab/verbs";
import { countOf } from "../sim/units";
import { untilInterrupted } from "./interrupt";
import { withProgress } from "./progress";

export function addVerb(program: Command): void {
  program
    .command("worker")
    .description("run the jobs that tune, compare and fleet run send with --redis")
    .requiredOption("--redis <url>", "the server that holds the queue")
    .option("--workers <n>", "threads to run on (default: one a core)")
    .addHelpText("after", "\nExample:\n  nandlab worker --redis redis://127.0.0.1:6379")
    .action(async (flags: Pick<WorkerOptions, "redis" | "workers">) => {
      const onReady = (): void => console.log("ready for jobs; Ctrl-C stops");
      const { jobs } = await untilInterrupted((signal) =>
        withProgress(({ onNotice }) => worker({ ...flags, onNotice, onReady, signal })),
      );
      console.log(`Ran ${countOf(jobs, "job")}.`);
    });
}
