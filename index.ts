export type * from "./lab/allocator/training-types";
export { array } from "./lab/array/array";
export type {
  AdmissionFigures,
  AdmissionPolicy,
  AdmissionTrainingReport,
  ArrayComparison,
  ArrayOptions,
  ArrayReport,
  ClassifierFigures,
  DriveView,
  ProtocolFigures,
  TrainAdmissionOptions,
} from "./lab/array/array-types";
export type { Breakdown, LatencyParts, LatencySplit, SeriesPoint } from "./lab/breakdown";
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
export { compare } from "./lab/compare/compare";
export { defineFirmware } from "./lab/custom/definition";
export type {
  AllocatorPolicy,
  AllocatorView,
  BufferedChunk,
  ChipMove,
  ChipView,
  StreamView,
  ChunkWrite,
  ClassifierPolicy,
  CodecPolicy,
  DieView,
  ErrorStep,
  EvictionPolicy,
  FailedRead,
  ReadAttempt,
  FirmwareDefinition,
  FreeGroup,
  SchedulerPolicy,
  StreamPolicy,
  VendorCommand,
  VendorLogPage,
  VendorReply,
  VendorRequest,
  VictimCandidate,
  VictimPolicy,
  WearPolicy,
} from "./lab/custom/definition";
export { fleetMap, fleetRun, fleetScore, fleetWatch } from "./lab/fleet/fleet";
export type * from "./lab/fleet/fleet-types";
export { inspect } from "./lab/inspect";
export type {
  CompareOptions,
  DriveOptions,
  InspectOptions,
  Precondition,
  Progress,
  ImageOptions,
  RunOptions,
  ServeOptions,
  TelemetryOptions,
  WorkerOptions,
} from "./lab/options";
export type {
  Assertion,
  ClassFigures,
  Comparison,
  DriveFigures,
  ErrorStepFigures,
  Estimate,
  UberFigures,
  FilebenchFigures,
  FlashFigures,
  FlowopFigures,
  HealthFigures,
  HostFigures,
  RecoveryFigures,
  Inspection,
  Latencies,
  Latency,
  Report,
  StreamFigures,
  TenantReport,
  Variant,
  VariantFigure,
} from "./lab/report";
export { run } from "./lab/run";
export { serve } from "./lab/serve/serve";
export { type Completion, openDrive, type RawCommand, type TestDrive } from "./lab/test-drive";
export { trainAdmission, trainAllocator, trainClassifier } from "./lab/train";
export { tune } from "./lab/tune/tune";
export type * from "./lab/tune/tune-types";
export { worker } from "./lab/jobs/worker";
export { InputError, SimulationError } from "./sim/errors";
