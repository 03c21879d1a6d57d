import { checkModelsAreUsed, configure } from "./configuration";
import { loadAhead } from "./custom/load-ahead";
import { Experiment } from "./experiment";
import { withImage } from "./image/image";
import type { RunOptions } from "./options";
import { checkRunOutputs, needsBreakdown, writeRunOutputs } from "./outputs";
import { powerCutsOf } from "./power-cuts";
import type { Report } from "./report";
import { withBroker } from "./telemetry";

/**
 * Runs workloads together on one drive. Each is a built-in name, a trace, a fio job file, a Filebench
 * model or a directory. Rejects with an InputError for bad input, and a SimulationError if the run fails.
 */
export async function run(
  workloads: string | readonly string[],
  options: RunOptions = {},
): Promise<Report> {
  const names = [workloads].flat();
  checkRunOutputs(names, options);
  const breakdown = needsBreakdown(options);
  return withImage(options, async (image) => {
    const loaded = await loadAhead(options, 1 + powerCutsOf(options));
    const configuration = configure(loaded, image?.description, names.length);
    checkModelsAreUsed([configuration], options);
    return withBroker(options, async (mqtt) => {
      const report = await new Experiment(
        names,
        configuration,
        { ...loaded, breakdown, mqtt },
        { image },
      ).run();
      writeRunOutputs(options, [report]);
      return report;
    });
  });
}
