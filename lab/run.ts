import { InputError } from "../sim/errors";
import { configure, type Configuration } from "./configuration";
import { Experiment } from "./experiment";
import type { CompareOptions, RunOptions } from "./options";
import type { Comparison, Report } from "./report";

function checkModelIsUsed(
  configurations: readonly Configuration[],
  path: string | undefined,
): void {
  if (path === undefined || configurations.some(({ model }) => model !== undefined)) return;
  throw new InputError(
    "--model is for firmware with a classifier. Add --firmware pensieve, or leave it out.",
  );
}

/**
 * Runs workloads together on one drive. Each is a built-in name, a trace, a fio job file or a
 * directory. Rejects with an InputError for bad input, and a SimulationError if the run fails.
 */
export async function run(
  workloads: string | readonly string[],
  options: RunOptions = {},
): Promise<Report> {
  const configuration = configure(options);
  checkModelIsUsed([configuration], options.model);
  return new Experiment([workloads].flat(), configuration, options).run();
}

/** Runs the same workloads under each firmware in turn. */
export async function compare(
  workloads: string | readonly string[],
  options: CompareOptions,
): Promise<Comparison> {
  if (!Array.isArray(options.firmware) || options.firmware.length === 0) {
    throw new InputError(
      "compare needs firmware to compare, such as --firmware conventional --firmware lz4.",
    );
  }
  // A mistake in the last variant should not wait for the others to run.
  const configurations = options.firmware.map((firmware: string) =>
    configure({ ...options, firmware }),
  );
  checkModelIsUsed(configurations, options.model);
  const heard = new Set<string>();
  const runs: Report[] = [];
  for (const [index, configuration] of configurations.entries()) {
    const name = configuration.firmwareName;
    const report = await new Experiment([workloads].flat(), configuration, {
      ...options,
      firmware: undefined,
      onNotice: (notice) => {
        if (!heard.has(notice)) options.onNotice?.(notice);
        heard.add(notice);
      },
      onProgress: ({ phase, share }) => options.onProgress?.({ phase: `${name}: ${phase}`, share }),
    }).run();
    const isRepeat = configurations.some(
      (other) => other !== configuration && other.firmwareName === name,
    );
    runs.push(isRepeat ? { ...report, name: `${name} (${index + 1})` } : report);
  }
  return { format: 1, runs };
}
