import type { ImageDescription } from "../../rig/image/description";
import type { FirmwareDefinition } from "../../rig/plugins/definition";
import { loadForSettings } from "../../rig/plugins/load-ahead";
import { checkModelsAreUsed, configure, SETTING_OPTIONS } from "../../rig/settings/configure";
import { settingNamed } from "../../rig/settings/schema";
import { InputError, locate, printable } from "../../sim/errors";
import { count } from "../../sim/setting";
import type { RunnerOptions } from "../jobs/job-runner";
import { type RunOptions, seedOf } from "../options";

const MAX_RUNS = 10_000;

export interface CompareOptions
  extends RunnerOptions, Omit<RunOptions, "firmware" | "latencyLog" | `timeline${string}`> {
  /** Each runs the same workloads on a drive of its own. */
  readonly firmware?: readonly (string | FirmwareDefinition)[];
  /** Settings, and the values to try. Every combination runs under every firmware. */
  readonly sweep?: Readonly<Record<string, readonly (string | number | boolean)[]>>;
  /** Runs each variant with this many seeds, from `seed` up, for confidence intervals. */
  readonly seeds?: number;
}

export interface PlannedVariant {
  readonly name: string;
  readonly firmware: string;
  readonly set: Readonly<Record<string, string>>;
  /** One for each seed. */
  readonly runs: readonly {
    readonly name: string;
    readonly options: Pick<RunOptions, "set" | "seed"> & { firmware: RunOptions["firmware"] };
  }[];
}

function combinations(sweep: NonNullable<CompareOptions["sweep"]>): Record<string, string>[] {
  let sets: Record<string, string>[] = [{}];
  for (const [typed, values] of Object.entries(sweep)) {
    const key = settingNamed(typed) ?? typed;
    if (Object.hasOwn(sets[0], key))
      throw new InputError(`--sweep has ${key} twice. Put its values in one list.`);
    if (!Array.isArray(values) || values.length === 0)
      throw new InputError(`--sweep has no values for ${printable(key)}.`);
    checkRunCount(sets.length * values.length);
    sets = sets.flatMap((set) => values.map((value) => ({ ...set, [key]: String(value).trim() })));
  }
  return sets;
}

function checkRunCount(runs: number): void {
  if (runs > MAX_RUNS)
    throw new InputError(
      `that makes over ${MAX_RUNS} runs. Sweep fewer values, or use fewer seeds.`,
    );
}

/** Every variant is configured here, so that a mistake in the last does not wait for the others to run. */
export async function resolveVariants(
  options: CompareOptions,
  image?: ImageDescription,
): Promise<PlannedVariant[]> {
  const { firmware = [], sweep = {}, seeds = 1 } = options;
  const seedCount = locate("--seeds", () => count(1, 1, 1000, "").parse(String(seeds)));
  if (!Array.isArray(firmware) || firmware.length + Object.keys(sweep).length + seedCount === 1) {
    throw new InputError(
      "compare needs something to vary, such as --firmware conventional --firmware lz4, or --sweep chunk.size=4KiB,16KiB.",
    );
  }
  const [sources, sets] = [firmware.length > 0 ? firmware : [undefined], combinations(sweep)];
  checkRunCount(sources.length * sets.length * seedCount);
  const clash = Object.entries(SETTING_OPTIONS).find(
    ([option, key]) =>
      key in sets[0] && options[option as keyof typeof SETTING_OPTIONS] !== undefined,
  );
  if (clash !== undefined)
    throw new InputError(`--${clash[0]} would override the sweep of ${clash[1]}. Leave one out.`);
  const shared = Object.entries(options.set ?? {}).filter(
    ([key]) => !Object.hasOwn(sets[0], settingNamed(key) ?? ""),
  );
  const loaded: Pick<RunOptions, "firmware">[] = [];
  for (const source of sources) loaded.push(await loadForSettings({ firmware: source }));
  const variants = sources.flatMap((source, index) =>
    sets.map((set) => {
      const own = { firmware: source, set: { ...Object.fromEntries(shared), ...set } };
      const configuration = configure({ ...options, ...own, ...loaded[index] }, image);
      const { firmwareName } = configuration;
      const labels = Object.entries(set).map(([key, value]) => printable(`${key}=${value}`));
      const name = [
        ...(sources.length > 1 || labels.length === 0 ? [firmwareName] : []),
        ...labels,
      ].join(" ");
      return { name, firmware: firmwareName, set, own, configuration };
    }),
  );
  checkModelsAreUsed(
    variants.map(({ configuration }) => configuration),
    options,
  );
  return variants.map(({ name: plain, firmware, set, own }, index) => {
    const name =
      variants.filter((other) => other.name === plain).length > 1
        ? `${plain} (${index + 1})`
        : plain;
    const runs = Array.from({ length: seedCount }, (_, nth) => {
      const seed = seedOf(options) + nth;
      return { name: seedCount > 1 ? `${name} seed ${seed}` : name, options: { ...own, seed } };
    });
    return { name, firmware, set, runs };
  });
}
