// Flags against the planted truth, on a seed that the rule was not made with.
import { type Fleet, type FleetDrive, fleetRun, fleetScore } from "../../index";
import { reliabilityTable } from "../../lab/fleet/page";
import { sumOf } from "../../ml/statistics";
import { printTable } from "../study";

const PAPER_DRIVES = 8311;
const SEED = 401;
const KINDS = { board: ["tlc-datacenter", "samsung-980-pro-1tb"], capacity: ["64MiB", "128MiB"] };
const RULES = { evidence: undefined, "the top 2%": 0.02 };

const isWeak = ({ weakDies }: FleetDrive): boolean => weakDies.length > 0;
const percent = (part: number, whole: number): string =>
  whole === 0 ? "-" : `${((100 * part) / whole).toFixed(1)}%`;

function slices<Item>(items: readonly Item[], size: number): Item[][] {
  const count = Math.floor(items.length / size);
  return Array.from({ length: count }, (_, index) => items.slice(index * size, (index + 1) * size));
}

/** By fleet, the drives that are flagged. */
async function flaggedIn(
  whole: Fleet,
  fleets: readonly (readonly FleetDrive[])[],
  contamination?: number,
): Promise<FleetDrive[][]> {
  const all = [];
  for (const drives of fleets) {
    const { flagged } = await fleetScore({ ...whole, drives }, { contamination });
    const names = new Set(flagged.map(({ name }) => name));
    all.push(drives.filter(({ name }) => names.has(name)));
  }
  return all;
}

/** Fleets of 50 of one kind, in which two of the healthy drives give way to weak ones. */
function withTwoWeak(ofKind: readonly FleetDrive[]): FleetDrive[][] {
  const healthy = slices(
    ofKind.filter((drive) => !isWeak(drive)),
    48,
  );
  return slices(ofKind.filter(isWeak), 2).map((weak, index) => [...healthy[index], ...weak]);
}

async function recallByWeakness(whole: Fleet): Promise<void> {
  const { kind } = whole.drives[0];
  const healthy = whole.drives.filter((one) => one.kind === kind && !isWeak(one)).slice(0, 990);
  const rows = [];
  for (const factor of [1.5, 2, 3, 4]) {
    const { drives } = await fleetRun({
      board: KINDS.board[0],
      capacity: KINDS.capacity[0],
      drives: 50,
      weak: 1,
      seed: SEED + 1,
      set: { "fault.weakFactor": factor },
    });
    const planted = drives.map((drive) => ({ ...drive, kind, name: `weak ${drive.name}` }));
    const fleets = slices(planted, 10).map((weak) => [...healthy, ...weak]);
    const cells = [];
    for (const contamination of Object.values(RULES)) {
      const found = (await flaggedIn(whole, fleets, contamination)).flat().filter(isWeak);
      cells.push(percent(found.length, planted.length));
    }
    rows.push([String(factor), ...cells]);
  }
  printTable([["weakness", ...Object.keys(RULES).map((rule) => `recall, by ${rule}`)], ...rows]);
}

export async function detection(): Promise<void> {
  const whole = await fleetRun({ ...KINDS, drives: PAPER_DRIVES, weak: 0.01, seed: SEED });
  const healthy = whole.drives.filter((drive) => !isWeak(drive));
  const byKind = (drives: readonly FleetDrive[]): FleetDrive[][] =>
    Object.keys(whole.kinds ?? {}).map((kind) => drives.filter((one) => one.kind === kind));
  const cases = {
    "50 of one kind, 2 weak": byKind(whole.drives).flatMap(withTwoWeak),
    "1,000 of four kinds, 1% weak": slices(whole.drives, 1000),
    "8,311 of four kinds, 1% weak": [whole.drives],
    "50, none weak": byKind(healthy).flatMap((drives) => slices(drives, 50)),
    "1,000, none weak": slices(healthy, 1000),
    "8,228, none weak": [healthy],
  };
  const rows = [];
  for (const [name, fleets] of Object.entries(cases)) {
    const weak = fleets.flat().filter(isWeak).length;
    for (const [rule, contamination] of Object.entries(RULES)) {
      const flagged = (await flaggedIn(whole, fleets, contamination)).flat();
      const found = flagged.filter(isWeak).length;
      const figures = [fleets.length, weak, found, flagged.length - found].map(String);
      rows.push([
        name,
        rule,
        ...figures,
        percent(found, weak && flagged.length),
        percent(found, weak),
      ]);
    }
  }
  printTable([
    ["fleet", "rule", "fleets", "weak", "found", "false flags", "precision", "recall"],
    ...rows,
  ]);
  const errors = sumOf(
    whole.drives.flatMap(({ checkpoints }) => checkpoints.map((one) => one.hostErrors)),
  );
  console.log(`${errors} host errors, in ${whole.wall.seconds.toFixed(0)} s\n`);
  printTable(reliabilityTable(whole));
  await recallByWeakness(whole);
}
