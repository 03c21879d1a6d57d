import { EcodColumn } from "../../ml/ecod";
import { countBelow, quantileOfSorted, sorted } from "../../ml/statistics";
import type { Steps } from "../../sim/steps";
import { SHARE } from "../../sim/units";
import { numberOption } from "../options";
import { type CountTable, groupRows, valuesAt } from "./count-table";
import { type Finding, findingOf, Norm } from "./evidence";
import type { FlaggedSample, FleetScoreOptions, FleetScores, Population } from "./types";

/** Several weak drives in one class push its p99 out, so p99 alone would name too few causes. */
const TOP_TWENTIETH_SCORE = Math.log(20);
const USUAL_CONTAMINATION = 0.02;

interface Fitted {
  readonly population: Population;
  readonly models: readonly EcodColumn[];
  /** Empty with a contamination. */
  readonly norms: readonly Norm[];
  readonly sortedScores: Float64Array;
}

export function contaminationOf({
  contamination,
}: Pick<FleetScoreOptions, "contamination">): number | undefined {
  if (contamination === undefined) return undefined;
  return numberOption("--contamination", contamination, [1e-6, 0.5], SHARE);
}

/** Puts at least the highest 2% of the scores at the end, in order, which is several times faster than sorting all. */
function sortTop(scores: Float64Array): void {
  const high = scores.filter((score) => score > TOP_TWENTIETH_SCORE);
  if (high.length > 0.02 * scores.length + 2) scores.set(high.sort(), scores.length - high.length);
  else scores.sort();
}

/** Adds each row's score to `scores`. */
function* fit(
  table: CountTable,
  rows: readonly number[],
  contamination: number | undefined,
  scores: Float64Array,
): Steps<Fitted> {
  const [models, p99, p999]: [EcodColumn[], number[], number[]] = [[], [], []];
  const norms: Norm[] = [];
  for (const column of table.columns) {
    const values = valuesAt(column, rows);
    const ordered = sorted(values);
    const model = new EcodColumn(ordered, true);
    if (contamination === undefined) norms.push(new Norm(ordered));
    for (let index = 0; index < rows.length; index++)
      scores[rows[index]] += values[index] = model.score(values[index]);
    sortTop(values);
    models.push(model);
    p99.push(quantileOfSorted(values, 0.99));
    p999.push(quantileOfSorted(values, 0.999));
    yield models.length / table.columns.length;
  }
  const sortedScores = sorted(valuesAt(scores, rows));
  const { workload, kind, checkpoint } = table.labels;
  const names = { workload: workload?.[rows[0]] ?? "", checkpoint: checkpoint?.[rows[0]] ?? "" };
  return {
    models,
    norms,
    sortedScores,
    population: {
      ...names,
      ...(kind && { kind: kind[rows[0]] }),
      samples: rows.length,
      threshold: quantileOfSorted(sortedScores, 1 - (contamination ?? USUAL_CONTAMINATION)),
      p99,
      p999,
      ...(contamination === undefined && {
        healthy: norms.map(({ median, limit }) => ({ median, ...(limit < Infinity && { limit }) })),
      }),
    },
  };
}

function nameOf({ labels: { drive, die } }: CountTable, row: number): string {
  return [drive?.[row] ?? `row ${row + 1}`, ...(die === undefined ? [] : [`die ${die[row]}`])].join(
    " ",
  );
}

/** ECOD inside each kind, workload class and checkpoint. Without a contamination, flags go by evidence. */
export function* scoreTable(
  table: CountTable,
  contamination: number | undefined,
): Steps<FleetScores> {
  const { steps, columns, labels } = table;
  const scores = new Float64Array(columns[0].length);
  const populationOfRow = new Int32Array(scores.length);
  const fitted: Fitted[] = [];
  for (const rows of groupRows(table, ["workload", "kind", "checkpoint"])) {
    for (const row of rows) populationOfRow[row] = fitted.length;
    fitted.push(yield* fit(table, rows, contamination, scores));
  }
  const findings = new Map<number, Finding>();
  for (let row = 0; contamination === undefined && row < scores.length; row++) {
    const finding = findingOf(
      steps,
      fitted[populationOfRow[row]].norms,
      (step) => columns[step][row],
    );
    if (finding !== undefined) findings.set(row, finding);
  }
  const isFlagged = (row: number): boolean =>
    contamination === undefined
      ? findings.has(row)
      : scores[row] > fitted[populationOfRow[row]].population.threshold;
  const weightOf = (row: number): number => findings.get(row)?.weight ?? scores[row];
  const describe = (rows: readonly number[]): FlaggedSample => {
    const row = rows.filter(isFlagged).reduce((a, b) => (weightOf(b) > weightOf(a) ? b : a));
    const { models, population } = fitted[populationOfRow[row]];
    const counts = columns.map((column) => column[row]);
    const stepScores = models.map((model, step) => model.score(counts[step]));
    const course = rows.map((one) => {
      const { population: then, sortedScores } = fitted[populationOfRow[one]];
      return {
        checkpoint: then.checkpoint,
        score: scores[one],
        rank: then.samples - countBelow(sortedScores, scores[one]),
        isFlagged: isFlagged(one),
      };
    });
    const finding = findings.get(row);
    const causes =
      finding?.causes ??
      steps.filter(
        (_, step) =>
          counts[step] > models[step].median &&
          stepScores[step] >= Math.min(population.p99[step], TOP_TWENTIETH_SCORE),
      );
    return {
      name: nameOf(table, row),
      row,
      score: scores[row],
      population: populationOfRow[row],
      counts,
      stepScores,
      causes,
      ...(finding && { evidence: finding.evidence }),
      course,
    };
  };
  const hasCourses = labels.drive !== undefined && labels.checkpoint !== undefined;
  const samples = hasCourses
    ? groupRows(table, ["workload", "kind", "drive", "die"])
    : [...scores.keys()].filter(isFlagged).map((row) => [row]);
  return {
    format: 1,
    steps,
    scores: Array.from(scores),
    populations: fitted.map(({ population }) => population),
    flagged: samples
      .filter((rows) => rows.some(isFlagged))
      .map(describe)
      .sort((a, b) => weightOf(b.row) - weightOf(a.row)),
  };
}
