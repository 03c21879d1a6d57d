import { basename } from "node:path";
import { writePage } from "../../report/page";
import { checkOutputs } from "../../report/whole-file";
import { InputError, printable, quote } from "../../sim/errors";
import { pace } from "../../sim/steps";
import { type CountTable, groupRows } from "./count-table";
import { labelKey, listSome, tooSmallNotices } from "./labels";
import type * as MapModule from "./map";
import { mapPage, scorePage } from "./page";
import { readCounts } from "./read-counts";
import { contaminationOf, scoreTable } from "./score";
import type { Fleet, FleetMap, FleetMapOptions, FleetScoreOptions, FleetScores } from "./types";

function nameOf(source: string | Fleet): string {
  return typeof source === "string" ? basename(source) : "a fleet run";
}

export async function fleetScore(
  source: string | Fleet,
  options: FleetScoreOptions = {},
): Promise<FleetScores> {
  const contamination = contaminationOf(options);
  checkOutputs([options.html], [source]);
  const notices: string[] = [];
  const onNotice = (text: string): void => void (notices.push(text), options.onNotice?.(text));
  const table = await readCounts(source, { ...options, onNotice });
  const scores = await pace("scoring", scoreTable(table, contamination), options);
  const signed = table.steps.filter((_, step) => table.columns[step].some((value) => value < 0));
  if (contamination === undefined && signed.length > 0)
    onNotice(
      `A column with negative numbers is no count, and flags nobody: ${listSome(signed.map((step) => quote(step)))}. --contamination flags by ECOD's score alone.`,
    );
  for (const notice of tooSmallNotices(scores.populations, "row")) onNotice(notice);
  if (options.html !== undefined)
    writePage(
      options.html,
      scorePage(nameOf(source), scores, contamination !== undefined, notices),
    );
  return scores;
}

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
    if (labelKey(other.steps.join()) !== labelKey(table.steps.join()))
      throw new InputError(
        `${printable(path)}: its steps are not those of the map. Run it with the same board and firmware.`,
      );
    placed.set(path, other);
  }
  const map = (require("./map") as typeof MapModule).mapWorkloads(table, placed, fit);
  const classes = [["", table] as const, ...placed].flatMap(([name, one]) =>
    groupRows(one, ["workload"]).map((rows) => ({
      workload: one.labels.workload?.[rows[0]] ?? name,
      samples: rows.length,
    })),
  );
  for (const notice of tooSmallNotices(classes, "row")) options.onNotice?.(notice);
  if (html !== undefined) writePage(html, mapPage(nameOf(source), map));
  return map;
}
