import { fleetMap, fleetRun, fleetScore, type Fleet, run } from "../../index";
import { meanOf, sumOf } from "../../ml/statistics";
import { printTable, runStudies } from "../study";

// Reruns the studies in docs/errors.md and docs/fleet.md.

const WEAK_PER_TRIAL = 10;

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

/** By checkpoint, the weak drives' ranks among all. */
async function ranksOfWeak(fleet: Fleet): Promise<number[][]> {
  const { scores } = await fleetScore(fleet);
  const { length } = fleet.drives[0].checkpoints;
  return Array.from({ length }, (_, checkpoint) => {
    const then = fleet.drives.map((_, drive) => scores[drive * length + checkpoint]);
    return fleet.drives.flatMap(({ weakDies }, drive) =>
      weakDies.length === 0 ? [] : [then.filter((score) => score >= then[drive]).length],
    );
  });
}

async function detection(): Promise<void> {
  const fleet = await fleetRun({ drives: 1000, weak: 0.01 });
  const ranks = await ranksOfWeak(fleet);
  const { flagged } = await fleetScore(fleet);
  const weak = fleet.drives.filter(({ weakDies }) => weakDies.length > 0);
  console.log(`1,000 drives in ${fleet.wall.seconds.toFixed(0)} s`);
  printTable([
    ["weak drive", "workload", "rank of 1,000, by checkpoint", "deepest cause", "host errors"],
    ...weak.map((drive, index) => [
      drive.name,
      drive.workload,
      ranks.map((then) => then[index]).join(", "),
      flagged.find(({ name }) => name === drive.name)?.causes.at(-1) ?? "not flagged",
      String(sumOf(drive.checkpoints.map(({ hostErrors }) => hostErrors))),
    ]),
  ]);
  // Only the weak drives need running again. Each trial puts ten new ones among the same healthy ones.
  const healthy = fleet.drives.filter((drive) => !weak.includes(drive));
  const rows = [];
  for (const factor of [1, 1.5, 2, 3, 4, 6, 10]) {
    const { drives } = await fleetRun({
      drives: 5 * WEAK_PER_TRIAL,
      weak: 1,
      seed: 2,
      set: { "fault.weakFactor": factor },
    });
    const trials: number[][][] = [];
    for (let first = 0; first < drives.length; first += WEAK_PER_TRIAL) {
      const planted = drives
        .slice(first, first + WEAK_PER_TRIAL)
        .map((drive) => ({ ...drive, name: `weak ${drive.name}` }));
      trials.push(await ranksOfWeak({ ...fleet, drives: [...healthy, ...planted] }));
    }
    const found = (checkpoint: number): string =>
      `${(100 * meanOf(trials.flatMap((trial) => trial[checkpoint].map((rank) => Number(rank <= 20))))).toFixed(0)}%`;
    const errors = sumOf(
      drives.flatMap(({ checkpoints }) => checkpoints.map(({ hostErrors }) => hostErrors)),
    );
    rows.push([String(factor), found(0), found(2), String(errors)]);
  }
  printTable([["weakness", "in the top 2%, first checkpoint", "third", "host errors"], ...rows]);
}

async function map(): Promise<void> {
  const fleet = await fleetRun({ drives: 260, workload: ["all"] });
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
