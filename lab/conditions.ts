import { ageingRate } from "../boards/flash/cell-physics";
import { InputError } from "../sim/errors";
import { Permutation } from "../sim/permutation";
import { Random } from "../sim/random";
import { count, quantity, type ValuesOf } from "../sim/setting";
import { AGE, CELSIUS, NUMBER } from "../sim/units";
import type { Drive } from "./drive";

/** What the bench does to a drive after preconditioning it. */
export const conditionsSchema = {
  "age.cycles": count(0, 0, 1e6, "Every block is worn to at least this many erases."),
  "age.bakeTime": quantity(AGE, {
    default: "0",
    min: "0",
    max: "100y",
    help: "The drive sits unpowered for this long, with its data on it.",
  }),
  "age.bakeTemperature": quantity(CELSIUS, {
    default: "30",
    min: "0",
    max: "200",
    help: "In °C. 13 hours at 85 is about a year at 30.",
  }),
  "age.readsPerPage": count(
    0,
    0,
    1e5,
    "Reads that have disturbed each block, for each of its pages. The firmware does not know of them.",
  ),
  "fault.weakDies": count(
    0,
    0,
    16384,
    "Dies, picked by the seed, that have more bit errors than the rest.",
  ),
  "fault.weakFactor": quantity(NUMBER, {
    default: "4",
    min: "1",
    max: "1000",
    help: "How many times as many.",
  }),
  "fault.deadDie": quantity(NUMBER, {
    default: "none",
    min: "0",
    max: "16383",
    only: "whole numbers",
    words: ["none"],
    help: "A die, numbered from 0, that stops answering.",
  }),
};

export type Conditions = ValuesOf<typeof conditionsSchema>;

export function hasConditions(conditions: Conditions): boolean {
  const amounts = [
    conditions["age.cycles"],
    conditions["age.bakeTime"],
    conditions["age.readsPerPage"],
    conditions["fault.weakDies"],
  ];
  return amounts.some((amount) => amount > 0) || conditions["fault.deadDie"] !== "none";
}

export function checkFaults(
  { "fault.weakDies": weakDies, "fault.deadDie": deadDie }: Conditions,
  dies: number,
): void {
  if (weakDies > dies)
    throw new InputError(
      `fault.weakDies is ${weakDies}, and the drive has ${dies} dies. Lower it.`,
    );
  if (deadDie !== "none" && deadDie >= dies)
    throw new InputError(
      `fault.deadDie is ${deadDie}, and the drive's dies are 0 to ${dies - 1}. Name one of those.`,
    );
}

export function weakDiesOf(count: number, dies: number, seed: number): number[] {
  const order = new Permutation(dies, new Random(seed, "weak dies"));
  return Array.from({ length: count }, (_, index) => order.at(index));
}

/** The oven and the fault injector, for a drive that is idle with its buffer empty. */
export function applyConditions({ board, firmware, cells }: Drive, conditions: Conditions): void {
  if (!hasConditions(conditions)) return;
  const { ftl } = firmware;
  const { geometry } = board;
  const [cycles, deadDie] = [conditions["age.cycles"], conditions["fault.deadDie"]];
  const bakeNs = conditions["age.bakeTime"] * ageingRate(conditions["age.bakeTemperature"]);
  const { eraseCounts } = ftl.parts.ledger;
  eraseCounts.forEach((erases, group) => (eraseCounts[group] = Math.max(erases, cycles)));
  ftl.untimed(() => {
    // A block is as old as its first page, so none is left open for later pages.
    for (const lane of bakeNs > 0 ? ftl.placement.lanes : []) lane.closeGroups();
  });
  // As at any clean shutdown. It keeps the wear, and spares recovery the old pages.
  if (bakeNs > 0 || cycles > 0) ftl.untimed(() => ftl.checkpointer.taken(() => {}));
  for (let block = 0; block < geometry.blocks; block++) {
    const addedErases = Math.max(0, cycles - cells.eraseCounts[block]);
    cells.eraseCounts[block] += addedErases;
    cells.totals.erases += addedErases;
    if (cells.programmedPages[block] > 0)
      cells.readCounts[block] += conditions["age.readsPerPage"] * geometry.pagesPerBlock;
    if (addedErases > 0) cells.pages.blockChanged?.(block);
  }
  board.skipCalendar(bakeNs);
  for (const die of weakDiesOf(conditions["fault.weakDies"], geometry.dies, cells.seed))
    cells.dieWeakness[die] = conditions["fault.weakFactor"];
  if (deadDie !== "none") cells.dieWeakness[deadDie] = Infinity;
  for (const lane of ftl.placement.lanes) lane.patrol();
}
