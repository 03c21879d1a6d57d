import { basename } from "node:path";
import { InputError, printable } from "../../sim/errors";
import { renderPage } from "../export/page";
import { pace } from "../pacer";
import { checkOutputs, writeFileWhole } from "../write-file";
import type { CountTable } from "./count-table";
import type {
  Fleet,
  FleetMap,
  FleetMapOptions,
  FleetRunOptions,
  FleetScoreOptions,
  FleetScores,
  FleetWatchOptions,
  FleetWatchReport,
} from "./fleet-types";
import type * as MapModule from "./map";
import { mapPage, scorePage } from "./pages";
import { readCounts } from "./read-counts";
import { runFleet } from "./run-fleet";
import { contaminationOf, scoreTable } from "./score";
import { watchFleet } from "./watch";

function nameOf(source: string | Fleet): string {
  return typeof source === "string" ? basename(source) : "a fleet run";
}

/** Runs populations of drives through workload classes and checkpoints, and gives their error steps' counts. */
export function fleetRun(options: FleetRunOptions = {}): Promise<Fleet> {
  return runFleet(options);
}

/** Scores a fleet, a fleet's file or any CSV of counts with ECOD, and explains the samples that it flags. */
export async function fleetScore(
  source: string | Fleet,
  options: FleetScoreOptions = {},
): Promise<FleetScores> {
  const contamination = contaminationOf(options);
  checkOutputs([options.html], [source]);
  const scores = await pace(
    "scoring",
    scoreTable(await readCounts(source, options), contamination),
    options,
  );
  if (options.html !== undefined)
    writeFileWhole(options.html, renderPage(scorePage(nameOf(source), scores)));
  return scores;
}

/** Places workloads by how they use the error steps. */
export async function fleetMap(
  source: string | Fleet,
  options: FleetMapOptions = {},
): Promise<FleetMap> {
  const { fit = "pooled", place = [], html } = options;
  if (fit !== "pooled" && fit !== "class") throw new InputError("--fit takes pooled or class.");
  checkOutputs([html], [source, ...place]);
  const table = await readCounts(source, options);
  const placed = new Map<string, CountTable>();
  for (const path of place) {
    const other = await readCounts(path, options);
    if (other.steps.join() !== table.steps.join())
      throw new InputError(
        `${printable(path)}: its steps are not those of the map. Run it with the same board and firmware.`,
      );
    placed.set(path, other);
  }
  const map = (require("./map") as typeof MapModule).mapWorkloads(table, placed, fit);
  if (html !== undefined) writeFileWhole(html, renderPage(mapPage(nameOf(source), map)));
  return map;
}

/** Scores drives from their telemetry, and publishes alerts, until `signal` aborts. */
export function fleetWatch(options: FleetWatchOptions): Promise<FleetWatchReport> {
  return watchFleet(options);
}
