import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Report, TrainingReport } from "../../index";

const CLI = join(__dirname, "..", "..", "cli", "main.js");

/** Runs nandlab in a working directory, a process a core. Results stay there, so a study can resume. */
export class Runner {
  private readonly results = new Map<string, Promise<unknown>>();
  private readonly waiting: (() => void)[] = [];
  private freeCores = availableParallelism();

  constructor(readonly work: string) {}

  /** `command` is what follows `nandlab run`. */
  async run(command: string): Promise<Report> {
    if (command.includes("--model")) await this.train();
    const report = (await this.call(`run ${command}`)) as Report;
    if (report.host.errors > 0) throw new Error(`${command} had errors`);
    return report;
  }

  train(): Promise<TrainingReport> {
    return this.call("train classifier training --out trained.model") as Promise<TrainingReport>;
  }

  private call(command: string): Promise<unknown> {
    const result = this.results.get(command) ?? this.execute(command);
    this.results.set(command, result);
    return result;
  }

  private async execute(command: string): Promise<unknown> {
    const path = join(this.work, `${createHash("md5").update(command).digest("hex")}.json`);
    if (!existsSync(path)) {
      if (this.freeCores-- <= 0) await new Promise<void>((resolve) => this.waiting.push(resolve));
      console.error(`nandlab ${command}`);
      await promisify(execFile)(process.execPath, [CLI, ...command.split(" "), "--json", path], {
        cwd: this.work,
      });
      this.freeCores++;
      this.waiting.shift()?.();
    }
    return JSON.parse(readFileSync(path, "utf8"));
  }
}
