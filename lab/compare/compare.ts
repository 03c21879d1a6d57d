import { type Comparison, describeFigure, type Variant } from "../../report/comparison";
import { figureAt, figuresOf } from "../../report/figure-paths";
import type { Report } from "../../report/report";
import { Image, withImage } from "../../rig/image/image";
import { withBroker } from "../../rig/instruments/telemetry";
import { Notices } from "../../rig/notices";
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

/** `reports` has a place for every run that was planned. */
function summarize(
  planned: readonly PlannedVariant[],
  reports: readonly (Report | undefined)[],
): Pick<Comparison, "runs" | "variants"> {
  const seeds = planned[0].runs.length;
  const runs = reports.filter((report) => report !== undefined);
  const paths = figuresOf(runs);
  const groups = planned
    .map((variant, index) => ({
      variant,
      own: reports.slice(index * seeds, (index + 1) * seeds).filter((one) => one !== undefined),
    }))
    .filter(({ own }) => own.length > 0);
  const variants = groups.map(({ variant: { name, board, firmware, set }, own }, index) => {
    const baseline = index === 0 ? undefined : groups[0].own;
    const figures = paths.map((path) => [
      path,
      describeFigure((report) => figureAt(report, path) ?? 0, own, baseline),
    ]);
    return {
      name,
      board,
      firmware,
      set,
      runs: own.map((report) => runs.indexOf(report)),
      figures: Object.fromEntries(figures),
    };
  });
  return { runs, variants };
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
  return withImage({ ...options, snapshot }, async (image) => {
    const { variants, notices } = await resolveVariants(names, options, image?.description);
    new Notices(options.onNotice).add(...notices);
    return runVariants(names, variants, options);
  });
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
        const publishing = telemetry && {
          mqtt: telemetry.url,
          live: undefined,
          mqttLinger: undefined,
          driveName,
        };
        const shared = { ...withoutListeners(options), board: undefined, firmware: undefined };
        return {
          name,
          workloads: names,
          options: { ...shared, ...own, breakdown, ...publishing },
          extra: undefined,
        };
      });
    const reports = new Array<Report | undefined>(jobs.length).fill(undefined);
    const keep = (report: Report, index: number): void => void (reports[index] = report);
    await withRunner(options, (runner) => runner.runAll(runJob, jobs, keep)).catch(
      (error: unknown) => {
        const isInterrupt = options.signal?.aborted === true && options.keepPartial === true;
        if (!isInterrupt || !reports.some(Boolean)) throw error;
      },
    );
    const { runs, variants } = summarize(planned, reports);
    if (seedsChangedNothing(variants)) {
      options.onNotice?.(
        "Every seed gave the same result: nothing in these runs is random, so the intervals say nothing about other workloads.",
      );
    }
    const comparison = {
      format: 1,
      partial: runs.length < jobs.length,
      plannedRuns: jobs.length,
      runs,
      variants,
    } as const;
    writeRunOutputs(options, comparison);
    return comparison;
  });
}
