import { fleetMap, fleetRun, run } from "../../index";
import { sumOf } from "../../ml/statistics";
import { printTable, runStudies } from "../study";
import { detection } from "./detection";

// Reruns the studies in docs/errors.md and docs/fleet.md.

async function retries(): Promise<void> {
  const rows = [];
  for (const [cycles, bake] of ["0 0", "0 3mo", "1000 3mo", "1000 1y", "2000 3mo", "2000 1y"].map(
    (text) => text.split(" "),
  )) {
    const cells = [cycles, bake];
    for (const remembers of [false, true]) {
      const set = {
        "age.cycles": cycles,
        "age.bakeTime": bake,
        "em.rememberLevels": remembers,
        "em.refreshAfterSoft": false,
        "cache.size": 0,
      };
      const { errorSteps, latencyUs } = await run("rand-read", {
        board: "tlc-datacenter",
        capacity: "model",
        depth: 1,
        set,
      });
      cells.push(`${errorSteps?.retriesPerRead.toFixed(2)}`, latencyUs.read.mean.toFixed(0));
    }
    rows.push(cells);
  }
  printTable([
    ["cycles", "bake", "retries", "mean µs", "retries, remembering", "mean µs"],
    ...rows,
  ]);
}

async function map(): Promise<void> {
  const fleet = await fleetRun({ drives: 440, workload: ["all"] });
  for (const fit of ["pooled", "class"] as const) {
    const { varianceShares, points } = await fleetMap(fleet, { fit });
    console.log(
      `${fit}: ${(100 * sumOf(varianceShares.slice(0, 3))).toFixed(1)}% in three components`,
    );
    printTable([
      ["workload", "position", "nearest"],
      ...points.map(({ workload, position, nearest }) => [
        workload,
        position.map((value) => value.toFixed(1)).join(", "),
        nearest,
      ]),
    ]);
  }
}

runStudies({ retries, detection, map });
