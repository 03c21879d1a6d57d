import { ageingRate } from "../../boards/flash/cell-physics";
import { Permutation } from "../../sim/permutation";
import { Random } from "../../sim/random";
import { type Conditions, hasConditions } from "../conditions";
import type { Drive } from "../drive";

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
