import type { Report } from "../lab/report";
import { checkOutput, writeFileWhole } from "../lab/write-file";
import { countOf } from "../sim/units";

export const ExitStatus = { done: 0, failed: 1, badInput: 2 } as const;

/** Where a verb's result goes: text on standard output, JSON there instead, or JSON in a file too. */
export class Output {
  private readonly file: string | undefined;

  /** `inputs` are paths that the result must not replace. */
  constructor(
    private readonly json: string | true | undefined,
    inputs: readonly (string | undefined)[] = [],
  ) {
    this.file = json === true || json === "-" ? undefined : json;
    if (this.file !== undefined)
      checkOutput(
        this.file,
        inputs.filter((input) => input !== undefined),
      );
  }

  print(result: unknown, text: string): void {
    const json = `${JSON.stringify(result, null, 2)}\n`;
    process.stdout.write(this.json !== undefined && this.file === undefined ? json : `${text}\n`);
    if (this.file !== undefined) writeFileWhole(this.file, json);
  }
}

/** Wrong bytes fail the run, but its report is still printed. */
export function failOnWrongReads(reports: readonly Report[]): void {
  for (const { name, host } of reports.filter((report) => report.host.verifyFailures > 0)) {
    console.error(
      `nandlab: ${name} failed verification: ${countOf(host.verifyFailures, "read")} brought wrong bytes`,
    );
    process.exitCode = ExitStatus.failed;
  }
}
