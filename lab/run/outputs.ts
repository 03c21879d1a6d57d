import { parseAssertion } from "../../report/assertions";
import type { Runs } from "../../report/comparison";
import { renderCsv } from "../../report/csv";
import { writePage } from "../../report/page";
import { describeRuns } from "../../report/runs-page";
import { checkOutputs, writeFileWhole } from "../../report/whole-file";
import type { ObserverPlan } from "../../rig/instruments/observe/observer";
import { InputError, locate } from "../../sim/errors";
import { parseQuantity, TIME } from "../../sim/units";
import type { RunOptions } from "../options";

type Outputs = Omit<RunOptions, "board" | "firmware"> &
  Partial<Record<"board" | "firmware", unknown>>;

/** Undefined for a run that needs no breakdown. */
export function resolveObserver(options: Outputs): ObserverPlan | undefined {
  const { breakdown, html, latencyLog, timeline: path, timelineFrom, timelineLength } = options;
  const fromNs = locate("--timeline-from", () => parseQuantity(timelineFrom ?? "0ms", TIME));
  const lengthNs = locate("--timeline-length", () =>
    parseQuantity(timelineLength ?? "100ms", TIME),
  );
  if (path === undefined && (timelineFrom ?? timelineLength) !== undefined) {
    throw new InputError(
      "--timeline-from and --timeline-length place a timeline. Add --timeline FILE.",
    );
  }
  const isAsserted = options.assert
    ?.map(parseAssertion)
    .some((one) => one.path.startsWith("breakdown."));
  if (breakdown !== true && isAsserted !== true && (html ?? latencyLog ?? path) === undefined)
    return undefined;
  return { latencyLog, timeline: path === undefined ? undefined : { path, fromNs, lengthNs } };
}

/** Refuses, before the long work, what would fail after it. `extra` is a further file to be written. */
export function checkRunOutputs(
  workloads: readonly unknown[],
  options: Outputs,
  extra?: string,
): void {
  const { html, csv, latencyLog, timeline } = options;
  const { board, firmware, model, allocatorModel, mqttCa, mqttCert, mqttKey, image } = options;
  const inputs = [
    workloads,
    image,
    board,
    firmware,
    model,
    allocatorModel,
    mqttCa,
    mqttCert,
    mqttKey,
  ];
  checkOutputs([html, csv, latencyLog, timeline, extra], inputs);
  resolveObserver(options);
}

export function writeRunOutputs({ html, csv }: Pick<RunOptions, "html" | "csv">, runs: Runs): void {
  if (csv !== undefined) writeFileWhole(csv, renderCsv(runs));
  if (html !== undefined) writePage(html, describeRuns(runs));
}
