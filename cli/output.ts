import { resolve } from "node:path";
import type { Report } from "../report/report";
import { checkOutputs, writeFileWhole } from "../report/whole-file";
import { printable, quote } from "../sim/errors";
import type { Listeners } from "../sim/steps";
import { countOf } from "../sim/units";
import { untilInterrupted } from "./interrupt";
import { withProgress } from "./progress";

export const ExitStatus = { done: 0, failed: 1, badInput: 2, interrupted: 130 } as const;

/** Where a verb's result goes: text on standard output, JSON there instead, or JSON in a file too. */
export class Output {
  readonly file: string | undefined;

  /** `inputs` are paths that the result must not replace. */
  constructor(
    private readonly json: string | true | undefined,
    inputs: readonly unknown[] = [],
  ) {
    this.file = json === true || json === "-" ? undefined : json;
    checkOutputs([this.file], inputs);
  }

  /** A line ahead of the result. It goes to standard error if standard output is kept for JSON. */
  announce(line: string): void {
    (this.json !== undefined && this.file === undefined ? process.stderr : process.stdout).write(
      `${line}\n`,
    );
  }

  /** Does the work, with its notices and progress, and prints its result. */
  async show<Result>(
    work: (listeners: Listeners) => Promise<Result>,
    render: (result: Result) => string,
    catchesInterrupt = false,
  ): Promise<Result> {
    const start = (signal?: AbortSignal): Promise<Result> =>
      withProgress((listeners) => work({ ...listeners, signal }));
    const result = await (catchesInterrupt ? untilInterrupted(start) : start());
    this.print(result, render(result));
    return result;
  }

  print(result: unknown, text: string): void {
    const json = `${JSON.stringify(result, null, 2)}\n`;
    process.stdout.write(this.json !== undefined && this.file === undefined ? json : `${text}\n`);
    if (this.file !== undefined) writeFileWhole(this.file, json);
  }
}

export function withPagePath(text: string, html: string | undefined): string {
  return html === undefined ? text : `${text}\n\nThe page of charts is ${printable(resolve(html))}`;
}

function failuresOf({ host, assertions = [], wall }: Report): string[] {
  const undelivered = wall.mqtt?.undelivered ?? 0;
  return [
    ...(host.verifyFailures > 0
      ? [`failed verification: ${countOf(host.verifyFailures, "read")} brought wrong bytes`]
      : []),
    ...assertions
      .filter(({ holds }) => !holds)
      .map(
        ({ text, value }) =>
          `failed ${quote(text)}: ${value === null ? "the run has no such figure" : `it is ${value}`}`,
      ),
    ...(undelivered > 0
      ? [
          `could not deliver its last ${countOf(undelivered, "message")}: the broker did not come back in time`,
        ]
      : []),
  ];
}

/** These fail the run, but its report is still printed. */
export function reportFailures(reports: readonly Report[]): void {
  for (const report of reports) {
    for (const failure of failuresOf(report)) {
      console.error(`nandlab: ${report.name} ${failure}`);
      process.exitCode = ExitStatus.failed;
    }
  }
}
