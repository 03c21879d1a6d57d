// Reruns the studies in docs/tuning.md. They share one ConfDB, in studies/, so each drive is simulated once.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { type Graded, tune, type TuneOptions, type TuneReport } from "../../index";
import { categoryOf, MOST_DISTANCE, placeWindows } from "../../lab/tune/clusters";
import { ConfDb } from "../../lab/tune/conf-db";
import { worstOtherOf } from "../../lab/tune/grade";
import { type Sample, takeSample } from "../../lab/tune/samples";
import { classify } from "../../lab/tune/tune";
import { describePurchases, doubtsOf, findingOf } from "../../lab/tune/words";
import { meanOf } from "../../ml/statistics";
import { scratchDirectory, tracePath } from "../real-traces";
import { formatEstimate, printTable, runStudies } from "../study";

const CATEGORIES = {
  "web search": "ascii5/wsrch-small.trace",
  database: "ascii5/tpcc-small.trace",
  "file server": "ascii5/MSN-FS-30s-ms.trace",
  "build server": "ascii5/DTRS100M.trace",
  "cloud block": "cloudphysics/cloudPhysicsIO.us.csv",
  "key-value": "blkparse/ycsb-ext4.txt",
  mail: "fiu/cheetah.2.10k.blkparse",
};
type Category = keyof typeof CATEGORIES;
const NAMES = Object.keys(CATEGORIES) as Category[];
const DB = "studies/confdb";

function samples(): Promise<Sample[]> {
  return Promise.all(NAMES.map((name) => takeSample(tracePath(CATEGORIES[name]), {})));
}

async function tuneFor(name: Category, options: TuneOptions): Promise<TuneReport> {
  mkdirSync("studies", { recursive: true });
  const db = await ConfDb.open(DB);
  if ((await db.list("category")).length === 0)
    for (const sample of await samples()) await classify(db, sample);
  await db.close();
  const out = join(scratchDirectory(), "tuned");
  return tune(tracePath(CATEGORIES[name]), { board: "intel-750", db: DB, out, ...options });
}

const GAINS = ["latency", "throughput", "others' latency", "others' throughput", "worst other"];

function cellsOf(graded: Graded): string[] {
  const typical = (key: "latency" | "throughput"): number =>
    Math.exp(meanOf(graded.others.map((gain) => Math.log(gain[key]))));
  const { latency, throughput } = graded.target;
  return [latency, throughput, typical("latency"), typical("throughput"), worstOtherOf(graded)].map(
    (gain) => gain.toFixed(2),
  );
}

/** Every other window is held out; and then, harder, each trace's later half. */
async function clustering(): Promise<void> {
  const all = (await samples()).map(({ windows }) => windows);
  const rows = [];
  const splits: Record<string, (index: number, count: number) => boolean> = {
    "every other window": (index) => index % 2 === 1,
    "the later half": (index, count) => 2 * index >= count,
  };
  for (const [split, isHeldOut] of Object.entries(splits)) {
    const [known, heldOut] = [false, true].map((side) =>
      all.map((windows) => windows.filter((_, index) => isHeldOut(index, windows.length) === side)),
    );
    for (const components of [2, undefined]) {
      const placed = heldOut.flatMap((windows, own) =>
        placeWindows(known, windows, components).map((one) => ({ ...one, own })),
      );
      const right = placed.filter(({ category, own }) => category === own);
      const near = right.filter(({ distance }) => distance <= MOST_DISTANCE);
      const shares = [right, near].map(
        ({ length }) => `${((100 * length) / placed.length).toFixed(0)}%`,
      );
      rows.push([split, String(components ?? "as built"), String(placed.length), ...shares]);
    }
  }
  printTable([
    ["held out", "components", "windows", "nearest is its own", "and within the threshold"],
    ...rows,
  ]);
  const strangers = all.filter(
    (windows, own) => categoryOf(all.toSpliced(own, 1), windows) === undefined,
  );
  console.log(`${strangers.length} of ${all.length} traces open a new category beside the others.`);
}

async function gains(loose: boolean): Promise<void> {
  const rows = [];
  for (const name of NAMES) {
    const { heldOut, simulations } = await tuneFor(name, { loose });
    rows.push([name, ...cellsOf(heldOut), String(simulations)]);
  }
  printTable([["target", ...GAINS, "drives"], ...rows]);
}

/** Each trace on its own, beside the three workloads that a first search must spare. */
async function underLoad(): Promise<void> {
  const other = ["rand-read", "seq-write", "like-prn1"];
  const header = [
    "target",
    "latency",
    "throughput",
    "cost",
    "worst other",
    "latency, no added cost",
    "latency, own pace",
    "CPU s",
  ];
  const rows = [];
  for (const name of NAMES) {
    const before = process.cpuUsage();
    const report = await tuneFor(name, { load: "70%", maxCost: 1.25, other, budget: 120 });
    const { user, system } = process.cpuUsage(before);
    const { heldOut, best, sameCost = report, latencyAtOwnPace = NaN } = report;
    const { latency, throughput } = heldOut.target;
    const figures = [
      latency,
      throughput,
      best.cost,
      worstOtherOf(heldOut),
      sameCost.heldOut.target.latency,
      latencyAtOwnPace,
    ];
    rows.push([
      name,
      ...figures.map((figure) => figure.toFixed(2)),
      ((user + system) / 1e6).toFixed(0),
    ]);
    console.log(
      [findingOf(report), ...describePurchases(report), ...doubtsOf(report), ""].join("\n"),
    );
  }
  printTable([header, ...rows]);
}

async function boards(): Promise<void> {
  const rows = [];
  for (const board of ["z-ssd", "samsung-850-pro"]) {
    const { heldOut, simulations, wall } = await tuneFor("database", { board });
    rows.push([board, ...cellsOf(heldOut), String(simulations), wall.seconds.toFixed(0)]);
  }
  printTable([["start", ...GAINS, "drives", "seconds"], ...rows]);
}

async function againstRandom(): Promise<void> {
  const other = [tracePath(CATEGORIES["web search"])];
  const grades: number[][] = [[], []];
  for (let seed = 1; seed <= 5; seed++) {
    const learned = await tuneFor("database", { seed, other, budget: 80 });
    const random = await tuneFor("database", {
      seed,
      other,
      budget: learned.simulations,
      random: true,
    });
    [learned, random].forEach(({ heldOut }, index) => grades[index].push(heldOut.grade));
  }
  const lead = grades[0].map((grade, seed) => grade - grades[1][seed]);
  printTable([
    ["search", "held-out grade, by seed", "mean"],
    ...[...grades, lead].map((own, index) => [
      ["learned", "random", "difference"][index],
      own.map((grade) => grade.toFixed(3)).join(", "),
      formatEstimate(own, 3),
    ]),
  ]);
}

async function fullSize(): Promise<void> {
  const { heldOut, fullSize: full = heldOut } = await tuneFor("database", { fullSize: true });
  const [small, large] = [heldOut, full].map(({ target, others }) => [target, ...others]);
  printTable([
    ["workload", "latency, shrunken", "full size", "throughput, shrunken", "full size"],
    ...small.map(({ name }, index) => [
      name,
      ...(["latency", "throughput"] as const).flatMap((key) =>
        [small, large].map((all) => all[index][key].toFixed(2)),
      ),
    ]),
    ["grade", heldOut.grade.toFixed(3), full.grade.toFixed(3), "", ""],
  ]);
}

runStudies({
  clustering,
  load: underLoad,
  budgets: () => gains(false),
  loose: () => gains(true),
  boards,
  random: againstRandom,
  "full-size": fullSize,
});
