import { Geometry } from "../../boards/flash/geometry";
import { InputError, run } from "../../index";
import { checkBoots } from "../../lab/tune/candidate-job";
import type { Report } from "../../report/report";
import { CAPACITOR_WAS_IN_VAIN } from "../../rig/instruments/power-cuts";
import { configure } from "../../rig/settings/configure";
import { MemoryBudget } from "../../sim/memory";
import { packagePath } from "../../sim/package-path";
import { Random } from "../../sim/random";
import { MiB } from "../../sim/units";
import { amend, type DrawnRun, drawRun } from "./draw";

/** Smaller drives see few requests, and larger ones only take longer. */
const LEAST_RAW_BYTES = 2 * MiB;
const MOST_RAW_BYTES = 16 * MiB;
/** Past this, the refusal is one that no setting can cure. */
const MOST_AMENDMENTS = 100_000;

export interface Trial {
  readonly drawn: DrawnRun;
  readonly report?: Report;
  /** What went wrong, if anything did. */
  readonly fault?: string;
}

const pathOf = (job: string): string => `bench/soak/${job}.fio`;

/** To be run from the top of the checkout. */
export function commandLineOf(drawn: DrawnRun): string {
  const { jobs, firmware, set, protect, precondition, powerCuts, seed } = drawn;
  return [
    `nandlab run ${jobs.map(pathOf).join(" ")} --firmware ${firmware} --seed ${seed}`,
    `--precondition ${precondition} --verify --power-cuts ${powerCuts}`,
    ...protect.map((target) => `--protect ${target}`),
    ...Object.entries(set).map(([key, value]) => `--set ${key}=${value}`),
  ].join(" ");
}

function faultOf({ host, counters, health, errorSteps, notices }: Report): string | undefined {
  // No firmware can keep what is in DRAM once all of its flash has failed.
  if (notices.includes(CAPACITOR_WAS_IN_VAIN)) return undefined;
  if (host.verifyFailures > 0) return `${host.verifyFailures} reads brought wrong bytes`;
  // Flash that errs may lose data, if it says so. Other flash fails requests only once it is read-only.
  if (errorSteps !== undefined) return undefined;
  if (counters.chunksLost + counters.unreadSectors > 0) return "sound flash lost data";
  return host.errors > 0 && !health.readOnly ? `${host.errors} requests failed` : undefined;
}

/** Most draws are refused, and `run` would make their content first. */
function checkDrive({ jobs, ...options }: DrawnRun): void {
  const configuration = configure(options, undefined, jobs.length);
  const { rawBytes } = new Geometry(configuration.settings);
  if (rawBytes >= LEAST_RAW_BYTES && rawBytes <= MOST_RAW_BYTES)
    return checkBoots(configuration, new MemoryBudget());
  throw new InputError(
    "Change capacity, chunk.size, flash.channels, flash.dies, flash.planes, flash.blocks or flash.pages.",
  );
}

/** Draws from the seed until a drive is accepted, and runs it. `onStart` hears of each that is tried. */
export async function runTrial(
  seed: number,
  meanPowerCuts: number,
  onStart: (drawn: DrawnRun) => void = () => {},
): Promise<Trial> {
  const random = new Random(seed, "drawn run");
  let drawn = drawRun(random, seed, meanPowerCuts);
  for (let amendments = 0; ; amendments++) {
    const { jobs, ...options } = drawn;
    try {
      checkDrive(drawn);
      onStart(drawn);
      const paths = jobs.map((job) => packagePath(pathOf(job)));
      const report = await run(paths, { ...options, verify: true });
      return { drawn, report, fault: faultOf(report) };
    } catch (error) {
      if (!(error instanceof InputError) || amendments === MOST_AMENDMENTS)
        return { drawn, fault: String(error) };
      drawn = { ...drawn, set: amend(random, drawn.set, error.message) };
    }
  }
}
