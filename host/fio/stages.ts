import { InputError, quote } from "../../sim/errors";
import type { JobSpec } from "./job-spec";

/** Whether `specs[index]` and the jobs after it, up to a stonewall, all wait for the whole of `stage`. */
function isCleanCut(specs: readonly JobSpec[], index: number, stage: readonly JobSpec[]): boolean {
  const awaited = specs[index].waitsFor;
  if (!stage.every(({ name }) => name === awaited)) return false;
  const names = new Set([awaited]);
  for (const spec of specs.slice(index)) {
    if (spec.waitsForEarlierJobs) break;
    if (!names.has(spec.waitsFor)) return false;
    names.add(spec.name);
  }
  return true;
}

/** Jobs run together until a stonewall, or a `wait_for` that comes to the same. */
export function stagesOf(specs: readonly JobSpec[]): JobSpec[][] {
  const stages: JobSpec[][] = [];
  for (const [index, spec] of specs.entries()) {
    if (
      spec.waitsFor !== undefined &&
      !specs.slice(0, index).some(({ name }) => name === spec.waitsFor)
    ) {
      throw new InputError(
        `${spec.place}: wait_for names ${quote(spec.waitsFor)}, which is no earlier job. Correct the name.`,
      );
    }
    if (
      index === 0 ||
      spec.waitsForEarlierJobs ||
      isCleanCut(specs, index, stages[stages.length - 1])
    )
      stages.push([]);
    stages[stages.length - 1].push(spec);
  }
  return stages;
}
