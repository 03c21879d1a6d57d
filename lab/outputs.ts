import { InputError } from "../sim/errors";
import { parseAssertion } from "./assertions";
import { renderCsv } from "./export/csv";
import { renderPage } from "./export/page";
import { describeRuns } from "./export/runs-page";
import { timelineWindowOf, wantsObserver } from "./observe/observer";
import type { CompareOptions, RunOptions } from "./options";
import type { Report, Variant } from "./report";
import { checkOutputs, writeFileWhole } from "./write-file";

type Options = RunOptions | CompareOptions;

/** Refuses, before the long work, what would fail after it. `extra` is a further file to be written. */
export function checkRunOutputs(
  workloads: readonly string[],
  options: Options,
  extra?: string,
): void {
  const { html, csv, latencyLog, timeline, timelineFrom, timelineLength } = options as RunOptions;
  const { board, firmware, model, allocatorModel, mqttCa, mqttCert, mqttKey, image } = options;
  const outputs = [html, csv, latencyLog, timeline, extra];
  checkOutputs(
    outputs,
    [...workloads, image, board, firmware, model, allocatorModel, mqttCa, mqttCert, mqttKey].flat(),
  );
  timelineWindowOf(options as RunOptions);
  if (timeline === undefined && (timelineFrom ?? timelineLength) !== undefined) {
    throw new InputError(
      "--timeline-from and --timeline-length place a timeline. Add --timeline FILE.",
    );
  }
  options.assert?.forEach((text) => parseAssertion(text));
}

export function needsBreakdown(options: Options): boolean {
  return (
    wantsObserver(options as RunOptions) ||
    (options.assert ?? []).some((text) => parseAssertion(text).path.startsWith("breakdown."))
  );
}

export function writeRunOutputs(
  { html, csv }: Options,
  runs: readonly Report[],
  variants?: readonly Variant[],
): void {
  if (csv !== undefined) writeFileWhole(csv, renderCsv(runs, variants));
  if (html !== undefined) writeFileWhole(html, renderPage(describeRuns(runs, variants)));
}
