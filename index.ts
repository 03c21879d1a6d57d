export {
  type CatalogEntry,
  listBoards,
  listFirmware,
  listSettings,
  listWorkloads,
  type SettingEntry,
} from "./lab/catalog";
export type {
  ForestFigures,
  TrainClassifierOptions,
  TrainingReport,
} from "./lab/classifier/training-report";
export { inspect } from "./lab/inspect";
export type {
  CompareOptions,
  DriveOptions,
  InspectOptions,
  Precondition,
  Progress,
  RunOptions,
} from "./lab/options";
export type {
  ClassFigures,
  Comparison,
  DriveFigures,
  FilebenchFigures,
  FlashFigures,
  FlowopFigures,
  HostFigures,
  Inspection,
  Latencies,
  Latency,
  Report,
  TenantReport,
} from "./lab/report";
export { compare, run } from "./lab/run";
export { trainClassifier } from "./lab/train";
export { InputError, SimulationError } from "./sim/errors";
