import { readFileSync } from "node:fs";
import { listFiles } from "../../host/content/file-tree";
import type { Recording } from "../../host/traces/recording";
import { UserCode } from "../../rig/plugins/user-code";
import { withFile } from "../../sim/errors";
import type { SettingsByName } from "../../sim/setting";
import { codeVersion, hashOf } from "../jobs/code-version";
import type { JobRunner } from "../jobs/job-runner";
import type { RunOptions } from "../options";
import { candidateJob, type DriveSize } from "./candidate-job";
import type { ConfDb } from "./conf-db";
import type { Stint } from "./stints";

/** Of the firmware, and of the files that it imports by path. */
function sourcesOf(path: string): Buffer[] {
  const code = new UserCode(path);
  code.load();
  return code.paths.map((one) => withFile(one, () => readFileSync(one)));
}

/** Measures drives by simulation, unless ConfDB has the result. That is all that resuming takes, as a search is deterministic. */
export class Validator {
  simulations = 0;
  /** Stands for all that decides a result, but for the drive and the excerpt. */
  readonly key: string;
  private readonly excerptHashes = new Map<Recording, string>();

  constructor(
    private readonly db: ConfDb,
    private readonly runner: JobRunner,
    private readonly shared: Pick<RunOptions, "seed" | "content" | "set"> & {
      readonly firmware?: string;
    },
  ) {
    const files = shared.content === undefined ? [] : listFiles(shared.content).files;
    const content = files.map(({ path }) =>
      hashOf(withFile(path.toString(), () => readFileSync(path))),
    );
    const code = shared.firmware === undefined ? [] : sourcesOf(shared.firmware).map(hashOf);
    this.key = hashOf(JSON.stringify([codeVersion(), shared.seed, shared.set, content, ...code]));
  }

  /** A figure for each stint. A string says why there can be no such drive. */
  async measure(
    settings: SettingsByName,
    stints: readonly Stint[],
    size: DriveSize,
    onShare?: (share: number) => void,
  ): Promise<number[] | string> {
    const keys = stints.map(({ excerpt, pace }) =>
      hashOf(JSON.stringify([this.key, settings, size, pace, this.hashOfExcerpt(excerpt)])),
    );
    const results = await Promise.all(keys.map((key) => this.db.get("result", key)));
    const missing = [...keys.keys()].filter((index) => results[index] === undefined);
    if (missing.length > 0) {
      const set = { ...this.shared.set, ...settings };
      const extra = { stints: missing.map((index) => stints[index]), size };
      const job = { name: "a candidate", workloads: [], options: { ...this.shared, set }, extra };
      const fresh = await this.runner.run(candidateJob, job, onShare);
      this.simulations++;
      for (const [order, index] of missing.entries())
        await this.db.put(
          "result",
          keys[index],
          (results[index] = typeof fresh === "string" ? fresh : fresh[order]),
        );
    }
    return results.find((result) => typeof result === "string") ?? (results as number[]);
  }

  hashOfExcerpt(excerpt: Recording): string {
    const hash = this.excerptHashes.get(excerpt) ?? hashOf(JSON.stringify(excerpt));
    this.excerptHashes.set(excerpt, hash);
    return hash;
  }
}
