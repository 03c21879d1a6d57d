export {
  type CatalogEntry,
  listBoards,
  listFirmware,
  listSettings,
  listWorkloads,
  type SettingEntry,
} from "./lab/catalog";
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
  Comparison,
  DriveFigures,
  FlashFigures,
  HostFigures,
  Inspection,
  Latencies,
  Latency,
  Report,
  TenantReport,
} from "./lab/report";
export { compare, run } from "./lab/run";
export { InputError, SimulationError } from "./sim/errors";
