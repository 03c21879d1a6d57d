import { withImage } from "../image/image";
import { withoutListeners } from "../jobs/job";
import { withRunner } from "../jobs/job-runner";
import type { CompareOptions } from "../options";
import { checkRunOutputs, needsBreakdown, writeRunOutputs } from "../outputs";
import type { Comparison, Variant } from "../report";
import { withBroker } from "../telemetry";
import { type PlannedVariant, planVariants } from "./plan";
import { summarize } from "./summary";

function seedsChangedNothing(variants: readonly Variant[]): boolean {
  return variants.every(({ figures }) =>
    Object.values(figures).every(({ margin }) => margin === 0),
  );
}

/** Runs the same workloads under each firmware, with each combination of swept settings and each seed. */
export async function compare(
  workloads: string | readonly string[],
  options: CompareOptions,
): Promise<Comparison> {
  const names = [workloads].flat();
  checkRunOutputs(names, options);
  const snapshot = options.image !== undefined || options.snapshot;
  return withImage({ ...options, snapshot }, async (image) =>
    runVariants(names, await planVariants(options, image?.description), options),
  );
}

function runVariants(
  names: readonly string[],
  planned: readonly PlannedVariant[],
  options: CompareOptions,
): Promise<Comparison> {
  const breakdown = needsBreakdown(options);
  return withBroker(options, async (mqtt) => {
    const jobs = planned
      .flatMap(({ runs }) => runs)
      .map(({ name, options: own }) => {
        const driveName = options.driveName === undefined ? name : `${options.driveName} ${name}`;
        return {
          name,
          workloads: names,
          options: { ...withoutListeners(options), ...own, breakdown, mqtt, driveName },
          extra: undefined,
        };
      });
    const runs = await withRunner(options, (runner) => runner.runAll("run", jobs));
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
