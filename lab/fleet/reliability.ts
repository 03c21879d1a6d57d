// JESD218's two figures for a population, with its upper confidence limit.
import { sumOf } from "../../ml/statistics";
import type { FleetDrive, Reliability } from "./types";

const CONFIDENCE = 0.6;

/** The Poisson mean at which so few events are seen with a chance of only 40%. It is 0.92 for none. */
export function upperLimitOf(events: number): number {
  const chanceOfAtMost = (mean: number): number => {
    let [logTerm, sum] = [-mean, Math.exp(-mean)];
    for (let count = 1; count <= events; count++)
      sum += Math.exp((logTerm += Math.log(mean / count)));
    return sum;
  };
  // Beyond that the sum is long, and the normal curve is as good.
  if (events > 1000) return events + 0.69 + 0.2533 * Math.sqrt(events);
  let [low, high] = [events, 2 * events + 1];
  for (let round = 0; round < 40; round++) {
    const middle = (low + high) / 2;
    if (chanceOfAtMost(middle) > 1 - CONFIDENCE) low = middle;
    else high = middle;
  }
  return low;
}

/** For each kind of drive. */
export function reliabilityOf(drives: readonly FleetDrive[]): Reliability[] {
  return [...new Set(drives.map(({ kind }) => kind))].map((kind) => {
    const ends = drives
      .filter((one) => one.kind === kind)
      .map(({ checkpoints }) => checkpoints.at(-1));
    const failures = ends.filter((end) => end?.isReadOnly === true).length;
    const [bitsRead, sectors] = (["bitsRead", "sectors"] as const).map((key) =>
      sumOf(ends.map((end) => end?.uber?.[key] ?? 0)),
    );
    return {
      ...(kind !== undefined && { kind }),
      drives: ends.length,
      ffr: {
        failures,
        rate: failures / ends.length,
        upperLimit: Math.min(1, upperLimitOf(failures) / ends.length),
      },
      uber: {
        bitsRead,
        sectors,
        rate: sectors === 0 ? 0 : sectors / bitsRead,
        upperLimit: Math.min(1, upperLimitOf(sectors) / bitsRead),
      },
    };
  });
}
