import { OpKind } from "../../../boards/flash/operation";
import { jointLabels, kneeOf, labelByCutoff, labelPeriods } from "../../../host/admission/labels";
import { heimdallPredictor, scoresOf, trainHeimdall } from "../../../host/admission/models";
import { type IoLog, type Reads, readsOf, sliceReads } from "../../../host/admission/read-log";
import { judgeScores } from "../../../ml/binary-classifier";
import { meanOf } from "../../../ml/statistics";
import { checkOutputs, writeFileWhole } from "../../../report/whole-file";
import { encodeAdmission, modelBytesOf } from "../../../rig/models/admission";
import { loadForSettings } from "../../../rig/plugins/load-ahead";
import type { Settings } from "../../../rig/schema";
import { configure } from "../../../rig/settings/configure";
import { InputError, printable } from "../../../sim/errors";
import { Random } from "../../../sim/random";
import { pace } from "../../../sim/steps";
import { countOf, NS_PER_US } from "../../../sim/units";
import { logBaseline } from "../../array/array";
import { LEAST_TRAINING_READS } from "../../array/policies";
import { resolveArray } from "../../array/resolve";
import { numberOption, seedOf } from "../../options";
import { ABLATION, tryRecipe } from "./ablation";
import { cHeaderOf } from "./c-header";
import { logFormatOf, readLatencyLog } from "./latency-logs";
import type { AdmissionTrainingReport, ProtocolFigures, TrainAdmissionOptions } from "./types";

const AUGMENTATIONS = [
  ["trace.rate", 0.5],
  ["trace.rate", 2],
  ["trace.sizeScale", 2],
  ["trace.sizeScale", 4],
] as const;

interface Source {
  readonly log: IoLog;
  readonly augmented: readonly IoLog[];
  /** By read, whether any die was on a program, an erase or GC. It is never an input. */
  readonly truth?: readonly number[];
}

async function simulate(name: string, options: TrainAdmissionOptions): Promise<Source> {
  const plan = await resolveArray([name], { ...options, drives: 1, mirror: false }, 1);
  const truth: number[] = [];
  const { logs } = await logBaseline(plan, ({ drives }) =>
    truth.push(
      Number(
        drives[0].drive.board.dies.some(
          ({ active, suspended }) =>
            suspended !== undefined ||
            (active !== undefined && (active.isForGc || active.kind !== OpKind.read)),
        ),
      ),
    ),
  );
  const augmented: IoLog[] = [];
  for (const [key, factor] of options.augment === true ? AUGMENTATIONS : []) {
    const changed = (await plan.configureAfresh()).map((one) => ({
      ...one,
      settings: { ...one.settings, [key]: factor * one.settings[key] },
    }));
    const [log] = (await logBaseline({ ...plan, configureAfresh: async () => changed })).logs;
    if (
      log.submitsNs.at(-1) !== logs[0].submitsNs.at(-1) ||
      log.bytes[0] !== logs[0].bytes[0] ||
      key === "trace.sizeScale"
    )
      augmented.push(log);
    else
      throw new InputError(
        "--augment changes a trace's rate and sizes, and this workload has no times. Leave it out.",
      );
  }
  return { log: logs[0], augmented, truth };
}

async function settingsOf(options: TrainAdmissionOptions): Promise<Settings> {
  return configure(await loadForSettings(options)).settings;
}

async function openSource(name: string, options: TrainAdmissionOptions): Promise<Source> {
  const format =
    options.simulate === true ? undefined : logFormatOf(name, await settingsOf(options));
  if (format === undefined) return simulate(name, options);
  if (options.augment === true)
    throw new InputError(
      "a log has no latencies for other rates and sizes. Add --simulate, or leave --augment out.",
    );
  return { log: await pace("reading", readLatencyLog(name, format), options), augmented: [] };
}

function firstHalf(reads: Reads): Reads {
  return sliceReads(reads, 0, reads.count >> 1);
}

export async function trainAdmission(
  name: string,
  options: TrainAdmissionOptions = {},
): Promise<AdmissionTrainingReport> {
  const startMs = performance.now();
  const { out = "admission.model", header } = options;
  const jointSize = numberOption(
    "--joint",
    options.joint ?? (await settingsOf(options))["admission.jointSize"],
    [1, 9],
  );
  const seed = seedOf(options);
  checkOutputs([out, header], [name, options.board, options.firmware]);
  const { log, augmented, truth } = await openSource(name, options);
  const trainingStartMs = performance.now();
  const reads = readsOf(log);
  if (reads.count < 2 * LEAST_TRAINING_READS) {
    throw new InputError(
      `${printable(name)}: it has ${countOf(reads.count, "read")}, and training and testing take ${2 * LEAST_TRAINING_READS}. Use a longer one.`,
    );
  }
  const lessons = [reads, ...augmented.map((other) => readsOf(other))].map(firstHalf);
  const { model, float, thresholds, rowsUsed } = await pace(
    "training",
    trainHeimdall(lessons, jointSize, new Random(seed, "admission")),
    options,
  );
  const trainingSeconds = (performance.now() - trainingStartMs) / 1000;
  const test = sliceReads(reads, reads.count >> 1);
  const [scores, floatScores] = [heimdallPredictor(model), float].map((predictor) =>
    scoresOf(predictor, test),
  );
  const honest = judgeScores(scores, jointLabels(labelPeriods(test, thresholds), jointSize));
  if (honest.positiveShare === 0)
    options.onNotice?.(
      "The later half has no slow period, so there was nothing to find there. Try a heavier workload.",
    );
  const peeked = readsOf(log, true);
  const tryOne = (
    step: (typeof ABLATION)[number],
    protocol: keyof ProtocolFigures,
  ): Promise<ProtocolFigures["honest"]> =>
    pace(
      `${step.step}, ${protocol}`,
      tryRecipe(protocol === "honest" ? reads : peeked, step.recipe, protocol, jointSize, seed),
      options,
    );
  const ablation = [];
  for (const step of options.ablation === true ? ABLATION : [])
    ablation.push({
      step: step.step,
      honest: await tryOne(step, "honest"),
      artifact: await tryOne(step, "artifact"),
    });
  const artifact =
    ablation.at(-1)?.artifact ?? (await tryOne(ABLATION[ABLATION.length - 1], "artifact"));
  writeFileWhole(out, encodeAdmission(model));
  if (header !== undefined) writeFileWhole(header, cHeaderOf(model));
  const { latencyNs, speed, drop, endSpeed } = thresholds;
  return {
    format: 1,
    model: out,
    source: truth === undefined ? "log" : "simulation",
    reads: reads.count,
    trainingRows: rowsUsed,
    jointSize,
    thresholds: { latencyUs: latencyNs / NS_PER_US, speed, drop, endSpeed },
    honest,
    artifact,
    quantised: {
      bytes: modelBytesOf(model),
      agreement: meanOf(scores.map((score, row) => Number(score > 0 === floatScores[row] > 0))),
    },
    ...(truth && {
      labelsAgainstTruth: {
        periods: judgeScores(labelPeriods(reads, thresholds), truth),
        cutoff: judgeScores(labelByCutoff(reads, kneeOf(lessons[0].latenciesNs)), truth),
      },
    }),
    ...(ablation.length > 0 && { ablation }),
    seed,
    wall: { seconds: (performance.now() - startMs) / 1000, trainingSeconds },
  };
}
