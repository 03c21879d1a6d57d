import { exposedBytes } from "../../boards/capacity";
import { openWorkloads } from "../../host/catalog/open-workload";
import type { Workload } from "../../host/workloads/workload";
import type { ImageDescription } from "../../rig/image/description";
import type { FirmwareDefinition } from "../../rig/plugins/definition";
import { loadForSettings } from "../../rig/plugins/load-ahead";
import type { Needs } from "../../rig/scale/spare";
import { schemas, SETTING_OPTIONS, settingNamed } from "../../rig/schema";
import {
  checkModelsAreUsed,
  type Choices,
  type Configuration,
  configure,
} from "../../rig/settings/configure";
import { InputError, printable } from "../../sim/errors";
import { lazily } from "../../sim/lazily";
import type { RunnerOptions } from "../jobs/job-runner";
import { numberOption, RUN_OPTIONS, type RunOptions, seedOf, strayOptionNotices } from "../options";

const MAX_RUNS = 10_000;

export interface CompareOptions
  extends
    RunnerOptions,
    Omit<RunOptions, "board" | "firmware" | "latencyLog" | `timeline${string}`> {
  /** One for all the variants, or several to compare. */
  readonly board?: string | readonly string[];
  /** Each runs the same workloads on a drive of its own. */
  readonly firmware?: readonly (string | FirmwareDefinition)[];
  /** Settings, or depth, bs, rwmixread, rate or fill, and the values to try. Every combination runs under every firmware. */
  readonly sweep?: Readonly<Record<string, readonly (string | number | boolean)[]>>;
  /** Runs each variant with this many seeds, from `seed` up, for confidence intervals. */
  readonly seeds?: number;
  /** When `signal` aborts, gives the runs that have finished, marked as partial, and does not reject. */
  readonly keepPartial?: boolean;
}

export const COMPARE_OPTIONS: Readonly<Record<keyof CompareOptions, unknown>> = {
  ...RUN_OPTIONS,
  ...{ workers: true, redis: true, sweep: true, seeds: true, keepPartial: true },
};

type Own = Pick<RunOptions & Choices, "board" | "firmware" | "set" | "capacity" | "peers">;

export interface PlannedVariant {
  readonly name: string;
  readonly board: string;
  readonly firmware: string;
  readonly set: Readonly<Record<string, string>>;
  /** One for each seed. */
  readonly runs: readonly { readonly name: string; readonly options: Own & { seed: number } }[];
}

/** The short names of what people sweep most. */
const SHORT_NAMES: Readonly<Record<string, string>> = {
  ...SETTING_OPTIONS,
  bs: "fio.bs",
  rwmixread: "fio.rwmixread",
  rate_iops: "fio.iops",
};

/** `rate` paces fio jobs if there are any, and else speeds a trace up. */
function settingFor(name: string, hasJobs: () => boolean): string {
  if (name === "rate") return hasJobs() ? "fio.iops" : "trace.rate";
  return settingNamed(name) ?? (Object.hasOwn(SHORT_NAMES, name) ? SHORT_NAMES[name] : name);
}

function combinations(
  sweep: NonNullable<CompareOptions["sweep"]>,
  keyOf: (name: string) => string,
): Record<string, string>[] {
  let sets: Record<string, string>[] = [{}];
  for (const [typed, values] of Object.entries(sweep)) {
    const name = settingNamed(typed) ?? typed.trim().toLowerCase();
    if (Object.keys(sets[0]).some((other) => keyOf(other) === keyOf(name)))
      throw new InputError(`--sweep has ${printable(name)} twice. Put its values in one list.`);
    if (!Array.isArray(values) || values.length === 0)
      throw new InputError(`--sweep has no values for ${printable(name)}.`);
    checkRunCount(sets.length * values.length);
    sets = sets.flatMap((set) => values.map((value) => ({ ...set, [name]: String(value).trim() })));
  }
  return sets;
}

function checkRunCount(runs: number): void {
  if (runs > MAX_RUNS)
    throw new InputError(
      `that makes over ${MAX_RUNS} runs. Sweep fewer values, or use fewer seeds.`,
    );
}

/** Every variant gets the flash that the most demanding needs, and `model` is the largest of theirs. */
function sharedFit(
  configurations: readonly Configuration[],
  refit: (index: number, peers: Needs[]) => Configuration,
): Pick<Own, "peers" | "capacity">[] {
  const distinct = new Map(configurations.map(({ needs }) => [JSON.stringify(needs), needs]));
  const peers = [...distinct.values()];
  const isModel = configurations.map(({ unfitted }) => unfitted.capacity === "model");
  const sizes = isModel.flatMap((is, index) =>
    is ? exposedBytes(refit(index, peers).settings) : [],
  );
  return isModel.map((is) => ({ peers, ...(is && { capacity: Math.max(...sizes) }) }));
}

/** Every variant is configured here, so that a mistake in the last does not wait for the others to run. */
export async function resolveVariants(
  workloads: readonly string[],
  options: CompareOptions,
  image?: ImageDescription,
): Promise<{ variants: PlannedVariant[]; notices: string[] }> {
  const { firmware = [], sweep = {}, seeds = 1 } = options;
  const seedCount = numberOption("--seeds", seeds, [1, 1000]);
  const boards = [options.board].flat().length > 0 ? [options.board].flat() : [undefined];
  if (
    !Array.isArray(firmware) ||
    firmware.length + Object.keys(sweep).length + seedCount + boards.length === 2
  ) {
    throw new InputError(
      "compare needs something to vary, such as --firmware conventional --firmware lz4, or --sweep chunk.size=4KiB,16KiB.",
    );
  }
  const hasJobs = lazily(() => {
    const { settings } = configure({
      set: onlyHostSettings(options.set),
      columns: options.columns,
    });
    return openWorkloads(workloads, settings, options.var).some(({ format }) => format === "fio");
  });
  const keyOf = (name: string): string => settingFor(name, hasJobs);
  const [sources, sets] = [
    firmware.length > 0 ? firmware : [undefined],
    combinations(sweep, keyOf),
  ];
  checkRunCount(boards.length * sources.length * sets.length * seedCount);
  const swept = Object.keys(sets[0]).map(keyOf);
  const clash = Object.entries(SETTING_OPTIONS).find(
    ([option, key]) =>
      swept.includes(key) && options[option as keyof typeof SETTING_OPTIONS] !== undefined,
  );
  if (clash !== undefined)
    throw new InputError(`--${clash[0]} would override the sweep of ${clash[1]}. Leave one out.`);
  const isSwept = ([key]: readonly unknown[]): boolean =>
    swept.includes(settingNamed(String(key)) ?? "");
  const shared = Object.entries(options.set ?? {}).filter((row) => !isSwept(row));
  const loaded: Pick<RunOptions, "firmware">[] = [];
  for (const source of sources) loaded.push(await loadForSettings({ firmware: source }));

  let opened: readonly Workload[] | undefined;
  const cases = boards.flatMap((board) =>
    sources.flatMap((source, index) =>
      sets.map((set) => {
        const rows = Object.entries(set).map(([name, value]) => [keyOf(name), value]);
        const own: Own = { board, firmware: source, set: Object.fromEntries([...shared, ...rows]) };
        const fit = (peers?: Needs[]): Configuration =>
          configure(
            { ...options, ...own, board, firmware: loaded[index].firmware, peers },
            image,
            (settings) => (opened ??= openWorkloads(workloads, settings, options.var)),
          );
        return { set, own, fit, configuration: fit() };
      }),
    ),
  );
  const configurations = cases.map(({ configuration }) => configuration);
  checkModelsAreUsed(configurations, options);
  const fits = sharedFit(configurations, (index, peers) => cases[index].fit(peers));
  const plainNames = cases.map(({ set, configuration: { boardName, firmwareName } }) => {
    const labels = Object.entries(set).map(([key, value]) => printable(`${key}=${value}`));
    const isFirmwareNamed = sources.length > 1 || (labels.length === 0 && boards.length === 1);
    return [
      ...(boards.length > 1 ? [boardName] : []),
      ...(isFirmwareNamed ? [firmwareName] : []),
      ...labels,
    ].join(" ");
  });
  const variants = cases.map(({ set, own, configuration }, index) => {
    const plain = plainNames[index];
    const name =
      plainNames.indexOf(plain) === plainNames.lastIndexOf(plain)
        ? plain
        : `${plain} (${index + 1})`;
    const runs = Array.from({ length: seedCount }, (_, nth) => {
      const seed = seedOf(options) + nth;
      return {
        name: seedCount > 1 ? `${name} seed ${seed}` : name,
        options: { ...own, ...fits[index], seed },
      };
    });
    return {
      name,
      board: configuration.boardName,
      firmware: configuration.firmwareName,
      set,
      runs,
    };
  });
  const rateMeaning = swept.includes("fio.iops")
    ? "each fio job's requests a second"
    : "a multiple of the trace's own pace";
  const notices = [
    ...strayOptionNotices(options, COMPARE_OPTIONS),
    ...Object.entries(options.set ?? {})
      .filter(isSwept)
      .map(([key]) => `Passed over --set ${key}, as it is swept.`),
    ...("rate" in sets[0] ? [`The rate that is swept is ${rateMeaning}.`] : []),
  ];
  return { variants, notices };
}

function onlyHostSettings(set: RunOptions["set"] = {}): RunOptions["set"] {
  return Object.fromEntries(
    Object.entries(set).filter(([key]) => (settingNamed(key) ?? "") in schemas.host),
  );
}
