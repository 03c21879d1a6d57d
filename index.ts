export type {
  AdmissionFigures,
  AdmissionPolicy,
  ArrayComparison,
  ArrayOptions,
  ArrayReport,
  DriveView,
} from "./lab/array/types";
export { calibrationJobs } from "./lab/calibrate/drive-jobs";
export type * from "./lab/calibrate/types";
export type { CompareOptions } from "./lab/compare/resolve";
export type * from "./lab/fleet/types";
export { inspect, type Inspection } from "./lab/inspect/inspect";
export type { WorkerOptions } from "./lab/jobs/redis-worker";
export * from "./lab/list/list";
export * from "./lab/open-drive/open-drive";
export type {
  DriveOptions,
  ImageOptions,
  InspectOptions,
  RunOptions,
  TelemetryOptions,
} from "./lab/options";
export { run } from "./lab/run/run";
export type { ServeOptions } from "./lab/serve/resolve";
export type * from "./lab/train/admission/types";
export type * from "./lab/train/allocator/types";
export type * from "./lab/train/classifier/types";
export type * from "./lab/tune/types";
export * from "./lab/verbs";
export type { WatchOptions, WatchReport } from "./lab/watch/watch";
export type { ClassifierFigures } from "./ml/binary-classifier";
export type { Breakdown, LatencyParts, LatencySplit, SeriesPoint } from "./report/breakdown";
export type { Comparison, Estimate, Variant, VariantFigure } from "./report/comparison";
export type {
  Assertion,
  ClassFigures,
  DriveFigures,
  ErrorStepFigures,
  FilebenchFigures,
  FlashFigures,
  FlowopFigures,
  HealthFigures,
  HostFigures,
  JobFigures,
  Latencies,
  Latency,
  PhaseFigures,
  Precondition,
  Protection,
  RecoveryFigures,
  Report,
  StreamFigures,
  TenantReport,
  UberFigures,
} from "./report/report";
export * from "./rig/plugins/definition";
export { InputError, SimulationError } from "./sim/errors";
export type { Progress } from "./sim/steps";
