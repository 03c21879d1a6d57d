import type { TuneOptions, TuneReport } from "./tune-types";
import type * as Tuner from "./tuner";

/** Searches for the drive that suits a workload best, and writes a board file and a firmware file for it. */
export async function tune(workload: string, options: TuneOptions = {}): Promise<TuneReport> {
  return (require("./tuner") as typeof Tuner).tuneAndWrite(workload, options);
}
