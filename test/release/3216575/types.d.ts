declare function array(workloads: string | readonly string[], options?: ArrayOptions): Promise<ArrayComparison>;
interface ArrayOptions extends SharedOptions, Pick<RunOptions, "verify" | "html" | "csv" | "assert"> {
    readonly policy?: readonly (string | AdmissionPolicy)[];
    readonly board?: string | readonly string[];
    readonly firmware?: RunOptions["firmware"] | readonly NonNullable<RunOptions["firmware"]>[];
    readonly drives?: number | string;
    readonly mirror?: boolean;
    readonly scale?: number | string;
    readonly noisy?: number | string;
    readonly model?: string;
}
type SharedOptions = Pick<RunOptions, "set" | "capacity" | "seed" | "depth" | "duration" | "columns" | "var" | "runtime" | "content" | "precondition" | "onNotice" | "onProgress" | "signal">;
interface RunOptions extends InspectOptions, TelemetryOptions, ImageOptions {
    readonly powerCuts?: number | string;
    readonly breakdown?: boolean;
    readonly html?: string;
    readonly csv?: string;
    readonly latencyLog?: string;
    readonly timeline?: string;
    readonly timelineFrom?: string;
    readonly timelineLength?: string;
    readonly assert?: readonly string[];
    readonly precondition?: Precondition;
    readonly content?: string;
    readonly model?: string;
    readonly allocatorModel?: string;
    readonly verify?: boolean;
    readonly duration?: string;
    readonly onNotice?: (notice: string) => void;
}
interface InspectOptions extends DriveOptions {
    readonly seed?: number;
    readonly depth?: string | number;
    readonly columns?: string;
    readonly var?: Readonly<Record<string, string | number | boolean>>;
    readonly runtime?: string;
    readonly onProgress?: (progress: Progress) => void;
    readonly signal?: AbortSignal;
}
interface DriveOptions {
    readonly board?: string;
    readonly firmware?: string | FirmwareDefinition;
    readonly set?: Readonly<Record<string, string | number | boolean>>;
    readonly capacity?: string | number;
}
interface FirmwareDefinition {
    readonly name?: string;
    readonly extends?: string;
    readonly set?: Readonly<Record<string, string | number | boolean>>;
    readonly victim?: VictimPolicy;
    readonly wear?: WearPolicy;
    readonly scheduler?: SchedulerPolicy;
    readonly eviction?: EvictionPolicy;
    readonly streams?: StreamPolicy;
    readonly errorSteps?: (builtIn: ErrorStep[]) => readonly ErrorStep[];
    readonly allocator?: AllocatorPolicy;
    readonly codec?: CodecPolicy;
    readonly classifier?: ClassifierPolicy;
    readonly counters?: Readonly<Record<string, number>>;
    readonly commands?: readonly VendorCommand[];
    readonly logPages?: readonly VendorLogPage[];
}
interface VictimPolicy extends Policy {
    readonly candidates?: "all" | "emptiest" | "sample";
    score(group: VictimCandidate): number;
}
interface Policy {
    readonly name: string;
    readonly cycles: number;
}
interface VictimCandidate {
    readonly validShare: number;
    readonly ageNs: number;
    readonly eraseCount: number;
    readonly stream: number;
}
interface WearPolicy extends Policy {
    score(group: FreeGroup): number;
}
interface FreeGroup {
    readonly eraseCount: number;
    readonly freedOrder: number;
}
interface SchedulerPolicy extends Policy {
    pick(die: DieView): QueueName;
}
interface DieView {
    readonly readTicket: number;
    readonly programTicket: number;
    readonly gcTicket: number;
    readonly isGcUrgent: boolean;
    readonly areWritesOverdue: boolean;
}
type QueueName = "read" | "program" | "gc";
interface EvictionPolicy extends Policy {
    requeues(chunk: BufferedChunk): boolean;
}
interface BufferedChunk {
    readonly chunk: number;
    readonly writeCount: number;
    readonly isComplete: boolean;
}
interface StreamPolicy extends Policy {
    readonly count: number;
    streamOf(write: ChunkWrite): number;
}
interface ChunkWrite {
    readonly chunk: number;
    readonly driveChunks: number;
    readonly sequence: number;
}
interface ErrorStep extends Policy {
    attempt(read: FailedRead): ReadAttempt | "parity" | undefined;
}
interface FailedRead {
    readonly startLevel: number;
    readonly bestLevel: number;
    readonly die: number;
    readonly page: number;
    readonly eraseCount: number;
}
interface ReadAttempt {
    readonly level?: number;
    readonly softLevels?: number;
    readonly calibrates?: boolean;
    readonly usesNeighbours?: boolean;
}
interface AllocatorPolicy extends Policy {
    decide(view: AllocatorView): readonly ChipMove[];
}
interface AllocatorView {
    readonly intervalNs: number;
    readonly streams: readonly StreamView[];
    readonly chips: readonly ChipView[];
    readonly channelBusyShares: readonly number[];
    readonly commands: number;
    readonly tailNs: number;
}
interface StreamView {
    readonly readPages: number;
    readonly writePages: number;
    readonly waitingPages: number;
    readonly readTailNs: number;
    readonly writeTailNs: number;
    readonly chips: readonly number[];
}
interface ChipView {
    readonly busyShare: number;
    readonly usedShare: number;
    readonly isFull: boolean;
    readonly readPages: number;
}
interface ChipMove {
    readonly chip: number;
    readonly from?: number;
    readonly to?: number;
}
interface CodecPolicy {
    readonly name: string;
    readonly compressCyclesPerByte: number;
    readonly decompressCyclesPerByte: number;
    readonly dictionaryBytes?: number;
    compress(plain: Uint8Array, dictionary: Uint8Array | undefined): Uint8Array;
    decompress(stored: Uint8Array, plain: Uint8Array, dictionary: Uint8Array | undefined): Uint8Array | void;
}
interface ClassifierPolicy extends Policy {
    readonly classes: readonly {
        readonly bypass: boolean;
    }[];
    classify(plain: Uint8Array): number;
}
interface VendorCommand {
    readonly name: string;
    readonly queue?: "admin" | "io";
    readonly opcode: number;
    readonly cycles: number;
    execute(request: VendorRequest): VendorReply | void;
}
interface VendorRequest {
    readonly dword10: number;
    readonly dword11: number;
    readonly dword12: number;
    readonly dword13: number;
    readonly dword14: number;
    readonly dword15: number;
    readonly data: Uint8Array;
}
interface VendorReply {
    readonly status?: number;
    readonly result?: number;
    readonly data?: Uint8Array;
}
interface VendorLogPage {
    readonly name: string;
    readonly id: number;
    read(): Uint8Array;
}
interface Progress {
    readonly phase: string;
    readonly share: number;
}
interface TelemetryOptions {
    readonly mqtt?: string;
    readonly mqttPrefix?: string;
    readonly driveName?: string;
    readonly mqttInterval?: string;
    readonly mqttRate?: string | number;
    readonly mqttWait?: string;
    readonly mqttLinger?: string;
    readonly mqttCa?: string;
    readonly mqttCert?: string;
    readonly mqttKey?: string;
}
interface ImageOptions {
    readonly image?: string;
    readonly snapshot?: boolean;
}
type Precondition = (typeof PRECONDITIONS)[number];
declare const PRECONDITIONS: readonly [
    "none",
    "touched",
    "fill",
    "steady"
];
interface AdmissionPolicy {
    readonly name: string;
    readonly decisionNs: number;
    refuses(read: {
        readonly bytes: number;
        readonly home: DriveView;
        readonly next: DriveView;
    }): boolean;
}
interface DriveView {
    readonly index: number;
    readonly queue: number;
    readonly latenciesUs: readonly number[];
    readonly queues: readonly number[];
}
interface ArrayComparison {
    readonly format: 1;
    readonly runs: readonly ArrayReport[];
}
interface ArrayReport extends Report {
    readonly admission: AdmissionFigures;
    readonly drives: readonly {
        readonly board: string;
        readonly firmware: string;
        readonly flash: FlashFigures;
    }[];
}
interface Report {
    readonly format: 1;
    readonly name: string;
    readonly host: HostFigures;
    readonly latencyUs: Latencies;
    readonly flash: FlashFigures;
    readonly writeAmplification: number;
    readonly tenants: readonly TenantReport[];
    readonly counters: Readonly<Record<string, number>>;
    readonly customCounters: Readonly<Record<string, number>>;
    readonly coreSeconds: Readonly<Record<string, number>>;
    readonly classes: readonly ClassFigures[];
    readonly streams: readonly StreamFigures[];
    readonly dieBusyShare: number;
    readonly errorSteps?: ErrorStepFigures;
    readonly uber?: UberFigures;
    readonly health: HealthFigures;
    readonly recoveries: readonly RecoveryFigures[];
    readonly drive: DriveFigures;
    readonly model: string;
    readonly seed: number;
    readonly precondition: Precondition;
    readonly verified: boolean;
    readonly settings: Readonly<Record<string, string | number | boolean>>;
    readonly notices: readonly string[];
    readonly breakdown?: Breakdown;
    readonly assertions?: readonly Assertion[];
    readonly wall: {
        readonly seconds: number;
        readonly requestsPerSecond: number;
        readonly mqtt?: {
            readonly dropped: number;
            readonly undelivered: number;
        };
    };
}
interface HostFigures {
    readonly reads: number;
    readonly writes: number;
    readonly trims: number;
    readonly flushes: number;
    readonly bytesRead: number;
    readonly bytesWritten: number;
    readonly errors: number;
    readonly verifyFailures: number;
    readonly iops: number;
    readonly seconds: number;
}
interface Latencies {
    readonly read: Latency;
    readonly write: Latency;
    readonly all: Latency;
}
interface Latency {
    readonly mean: number;
    readonly p50: number;
    readonly p99: number;
    readonly p999: number;
    readonly p9999: number;
    readonly max: number;
}
interface FlashFigures {
    readonly reads: number;
    readonly programs: number;
    readonly erases: number;
    readonly bytesProgrammed: number;
    readonly programsBy: Readonly<Record<ProgramCause, number>>;
    readonly eraseCounts: {
        readonly min: number;
        readonly max: number;
    };
}
type ProgramCause = (typeof PROGRAM_CAUSES)[number];
declare const PROGRAM_CAUSES: readonly [
    "host",
    "gc",
    "wear",
    "refresh",
    "metadata",
    "parity"
];
interface TenantReport {
    readonly name: string;
    readonly stream?: number;
    readonly load: string;
    readonly content: string;
    readonly host: HostFigures;
    readonly latencyUs: Latencies;
    readonly filebench?: FilebenchFigures;
}
interface FilebenchFigures {
    readonly operations: number;
    readonly operationsPerSecond: number;
    readonly seconds: number;
    readonly flowops: readonly FlowopFigures[];
}
interface FlowopFigures {
    readonly name: string;
    readonly type: string;
    readonly operations: number;
    readonly operationsPerSecond: number;
    readonly bytes: number;
    readonly latencyUs: Latency;
}
interface ClassFigures {
    readonly class: number;
    readonly chunks: number;
    readonly bytesIn: number;
    readonly bytesOut: number;
    readonly bypassed: number;
    readonly mispredicted: number;
}
interface StreamFigures {
    readonly stream: number;
    readonly hostPrograms: number;
    readonly movedPrograms: number;
}
interface ErrorStepFigures {
    readonly names: readonly string[];
    readonly counts: readonly number[];
    readonly byDie: readonly (readonly number[])[];
    readonly retriesPerRead: number;
}
interface UberFigures {
    readonly bitsRead: number;
    readonly sectors: number;
    readonly rate: number;
}
interface HealthFigures {
    readonly readOnly: boolean;
    readonly availableSparePercent: number;
    readonly badBlocks: number;
    readonly powerCycles: number;
    readonly unsafeShutdowns: number;
}
interface RecoveryFigures {
    readonly cause: "power cut" | "image";
    readonly holdUpSeconds: number;
    readonly seconds: number;
    readonly pagesRead: number;
    readonly bytesChecked: number;
}
interface DriveFigures {
    readonly board: string;
    readonly firmware: string;
    readonly capacityBytes: number;
    readonly rawBytes: number;
    readonly channels: number;
    readonly chipsPerChannel: number;
    readonly diesPerChip: number;
    readonly planesPerDie: number;
    readonly blocksPerPlane: number;
    readonly pagesPerBlock: number;
    readonly pageBytes: number;
    readonly chunkBytes: number;
    readonly blocksPerGroup: number;
    readonly writeBufferBytes: number;
    readonly readCacheBytes: number;
    readonly dramUsedBytes: number;
}
interface Breakdown {
    readonly latencyUs: {
        readonly read: LatencySplit;
        readonly write: LatencySplit;
    };
    readonly use: Readonly<Record<"cores" | "channels" | "dies", readonly number[]>>;
    readonly tailUs: Readonly<Record<"percentiles" | "read" | "write", readonly number[]>>;
    readonly series: readonly SeriesPoint[];
    readonly wear: readonly (readonly number[])[];
}
interface LatencySplit {
    readonly mean: LatencyParts;
    readonly slowest: LatencyParts;
}
type LatencyParts = Readonly<Record<PartName, number>>;
type PartName = (typeof PART_NAMES)[number];
declare const PART_NAMES: readonly [
    "queueing",
    "core",
    "mapMiss",
    "bufferStall",
    "behindHost",
    "behindGc",
    "array",
    "channel",
    "retry",
    "codec",
    "link"
];
interface SeriesPoint {
    readonly seconds: number;
    readonly commands: number;
    readonly bytesRead: number;
    readonly bytesWritten: number;
    readonly bytesProgrammed: number;
}
interface Assertion {
    readonly text: string;
    readonly value: number | null;
    readonly holds: boolean;
}
interface AdmissionFigures {
    readonly trainingSeconds: number;
    readonly reads: number;
    readonly reroutes: number;
    readonly hedges: number;
    readonly probes: number;
    readonly inferences: number;
    readonly windows: readonly {
        readonly drive: number;
        readonly seconds: number;
        readonly accuracy: number;
        readonly isRetrained: boolean;
    }[];
}
interface AdmissionTrainingReport extends ProtocolFigures {
    readonly format: 1;
    readonly model: string;
    readonly source: "log" | "simulation";
    readonly reads: number;
    readonly trainingRows: number;
    readonly jointSize: number;
    readonly thresholds: {
        readonly latencyUs: number;
        readonly speed: number;
        readonly drop: number;
        readonly endSpeed: number;
    };
    readonly quantised: {
        readonly bytes: number;
        readonly agreement: number;
    };
    readonly labelsAgainstTruth?: {
        readonly periods: ClassifierFigures;
        readonly cutoff: ClassifierFigures;
    };
    readonly ablation?: readonly (ProtocolFigures & {
        readonly step: string;
    })[];
    readonly seed: number;
    readonly wall: {
        readonly seconds: number;
        readonly trainingSeconds: number;
    };
}
interface ProtocolFigures {
    readonly honest: ClassifierFigures;
    readonly artifact: ClassifierFigures;
}
interface ClassifierFigures {
    readonly rows: number;
    readonly positiveShare: number;
    readonly accuracy: number;
    readonly rocAuc: number | null;
    readonly prAuc: number | null;
    readonly f1: number | null;
    readonly fnr: number | null;
    readonly fpr: number | null;
}
interface TrainAdmissionOptions extends SharedOptions, Pick<RunOptions, "board" | "firmware"> {
    readonly out?: string;
    readonly header?: string;
    readonly joint?: number | string;
    readonly simulate?: boolean;
    readonly augment?: boolean;
    readonly ablation?: boolean;
}
interface CatalogEntry {
    readonly name: string;
    readonly summary: string;
}
declare function listBoards(): CatalogEntry[];
declare function listFirmware(): CatalogEntry[];
declare function listSettings(): SettingEntry[];
interface SettingEntry extends CatalogEntry {
    readonly part: string;
    readonly default: string | number | boolean;
    readonly unit: string;
    readonly range: string;
}
declare function listWorkloads(): CatalogEntry[];
interface ForestFigures {
    readonly classes: number;
    readonly bypassClasses: number;
    readonly accuracy: number;
    readonly singleTreeAccuracy: number;
    readonly commonestClassShare: number;
    readonly bytesLostShare: number;
}
interface TrainClassifierOptions extends Pick<InspectOptions, "seed" | "onProgress" | "signal"> {
    readonly out?: string;
    readonly classes?: number | string;
    readonly dictionaries?: boolean;
}
interface TrainingReport {
    readonly format: 1;
    readonly model: string;
    readonly files: Readonly<Record<"training" | "validation" | "test", number>>;
    readonly chunks: Readonly<Record<"training" | "validation" | "test", number>>;
    readonly sweep: readonly {
        readonly classes: number;
        readonly storedShare: number;
    }[];
    readonly forests: readonly ForestFigures[];
    readonly accuracyBySampleBytes: readonly {
        readonly sampleBytes: number;
        readonly accuracy: number;
    }[];
    readonly seed: number;
    readonly wall: {
        readonly seconds: number;
    };
}
declare function compare(workloads: string | readonly string[], options: CompareOptions): Promise<Comparison>;
interface CompareOptions extends RunnerOptions, Omit<RunOptions, "firmware" | "latencyLog" | `timeline${string}`> {
    readonly firmware?: readonly (string | FirmwareDefinition)[];
    readonly sweep?: Readonly<Record<string, readonly (string | number | boolean)[]>>;
    readonly seeds?: number;
}
interface RunnerOptions {
    readonly workers?: number | string;
    readonly redis?: string;
}
interface Comparison {
    readonly format: 1;
    readonly runs: readonly Report[];
    readonly variants: readonly Variant[];
}
interface Variant {
    readonly name: string;
    readonly firmware: string;
    readonly set: Readonly<Record<string, string>>;
    readonly runs: readonly number[];
    readonly figures: Readonly<Record<string, VariantFigure>>;
}
interface VariantFigure extends Estimate {
    readonly difference?: Estimate;
    readonly isNoise?: boolean;
}
interface Estimate {
    readonly mean: number;
    readonly margin?: number;
}
declare function defineFirmware(definition: FirmwareDefinition): FirmwareDefinition;
declare function fleetMap(source: string | Fleet, options?: FleetMapOptions): Promise<FleetMap>;
interface Fleet {
    readonly kind: "nandlab fleet";
    readonly format: 1;
    readonly steps: readonly string[];
    readonly drives: readonly FleetDrive[];
    readonly seed: number;
    readonly settings: Readonly<Record<string, string | number | boolean>>;
    readonly wall: {
        readonly seconds: number;
    };
}
interface FleetDrive {
    readonly name: string;
    readonly workload: string;
    readonly weakDies: readonly number[];
    readonly checkpoints: readonly FleetCheckpoint[];
}
interface FleetCheckpoint {
    readonly counts: readonly (readonly number[])[];
    readonly readLatencyUs: Latency;
    readonly hostErrors: number;
}
interface FleetMapOptions extends CountsOptions {
    readonly fit?: "pooled" | "class";
    readonly place?: readonly string[];
}
interface CountsOptions extends Listening {
    readonly by?: "drive" | "die";
    readonly ignore?: readonly string[];
    readonly html?: string;
}
type Listening = Pick<RunOptions, "onNotice" | "onProgress" | "signal">;
interface FleetMap {
    readonly format: 1;
    readonly fit: "pooled" | "class";
    readonly steps: readonly string[];
    readonly varianceShares: readonly number[];
    readonly points: readonly MapPoint[];
}
interface MapPoint {
    readonly workload: string;
    readonly medianScores: readonly number[];
    readonly position: readonly number[];
    readonly isPlaced: boolean;
    readonly nearest: string;
}
declare function fleetRun(options?: FleetRunOptions): Promise<Fleet>;
interface FleetRunOptions extends DriveOptions, RunnerOptions, Listening, BrokerOptions, Pick<InspectOptions, "seed"> {
    readonly drives?: number | string;
    readonly workload?: readonly string[];
    readonly checkpoints?: number | string;
    readonly requests?: number | string;
    readonly weak?: number | string;
    readonly out?: string;
    readonly csv?: string;
}
type BrokerOptions = Pick<TelemetryOptions, "mqtt" | "mqttPrefix" | "mqttCa" | "mqttCert" | "mqttKey">;
declare function fleetScore(source: string | Fleet, options?: FleetScoreOptions): Promise<FleetScores>;
interface FleetScoreOptions extends CountsOptions {
    readonly contamination?: number | string;
}
interface FleetScores {
    readonly format: 1;
    readonly steps: readonly string[];
    readonly scores: readonly number[];
    readonly populations: readonly Population[];
    readonly flagged: readonly FlaggedSample[];
}
interface Population {
    readonly workload: string;
    readonly checkpoint: string;
    readonly samples: number;
    readonly threshold: number;
    readonly p99: readonly number[];
    readonly p999: readonly number[];
}
interface FlaggedSample {
    readonly name: string;
    readonly row: number;
    readonly score: number;
    readonly population: number;
    readonly counts: readonly number[];
    readonly stepScores: readonly number[];
    readonly causes: readonly string[];
    readonly course: readonly {
        readonly checkpoint: string;
        readonly score: number;
        readonly rank: number;
        readonly isFlagged: boolean;
    }[];
}
declare function fleetWatch(options: FleetWatchOptions): Promise<FleetWatchReport>;
interface FleetWatchOptions extends BrokerOptions, Pick<FleetScoreOptions, "contamination" | "onNotice"> {
    readonly minDrives?: number | string;
    readonly onReady?: () => void;
    readonly onAlert?: (alert: FleetAlert) => void;
    readonly signal: AbortSignal;
}
interface FleetAlert {
    readonly format: 1;
    readonly drive: string;
    readonly workload: string;
    readonly state: "raised" | "cleared";
    readonly score: number;
    readonly threshold: number;
    readonly population: number;
    readonly causes: readonly string[];
    readonly time: string;
}
interface FleetWatchReport {
    readonly format: 1;
    readonly drives: number;
    readonly messages: {
        readonly used: number;
        readonly malformed: number;
        readonly stale: number;
        readonly withoutCounts: number;
    };
    readonly alerts: readonly FleetAlert[];
}
declare function inspect(nameOrPath: string, options?: InspectOptions): Promise<Inspection>;
interface Inspection extends Counts {
    readonly name: string;
    readonly format: string;
    readonly seconds: number;
    readonly load: string;
    readonly notices: readonly string[];
}
type Counts = Pick<HostFigures, "reads" | "writes" | "trims" | "flushes" | "bytesRead" | "bytesWritten">;
interface ServeOptions extends DriveOptions, TelemetryOptions, ImageOptions, Pick<RunOptions, "seed" | "model" | "allocatorModel" | "onNotice"> {
    readonly nvmeTcp?: number | string;
    readonly nbd?: number | string;
    readonly listen?: string;
    readonly unpaced?: boolean;
    readonly onReady?: (ports: {
        readonly nvmeTcp?: number;
        readonly nbd?: number;
    }) => void;
    readonly signal: AbortSignal;
}
interface WorkerOptions extends RunnerOptions, Pick<RunOptions, "onNotice"> {
    readonly redis: string;
    readonly onReady?: () => void;
    readonly signal: AbortSignal;
}
declare function run(workloads: string | readonly string[], options?: RunOptions): Promise<Report>;
declare function serve(options: ServeOptions): Promise<Report>;
interface Completion {
    readonly status: number;
    readonly result: number;
    readonly latencyUs: number;
}
declare function openDrive(options?: DriveOptions & {
    readonly seed?: number;
    readonly model?: string;
}): TestDrive;
interface TestDrive {
    readonly capacityBytes: number;
    readonly blockBytes: number;
    read(offsetBytes: number, bytes: number): Uint8Array;
    write(offsetBytes: number, data: Uint8Array): void;
    flush(): void;
    logPage(id: number, bytes: number): Uint8Array;
    command(command: RawCommand): Completion;
}
interface RawCommand {
    readonly queue?: "admin" | "io";
    readonly opcode: number;
    readonly dword10?: number;
    readonly dword11?: number;
    readonly dword12?: number;
    readonly dword13?: number;
    readonly dword14?: number;
    readonly dword15?: number;
    readonly data?: Uint8Array;
}
declare function trainAdmission(source: string, options?: TrainAdmissionOptions): Promise<AdmissionTrainingReport>;
declare function trainAllocator(options?: TrainAllocatorOptions): Promise<AllocatorTrainingReport>;
interface TrainAllocatorOptions extends Omit<DriveOptions, "firmware">, Pick<InspectOptions, "seed" | "onProgress" | "signal"> {
    readonly firmware?: string;
    readonly out?: string;
    readonly uncompressed?: string;
    readonly steps?: number | string;
    readonly html?: string;
}
interface AllocatorTrainingReport {
    readonly format: 1;
    readonly model: string;
    readonly modelBytes: number;
    readonly uncompressedBytes: number;
    readonly episodes: number;
    readonly curve: readonly LearningPoint[];
    readonly seed: number;
    readonly wall: {
        readonly seconds: number;
    };
}
interface LearningPoint {
    readonly steps: number;
    readonly exploration: number;
    readonly gain: number;
    readonly squaredError: number;
}
declare function trainClassifier(directory: string, options?: TrainClassifierOptions): Promise<TrainingReport>;
declare function tune(workload: string, options?: TuneOptions): Promise<TuneReport>;
interface TuneOptions extends RunnerOptions, Pick<RunOptions, "board" | "capacity" | "seed" | "columns" | "var" | "runtime" | "html" | "onNotice" | "onProgress" | "signal"> {
    readonly firmware?: string;
    readonly set?: RunOptions["set"];
    readonly content?: string;
    readonly db?: string;
    readonly out?: string;
    readonly interface?: "nvme" | "sata";
    readonly flash?: "slc" | "mlc" | "tlc";
    readonly maxDies?: number | string;
    readonly maxChannels?: number | string;
    readonly maxDram?: number | string;
    readonly loose?: boolean;
    readonly alpha?: number | string;
    readonly beta?: number | string;
    readonly other?: readonly string[];
    readonly budget?: number | string;
    readonly retune?: boolean;
    readonly random?: boolean;
    readonly fullSize?: boolean;
}
interface TuneReport extends TuneAnswer {
    readonly format: 1;
    readonly workload: string;
    readonly category: {
        readonly name: string;
        readonly isNew: boolean;
    };
    readonly known: boolean;
    readonly files: {
        readonly board: string;
        readonly firmware: string;
    };
    readonly seed: number;
    readonly wall: {
        readonly seconds: number;
        readonly simulations: number;
    };
}
interface TuneAnswer {
    readonly best: Graded & {
        readonly settings: SettingsByName;
        readonly changes: readonly {
            readonly name: string;
            readonly from: string;
            readonly to: string;
        }[];
    };
    readonly heldOut: Graded;
    readonly fullSize?: Graded;
    readonly parameters: readonly ParameterFigures[];
    readonly history: readonly (number | null)[];
    readonly simulations: number;
    readonly converged: boolean;
}
interface Graded {
    readonly grade: number;
    readonly target: Gain;
    readonly others: readonly Gain[];
}
interface Gain {
    readonly name: string;
    readonly latency: number;
    readonly throughput: number;
}
type SettingsByName = Readonly<Record<string, SettingValue>>;
type SettingValue = string | number | boolean;
interface ParameterFigures {
    readonly name: string;
    readonly kind: "continuous" | "discrete" | "boolean" | "categorical";
    readonly sweep: readonly {
        readonly value: string | number | boolean;
        readonly grade: number;
    }[];
    readonly coefficient?: number;
    readonly isKept: boolean;
}
declare function worker(options: WorkerOptions): Promise<{
    jobs: number;
}>;
declare class InputError extends Error {
    readonly name = "InputError";
}
declare class SimulationError extends Error {
    readonly name = "SimulationError";
}
export { array, AdmissionFigures, AdmissionPolicy, AdmissionTrainingReport, ArrayComparison, ArrayOptions, ArrayReport, ClassifierFigures, DriveView, ProtocolFigures, TrainAdmissionOptions, Breakdown, LatencyParts, LatencySplit, SeriesPoint, CatalogEntry, listBoards, listFirmware, listSettings, listWorkloads, SettingEntry, ForestFigures, TrainClassifierOptions, TrainingReport, compare, defineFirmware, AllocatorPolicy, AllocatorView, BufferedChunk, ChipMove, ChipView, StreamView, ChunkWrite, ClassifierPolicy, CodecPolicy, DieView, ErrorStep, EvictionPolicy, FailedRead, ReadAttempt, FirmwareDefinition, FreeGroup, SchedulerPolicy, StreamPolicy, VendorCommand, VendorLogPage, VendorReply, VendorRequest, VictimCandidate, VictimPolicy, WearPolicy, fleetMap, fleetRun, fleetScore, fleetWatch, inspect, CompareOptions, DriveOptions, InspectOptions, Precondition, Progress, ImageOptions, RunOptions, ServeOptions, TelemetryOptions, WorkerOptions, Assertion, ClassFigures, Comparison, DriveFigures, ErrorStepFigures, Estimate, UberFigures, FilebenchFigures, FlashFigures, FlowopFigures, HealthFigures, HostFigures, RecoveryFigures, Inspection, Latencies, Latency, Report, StreamFigures, TenantReport, Variant, VariantFigure, run, serve, Completion, openDrive, RawCommand, TestDrive, trainAdmission, trainAllocator, trainClassifier, tune, worker, InputError, SimulationError, TrainAllocatorOptions, LearningPoint, AllocatorTrainingReport, FleetRunOptions, FleetCheckpoint, FleetDrive, Fleet, CountsOptions, FleetScoreOptions, Population, FlaggedSample, FleetScores, FleetMapOptions, MapPoint, FleetMap, FleetAlert, FleetWatchOptions, FleetWatchReport, TuneOptions, Gain, Graded, ParameterFigures, TuneAnswer, TuneReport };
