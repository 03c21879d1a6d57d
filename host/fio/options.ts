import { InputError } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";
import type { HostSettings } from "../settings";
import { Op } from "../workloads/workload";
import type { JobSection, OptionLine } from "./job-file";
import { JobSpec } from "./job-spec";
import { expandValue } from "./keywords";
import { cannotChangeIo, needOfRefused } from "./option-classes";
import { placementRefusal } from "./placement";
import { SETTERS } from "./setters";

const MOST_REFUSALS_SHOWN = 50;

/** Returns why the option is refused, if it is. */
function apply(job: JobSpec, { name, value = "", path }: OptionLine): string | undefined {
  const setter = SETTERS.get(name);
  const isHarmless = cannotChangeIo(name, value);
  if (isHarmless) job.passedOver.add(name);
  if (setter === undefined) {
    if (isHarmless) return undefined;
    const need = needOfRefused(name);
    return need === undefined
      ? `the option ${name} is not supported, and passing over it could change the I/O.` +
          `${didYouMean(name, SETTERS.keys())} Remove it to run the job without it.`
      : `the option ${name} is not supported, as it needs ${need}. Remove it to run the job without it.`;
  }
  try {
    setter(job, expandValue(value, job.assumed, isHarmless), path);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return `${name}: ${error.message}`;
  }
  return undefined;
}

/** Reads every job before it refuses any, so that one message names all that is wrong. */
export function readJobSpecs(sections: readonly JobSection[]): JobSpec[] {
  const refusals = new Set<string>();
  const specs = sections.map(({ name, place, options }) => {
    const job = new JobSpec(name, place);
    // kb_base decides how the others are read, wherever it stands.
    const goesFirst = (option: OptionLine): number => Number(option.name === "kb_base");
    for (const option of options.toSorted((a, b) => goesFirst(b) - goesFirst(a))) {
      const refusal = apply(job, option);
      if (refusal !== undefined) refusals.add(`${option.place}: ${refusal}`);
    }
    if (job.zoneMode === "strided" && job.zoneBytes === 0)
      refusals.add(`${place}: zonemode=strided needs a zonesize. Add one.`);
    if (job.zoneMode === "none" && job.zoneBytes > 0)
      refusals.add(`${place}: zonemode=none cannot have a zonesize. Remove one of them.`);
    if (job.usesSprandom && !(job.isRandom && job.op === Op.write))
      refusals.add(`${place}: sprandom needs rw=randwrite. Set that.`);
    const misplaced = placementRefusal(job);
    if (misplaced !== undefined) refusals.add(`${place}: ${misplaced}`);
    return job;
  });
  if (refusals.size === 0) return specs;
  const lines = [...refusals].slice(0, MOST_REFUSALS_SHOWN);
  if (refusals.size > lines.length) lines.push(`There are ${refusals.size - lines.length} more.`);
  throw new InputError(lines.join("\n"));
}

/** The jobs, with what the `fio.` settings replace in them. */
export function withOverrides(specs: readonly JobSpec[], settings: HostSettings): JobSpec[] {
  const [bytes, readPercent, iops] = [
    settings["fio.bs"],
    settings["fio.rwmixread"],
    settings["fio.iops"],
  ];
  const hasMixed = specs.some(({ op }) => op === "mixed");
  return specs.map((spec) => {
    const job = Object.assign(new JobSpec(spec.section, spec.place), spec);
    if (bytes !== "job")
      Object.assign(job, { plainBytes: [bytes, bytes, bytes], sizeRanges: [], sizeSplits: [] });
    if (
      readPercent !== "job" &&
      (hasMixed ? job.op === "mixed" : job.op === Op.read || job.op === Op.write)
    )
      Object.assign(job, { op: "mixed", readPercent });
    if (iops !== "job")
      Object.assign(job, {
        bytesPerSecond: [0, 0, 0],
        requestsPerSecond: [iops, iops, iops],
        sharesRate: true,
        isOffloaded: true,
      });
    return job;
  });
}
