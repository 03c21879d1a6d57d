import { type Comparison, describeFigure, type Variant } from "../../report/comparison";
import { figureAt, figuresOf } from "../../report/figure-paths";
import type { Report } from "../../report/report";
import { Image, withImage } from "../../rig/image/image";
import { withBroker } from "../../rig/instruments/telemetry";
import { loadAhead } from "../../rig/plugins/load-ahead";
import { type JobKind, withoutListeners } from "../jobs/job";
import { withRunner } from "../jobs/job-runner";
import { powerCutsOf } from "../options";
import { checkRunOutputs, resolveObserver, writeRunOutputs } from "../run/outputs";
import { resolveRun } from "../run/resolve";
import { resolveTelemetry } from "../run/resolve-telemetry";
import { runPlan } from "../run/run";
import { type CompareOptions, type PlannedVariant, resolveVariants } from "./resolve";

export const runJob: JobKind<undefined, Report> = {
  name: "runJob",
  file: __filename,
  async perform({ name, workloads, options }, { budget, ...listeners }) {
    const loaded = await loadAhead({ ...options, ...listeners }, 1 + powerCutsOf(options));
    const image = options.image === undefined ? undefined : Image.borrow(options.image);
    try {
      return await runPlan(resolveRun(workloads, loaded, { name, budget, image }));
    } finally {
      image?.close();
    }
  },
};

function summarize(planned: readonly PlannedVariant[], reports: readonly Report[]): Variant[] {
  const seeds = planned[0].runs.length;
  const paths = figuresOf(reports);
  const valuesOf = (variant: number, path: string): number[] =>
    reports
      .slice(variant * seeds, (variant + 1) * seeds)
      .map((report) => figureAt(report, path) ?? 0);
  return planned.map(({ name, firmware, set }, variant) => ({
    name,
    firmware,
    set,
    runs: Array.from({ length: seeds }, (_, seed) => variant * seeds + seed),
    figures: Object.fromEntries(
      paths.map((path) => [
        path,
        describeFigure(valuesOf(variant, path), variant === 0 ? undefined : valuesOf(0, path)),
      ]),
    ),
  }));
}

function seedsChangedNothing(variants: readonly Variant[]): boolean {
  return variants.every(({ figures }) =>
    Object.values(figures).every(({ margin }) => margin === 0),
  );
}

export async function compare(
  workloads: string | readonly string[],
  options: CompareOptions,
): Promise<Comparison> {
  const names = [workloads].flat();
  checkRunOutputs(names, options);
  const snapshot = options.image !== undefined || options.snapshot;
  return withImage({ ...options, snapshot }, async (image) =>
    runVariants(names, await resolveVariants(options, image?.description), options),
  );
}

function runVariants(
  names: readonly string[],
  planned: readonly PlannedVariant[],
  options: CompareOptions,
): Promise<Comparison> {
  const breakdown = resolveObserver(options) !== undefined;
  return withBroker(resolveTelemetry(options), options, async (telemetry) => {
    const jobs = planned
      .flatMap(({ runs }) => runs)
      .map(({ name, options: own }) => {
        const driveName = options.driveName === undefined ? name : `${options.driveName} ${name}`;
        const publishing = telemetry && { mqtt: telemetry.url, mqttLinger: undefined, driveName };
        return {
          name,
          workloads: names,
          options: { ...withoutListeners(options), ...own, breakdown, ...publishing },
          extra: undefined,
        };
      });
    const runs = await withRunner(options, (runner) => runner.runAll(runJob, jobs));
    const variants = summarize(planned, runs);
    if (seedsChangedNothing(variants)) {
      options.onNotice?.(
        "Every seed gave the same result: nothing in these runs is random, so the intervals say nothing about other workloads.",
      );
    }
    writeRunOutputs(options, runs, variants);
    return { format: 1, runs, variants };
  });
}
