import { PCA } from "ml-pca";
import { EcodColumn } from "../../ml/ecod";
import { quantile } from "../../ml/statistics";
import { InputError } from "../../sim/errors";
import { type CountTable, groupRows, valuesAt } from "./count-table";
import type { FleetMap } from "./types";

const COMPONENTS = 3;

/** A workload's rows, each step's median score among them. Without `pooled`, ECOD is fitted on them alone. */
function medianScores(
  table: CountTable,
  pooled: readonly EcodColumn[] | undefined,
  fallbackName: string,
): { workload: string; medianScores: number[] }[] {
  return groupRows(table, ["workload"]).map((rows) => ({
    workload: table.labels.workload?.[rows[0]] ?? fallbackName,
    medianScores: table.columns.map((column, step) => {
      const values = valuesAt(column, rows);
      const model = pooled?.[step] ?? new EcodColumn(values);
      return quantile(
        values.map((value) => model.score(value)),
        0.5,
      );
    }),
  }));
}

/** `placed` tables, by their names, have the same steps as `table`. */
export function mapWorkloads(
  table: CountTable,
  placed: ReadonlyMap<string, CountTable>,
  fit: FleetMap["fit"],
): FleetMap {
  const pooled =
    fit === "pooled" ? table.columns.map((column) => new EcodColumn(column)) : undefined;
  const known = medianScores(table, pooled, "");
  if (known.length < 2)
    throw new InputError("a map needs two workload classes or more, in a column named workload.");
  const pca = new PCA(known.map((point) => point.medianScores));
  const varianceShares = pca.getExplainedVariance().slice(0, known.length - 1);
  if (varianceShares.some(Number.isNaN))
    throw new InputError("every workload has the same median scores, so there is nothing to map.");
  const all = [
    ...known,
    ...[...placed].flatMap(([name, other]) => medianScores(other, pooled, name)),
  ];
  const positions = pca
    .predict(all.map((point) => point.medianScores))
    .to2DArray()
    .map((row) =>
      Array.from({ length: COMPONENTS }, (_, axis) =>
        axis < varianceShares.length ? row[axis] : 0,
      ),
    );
  const points = all.map((point, index) => {
    const distanceTo = (other: number): number =>
      other === index
        ? Infinity
        : Math.hypot(...positions[index].map((value, axis) => value - positions[other][axis]));
    const nearest = [...known.keys()].reduce((a, b) => (distanceTo(b) < distanceTo(a) ? b : a));
    return {
      ...point,
      position: positions[index],
      isPlaced: index >= known.length,
      nearest: known[nearest].workload,
    };
  });
  return { format: 1, fit, steps: table.steps, varianceShares, points };
}
