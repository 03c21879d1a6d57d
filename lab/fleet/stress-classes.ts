import { basename } from "node:path";
import type { SettingsByName } from "../../sim/setting";
import { inspect } from "../inspect/inspect";
import type { InspectOptions } from "../options";

/** What passes between two checkpoints. Months of I/O cannot be simulated, so their effect is applied directly. */
export interface Stress {
  readonly cycles: number;
  /** At 30 °C, unless the class has a `flash.temperature`. */
  readonly days: number;
  readonly readsPerPage: number;
}

export interface WorkloadClass {
  readonly name: string;
  /** A sample of it runs at each checkpoint. */
  readonly workload: string;
  readonly stress: Stress;
  /** What its drives have, unless the user sets it. */
  readonly set?: SettingsByName;
  /** They start in a steady state of GC, and not just filled. */
  readonly isAged?: boolean;
}

const STRESSES: Readonly<Record<string, Omit<WorkloadClass, "name">>> = {
  retention: { workload: "rand-read", stress: { cycles: 0, days: 120, readsPerPage: 0 } },
  "read-disturb": { workload: "rand-read", stress: { cycles: 0, days: 0.1, readsPerPage: 550 } },
  "write-stress": { workload: "jesd219", stress: { cycles: 600, days: 0.5, readsPerPage: 0 } },
  thermal: {
    workload: "ycsb-b",
    stress: { cycles: 100, days: 0.5, readsPerPage: 0 },
    set: { "flash.temperature": 69, "thermal.throttleAt": 60, "cache.size": 0 },
  },
  // Hot data wears a few groups, and the cold data has aged by the time that it is moved.
  "wear-levelling": {
    workload: "jesd219",
    stress: { cycles: 300, days: 30, readsPerPage: 0 },
    set: { "wear.staticThreshold": 1 },
    isAged: true,
  },
  "gc-stress": {
    workload: "rand-write",
    stress: { cycles: 600, days: 5, readsPerPage: 0 },
    isAged: true,
  },
};
const INTENSITIES = { "-mild": 0.7, "": 1, "-severe": 1.3 };

const STRESS_CLASSES: readonly WorkloadClass[] = Object.entries(STRESSES).flatMap(
  ([name, { stress, ...rest }]) =>
    Object.entries(INTENSITIES).map(([suffix, factor]) => ({
      ...rest,
      name: name + suffix,
      stress: {
        cycles: factor * stress.cycles,
        days: factor * stress.days,
        readsPerPage: factor * stress.readsPerPage,
      },
    })),
);

const USUAL = ["jesd219", "ycsb-a", "retention", "read-disturb", "write-stress"];
const ALL = ["jesd219", "ycsb-a", "ycsb-b", "ycsb-c", ...STRESS_CLASSES.map(({ name }) => name)];

/** A month in service: writes wear the flash and keep its data young, and reads disturb it. */
function stressOfMix(writeShare: number): Stress {
  return {
    cycles: 300 * writeShare,
    days: 30 * (1 - writeShare) ** 2,
    readsPerPage: 150 * (1 - writeShare),
  };
}

export async function openClasses(
  names: readonly string[] = USUAL,
  options: InspectOptions,
): Promise<WorkloadClass[]> {
  const classes: WorkloadClass[] = [];
  for (const typed of new Set(
    (names.length === 0 ? USUAL : names).flatMap((name) => (name === "all" ? ALL : name)),
  )) {
    const known = STRESS_CLASSES.find(({ name }) => name === typed);
    const { bytesRead, bytesWritten } =
      known === undefined ? await inspect(typed, options) : { bytesRead: 0, bytesWritten: 0 };
    const name = classes.some((other) => other.name === basename(typed)) ? typed : basename(typed);
    classes.push(
      known ?? {
        name,
        workload: typed,
        stress: stressOfMix(bytesWritten / Math.max(1, bytesRead + bytesWritten)),
      },
    );
  }
  return classes;
}
