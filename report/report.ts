import type { Breakdown } from "./breakdown";

export const PRECONDITIONS = ["none", "touched", "fill", "steady"] as const;
export type Precondition = (typeof PRECONDITIONS)[number];

export const CAUSES = ["host", "gc", "wear", "refresh", "metadata", "parity", "fold"] as const;

/** The workload's own requests, before any split. Those that failed add nothing to bytes or IOPS. */
export interface HostFigures {
  readonly reads: number;
  readonly writes: number;
  readonly trims: number;
  readonly flushes: number;
  readonly bytesRead: number;
  readonly bytesWritten: number;
  /** Requests that the drive failed. */
  readonly errors: number;
  /** Reads that brought wrong bytes. */
  readonly verifyFailures: number;
  readonly iops: number;
  /** Read and written. */
  readonly bytesPerSecond: number;
  /** Simulated time from the start to the last completion, without any warm-up or ramp. */
  readonly seconds: number;
}

/** Of the requests that succeeded. All zero when there were none. */
export interface Latency {
  readonly mean: number;
  readonly p50: number;
  readonly p99: number;
  readonly p999: number;
  readonly p9999: number;
  readonly max: number;
}

export interface Latencies {
  readonly read: Latency;
  readonly write: Latency;
  /** Reads and writes together. */
  readonly all: Latency;
  readonly trim: Latency;
  readonly flush: Latency;
}

export interface FlashFigures {
  /** Pages. */
  readonly reads: number;
  /** Pages. */
  readonly programs: number;
  /** Blocks. */
  readonly erases: number;
  readonly bytesProgrammed: number;
  readonly programsBy: Readonly<Record<(typeof CAUSES)[number], number>>;
  /** Of the least and most worn block, preconditioning included. */
  readonly eraseCounts: { readonly min: number; readonly max: number };
}

export interface ClassFigures {
  readonly class: number;
  readonly chunks: number;
  readonly bytesIn: number;
  /** As stored, with headers and checksums. */
  readonly bytesOut: number;
  /** Chunks kept from the codec. */
  readonly bypassed: number;
  /** Chunks sent to the codec in vain, and stored raw. */
  readonly mispredicted: number;
}

export interface StreamFigures {
  readonly stream: number;
  /** Pages of the host's data, and of what GC, folding, wear levelling and refresh moved. */
  readonly hostPrograms: number;
  readonly movedPrograms: number;
}

export interface FlowopFigures {
  readonly name: string;
  readonly type: string;
  readonly operations: number;
  readonly operationsPerSecond: number;
  readonly bytes: number;
  readonly latencyUs: Latency;
}

export interface FilebenchFigures {
  /** File operations, without delays, limits and the like. */
  readonly operations: number;
  readonly operationsPerSecond: number;
  readonly seconds: number;
  readonly flowops: readonly FlowopFigures[];
}

export interface Protection {
  /** For the p99.9 of the tenant's reads. */
  readonly targetUs: number;
  readonly isMet: boolean;
  /** Those that no other stream could write to, when the run ended. */
  readonly ownChips: number;
}

export interface TenantReport {
  readonly name: string;
  /** Absent if its writes were not tagged. */
  readonly stream?: number;
  /** Open or closed loop, and at what depth. */
  readonly load: string;
  /** A directory, "synthetic", or "none". */
  readonly content: string;
  readonly host: HostFigures;
  readonly latencyUs: Latencies;
  /** Only for a Filebench model. */
  readonly filebench?: FilebenchFigures;
  /** Only with `protect`. */
  readonly protection?: Protection;
}

/** A stretch of the run in which the same jobs ran. */
export interface PhaseFigures {
  readonly name: string;
  readonly host: HostFigures;
  readonly latencyUs: Latencies;
  readonly flash: FlashFigures;
  readonly writeAmplification: number;
}

/** A fio job with all its clones, or any other workload. */
export interface JobFigures {
  readonly name: string;
  readonly tenant: string;
  readonly host: HostFigures;
  readonly latencyUs: Latencies;
}

export interface DriveFigures {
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
  /** What the SLC cache holds when the drive is empty, and when it is full. */
  readonly slcCache: { readonly emptyBytes: number; readonly fullBytes: number };
  readonly dramUsedBytes: number;
  /** False when a shrunken drive does not stand for its board. A notice says why. */
  readonly faithful: boolean;
  /** How many times as large the full board is. */
  readonly scale: number;
  readonly fullPagesPerBlock: number;
  readonly parityShare: number;
  readonly streams: number;
  /** An estimate of the spare that is left once parity and the groups that are open or free are taken out. */
  readonly gcSpareShare: { readonly oneStream: number; readonly allStreams: number };
}

/** At the end, over the drive's whole life. */
export interface HealthFigures {
  readonly readOnly: boolean;
  readonly availableSparePercent: number;
  readonly badBlocks: number;
  readonly powerCycles: number;
  readonly unsafeShutdowns: number;
  /** When the workloads had ended and the drive had gone idle. */
  readonly celsius: number;
}

export interface ErrorStepFigures {
  /** The hard decode first, and then the pipeline in order. */
  readonly names: readonly string[];
  /** By step, the page reads that came as far as trying it. */
  readonly counts: readonly number[];
  readonly byDie: readonly (readonly number[])[];
  /** Steps after the hard decode, for each page read. */
  readonly retriesPerRead: number;
}

/** The uncorrectable bit error rate, as JESD218 counts it. */
export interface UberFigures {
  readonly bitsRead: number;
  /** That the host asked for and did not get. */
  readonly sectors: number;
  readonly rate: number;
}

export interface RecoveryFigures {
  readonly cause: "power cut" | "image";
  /** How long a capacitor kept the drive going. */
  readonly holdUpSeconds: number;
  /** Simulated time from power-on to ready. */
  readonly seconds: number;
  readonly pagesRead: number;
  /** Read back afterwards, and checked against what the host had flushed. */
  readonly bytesChecked: number;
}

export interface Assertion {
  readonly text: string;
  /** Null if the run has no such figure, and then the assertion does not hold. */
  readonly value: number | null;
  readonly holds: boolean;
}

/** The same inputs and seed give the same report, outside `wall`. */
export interface Report {
  readonly format: 1;
  /** The firmware's name. */
  readonly name: string;
  readonly host: HostFigures;
  readonly latencyUs: Latencies;
  readonly flash: FlashFigures;
  /** `flash.bytesProgrammed / host.bytesWritten`; 0 when nothing was written. */
  readonly writeAmplification: number;
  readonly tenants: readonly TenantReport[];
  readonly phases: readonly PhaseFigures[];
  readonly jobs: readonly JobFigures[];
  /** The firmware's own counters, from the vendor log page. */
  readonly counters: Readonly<Record<string, number>>;
  /** Those that your own firmware keeps. */
  readonly customCounters: Readonly<Record<string, number>>;
  /** Core time by job. */
  readonly coreSeconds: Readonly<Record<string, number>>;
  /** By content class. Empty without a codec, and one class without a classifier. */
  readonly classes: readonly ClassFigures[];
  readonly streams: readonly StreamFigures[];
  /** Of the time from the start until the drive went idle. */
  readonly dieBusyShare: number;
  /** Only on flash that errs. */
  readonly errorSteps?: ErrorStepFigures;
  readonly uber?: UberFigures;
  readonly health: HealthFigures;
  /** One for each power cut, and one for opening an image. */
  readonly recoveries: readonly RecoveryFigures[];
  readonly drive: DriveFigures;
  /** The classifier's file, "built-in", or "none". */
  readonly model: string;
  readonly seed: number;
  readonly precondition: Precondition;
  readonly verified: boolean;
  /** Every setting, in the form that `--set` takes. */
  readonly settings: Readonly<Record<string, string | number | boolean>>;
  readonly notices: readonly string[];
  /** Only when it is asked for. */
  readonly breakdown?: Breakdown;
  readonly assertions?: readonly Assertion[];
  readonly wall: {
    readonly seconds: number;
    readonly requestsPerSecond: number;
    /** Telemetry that made way for newer, and messages that were still waiting at the end. */
    readonly mqtt?: { readonly dropped: number; readonly undelivered: number };
  };
}
