// Reruns the studies in docs/admission.md.
import { basename, join } from "node:path";
import type { Recording } from "../../host/traces/recording";
import {
  array,
  type AdmissionTrainingReport,
  type ClassifierFigures,
  trainAdmission,
  type TrainAdmissionOptions,
} from "../../index";
import { meanOf } from "../../ml/statistics";
import { Random } from "../../sim/random";
import {
  drawExcerpt,
  EXCERPT_SETTINGS,
  REPLAYED,
  scratchDirectory,
  tracePath,
  writeExcerpt,
} from "../real-traces";
import { formatRatio, printTable, runStudies } from "../study";
import { CONTENDERS, runContenders, showContenders } from "./forecast";
import { drawPair, lengthAtLoadNs } from "./pairs";
import { meansUs, NO_SUSPEND, runPairs, showPolicies } from "./policies";

const SIMULATED = ["ascii5/MSN-FS-30s-ms.trace", "cloudphysics/cloudPhysicsIO.us.csv", REPLAYED[1]];
const LOAD = 0.25;
const COLUMNS = ["ROC-AUC", "PR-AUC", "F1", "FNR", "FPR"];

/** `forecast` was designed on pairs before this. */
const FIRST_FRESH_PAIR = 201;

function pairs(count: number, loadFactor = 1, first = 1): string[][] {
  return Array.from({ length: count }, (_, pair) => drawPair(first + pair, loadFactor));
}

function cellsOf({ rocAuc, prAuc, f1, fnr, fpr }: ClassifierFigures): string[] {
  return [rocAuc, prAuc, f1, fnr, fpr].map((share) => share?.toFixed(3) ?? "-");
}

function train(source: string, options: TrainAdmissionOptions): Promise<AdmissionTrainingReport> {
  return trainAdmission(source, { out: join(scratchDirectory(), "admission.model"), ...options });
}

function atLoad(name: string, load: number): Recording {
  const excerpt = drawExcerpt(name, 50_000, new Random(1, name));
  const stretch = lengthAtLoadNs(excerpt, load) / (excerpt.timesNs.at(-1) ?? 1);
  return { ...excerpt, timesNs: excerpt.timesNs.map((timeNs) => timeNs * stretch) };
}

function fileOf(name: string, recording: Recording): string {
  return writeExcerpt(name, recording, recording.timesNs.at(-1) ?? 1);
}

async function accuracy(): Promise<void> {
  const reports = new Map<string, AdmissionTrainingReport>();
  for (const name of REPLAYED)
    reports.set(`real, ${basename(name)}`, await train(tracePath(name), { ablation: true }));
  for (const [drive, set] of Object.entries({ suspending: {}, "not suspending": NO_SUSPEND })) {
    for (const name of SIMULATED) {
      const options = { ablation: set === NO_SUSPEND, set: { ...EXCERPT_SETTINGS, ...set } };
      const report = await train(fileOf(name, atLoad(name, LOAD)), options);
      reports.set(`${drive}, ${basename(name)}`, report);
    }
  }
  printTable([
    ["drive and trace", "slow", ...COLUMNS, "the artifact's ROC-AUC", "quantised agreement"],
    ...[...reports].map(([name, { honest, artifact, quantised }]) => [
      name,
      honest.positiveShare.toFixed(2),
      ...cellsOf(honest),
      cellsOf(artifact)[0],
      quantised.agreement.toFixed(4),
    ]),
  ]);
  printTable([
    ["drive and trace", "truly busy", "labels", "F1", "FNR", "FPR"],
    ...[...reports].flatMap(([name, { labelsAgainstTruth = {} }]) =>
      Object.entries<ClassifierFigures>(labelsAgainstTruth).map(([labels, figures]) => [
        name,
        figures.positiveShare.toFixed(2),
        labels,
        ...cellsOf(figures).slice(2),
      ]),
    ),
  ]);
  const groups = ["log", "simulation"].map((kind) =>
    [...reports.values()].flatMap(({ source, ablation }) =>
      source === kind && ablation !== undefined ? [ablation] : [],
    ),
  );
  printTable([
    ["mean ROC-AUC", "real", "by the artifact's protocol", "simulated", "by the artifact's"],
    ...groups[0][0].map(({ step }, index) => [
      step,
      ...groups.flatMap((group) =>
        (["honest", "artifact"] as const).map((protocol) =>
          meanOf(group.flatMap((steps) => steps[index][protocol].rocAuc ?? [])).toFixed(3),
        ),
      ),
    ]),
  ]);
}

async function idle(): Promise<void> {
  const results = await runPairs(pairs(20, 0.001), {}, ["baseline", "heimdall"]);
  const [ours, baseline] = ["heimdall", "baseline"].map((name) => meansUs(results, name));
  const worst = Math.max(...ours.map((meanUs, pair) => meanUs / baseline[pair]));
  console.log(
    `At a thousandth of the pace, heimdall's mean is ${formatRatio(ours, baseline)} of baseline's, and at worst ${worst.toFixed(3)}.`,
  );
}

async function joint(): Promise<void> {
  const rows = [];
  for (const size of [1, 3, 5, 9]) {
    const real = await Promise.all(REPLAYED.map((name) => train(tracePath(name), { joint: size })));
    const set = { ...NO_SUSPEND, "admission.jointSize": size };
    const simulated = await train(fileOf(SIMULATED[0], atLoad(SIMULATED[0], LOAD)), {
      set: { ...EXCERPT_SETTINGS, ...set },
    });
    const results = await runPairs(pairs(10), set, ["baseline", "heimdall"]);
    rows.push([
      String(size),
      meanOf(real.map(({ honest }) => honest.rocAuc ?? NaN)).toFixed(3),
      cellsOf(simulated.honest)[0],
      meanOf(results.map(([, { admission }]) => admission.inferences / admission.reads)).toFixed(2),
      formatRatio(meansUs(results, "heimdall"), meansUs(results, "baseline")),
    ]);
  }
  printTable([
    ["joint size", "ROC-AUC, real", "simulated", "inferences a read", "mean against baseline"],
    ...rows,
  ]);
}

/** The model learns from one real trace, and the workload then turns into another. */
async function shiftTo(name: string): Promise<string[][]> {
  const [before, after] = [atLoad("ascii5/wsrch-small.trace", 0.02), atLoad(name, LOAD)];
  const set = { ...EXCERPT_SETTINGS, ...NO_SUSPEND, "admission.window": 1000 };
  const { model } = await train(fileOf("before", before), { set });
  const startNs = before.timesNs.at(-1) ?? 0;
  const workload = fileOf("shift", {
    timesNs: [...before.timesNs, ...after.timesNs.map((timeNs) => startNs + timeNs)],
    areWrites: [...before.areWrites, ...after.areWrites],
    offsetsBytes: [...before.offsetsBytes, ...after.offsetsBytes],
    bytes: [...before.bytes, ...after.bytes],
  });
  const rows = [];
  for (const retrains of [false, true]) {
    const { runs } = await array(workload, {
      model,
      policy: ["heimdall"],
      set: { ...set, "admission.retraining": retrains },
    });
    const { windows } = runs[0].admission;
    const [early, late] = [false, true].map((isAfter) =>
      windows.filter(({ seconds }) => seconds * 1e9 > startNs === isAfter),
    );
    rows.push([
      basename(name),
      retrains ? "retraining" : "fixed",
      ...[early, late.slice(0, 2), late.slice(2)].map(
        (some) => `${(100 * meanOf(some.map(({ accuracy }) => accuracy))).toFixed(0)}%`,
      ),
      `${late.filter(({ isRetrained }) => isRetrained).length} of ${late.length}`,
    ]);
  }
  return rows;
}

async function shift(): Promise<void> {
  const rows = [];
  for (const name of [...SIMULATED, "ascii5/DTRS100M.trace"]) rows.push(...(await shiftTo(name)));
  printTable([
    ["turns into", "model", "accuracy before", "just after", "from then on", "windows retrained"],
    ...rows,
  ]);
}

async function forecast(): Promise<void> {
  const contenders = { ...CONTENDERS, oracle: { policy: "oracle" } } as const;
  showContenders(
    await runContenders(pairs(50, 1, FIRST_FRESH_PAIR), { set: NO_SUSPEND }, contenders),
  );
}

async function forecastOnWd(): Promise<void> {
  showContenders(await runContenders(pairs(20, 1, FIRST_FRESH_PAIR), { board: "wd-960gb" }));
}

runStudies({
  forecast,
  "forecast-wd": forecastOnWd,
  accuracy,
  policies: () => showPolicies(pairs(50), NO_SUSPEND, "heimdall"),
  suspending: () => showPolicies(pairs(50), {}, "heimdall-suspending"),
  idle,
  joint,
  shift,
});
