// The verbs that are loaded when they are first called, as their libraries take longer to load than most runs take.
import type { ArrayComparison, ArrayOptions } from "./array/types";
import type * as Calibrate from "./calibrate/calibrate";
import type * as Compare from "./compare/compare";
import type * as FleetAnalysis from "./fleet/analyse";
import type * as FleetRun from "./fleet/run-fleet";
import type * as FleetWatch from "./fleet/watch";
import type * as Serve from "./serve/serve";
import type * as TrainAdmission from "./train/admission/train-admission";
import type * as TrainAllocator from "./train/allocator/train-allocator";
import type * as TrainClassifier from "./train/classifier/train-classifier";
import type * as Tune from "./tune/tune";
import type * as Watch from "./watch/watch";
import type * as WorkerVerb from "./worker/worker";

/** Runs the same workloads under each firmware, with each combination of swept settings and each seed. */
export const compare: typeof Compare.compare = (...args) =>
  require("./compare/compare").compare(...args);

/** Serves a drive over NVMe/TCP and NBD until `signal` aborts, and then shuts it down and reports. */
export const serve: typeof Serve.serve = (...args) => require("./serve/serve").serve(...args);

/** Runs workloads on several drives under each admission policy. */
export const array = (
  workloads: string | readonly string[],
  options?: ArrayOptions,
): Promise<ArrayComparison> => require("./array/array").array(workloads, options);

/** Runs populations of drives through workload classes and checkpoints, and gives their error steps' counts. */
export const fleetRun: typeof FleetRun.fleetRun = (...args) =>
  require("./fleet/run-fleet").fleetRun(...args);

/** Scores a fleet, a fleet's file or any CSV of counts with ECOD, and explains the samples that it flags. */
export const fleetScore: typeof FleetAnalysis.fleetScore = (...args) =>
  require("./fleet/analyse").fleetScore(...args);

/** Places workloads by how they use the error steps. */
export const fleetMap: typeof FleetAnalysis.fleetMap = (...args) =>
  require("./fleet/analyse").fleetMap(...args);

/** Scores drives from their telemetry, and publishes alerts, until `signal` aborts. */
export const fleetWatch: typeof FleetWatch.fleetWatch = (...args) =>
  require("./fleet/watch").fleetWatch(...args);

/** Searches for the drive that suits a workload best, and writes a board file and a firmware file for it. */
export const tune: typeof Tune.tune = (...args) => require("./tune/tune").tune(...args);

/** Fits a board to fio's results from a real drive and writes its file, or with `check` only compares one with them. */
export const calibrate: typeof Calibrate.calibrate = (...args) =>
  require("./calibrate/calibrate").calibrate(...args);

/** Serves a live page of every drive on a broker, until `signal` aborts. */
export const watch: typeof Watch.watch = (...args) => require("./watch/watch").watch(...args);

/** Runs the jobs that `tune`, `compare`, `calibrate` and `fleetRun` send through Redis, until the signal. */
export const worker: typeof WorkerVerb.worker = (...args) =>
  require("./worker/worker").worker(...args);

/** Learns classes, a forest and dictionaries from a directory's files, and writes a model file. */
export const trainClassifier: typeof TrainClassifier.trainClassifier = (...args) =>
  require("./train/classifier/train-classifier").trainClassifier(...args);

/** Pre-trains RLAlloc's network on random synthetic mixes, and writes it pruned and quantised. */
export const trainAllocator: typeof TrainAllocator.trainAllocator = (...args) =>
  require("./train/allocator/train-allocator").trainAllocator(...args);

/** Learns when a drive is slow from a latency log, or from a workload on a simulated drive, and writes a model file. */
export const trainAdmission: typeof TrainAdmission.trainAdmission = (...args) =>
  require("./train/admission/train-admission").trainAdmission(...args);
