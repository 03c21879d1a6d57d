import { NS_PER_SECOND } from "../../sim/units";
import { Op, Priority } from "../workloads/workload";
import type { Distribution } from "./distributions";
import type { Pattern } from "./pattern";
import type { SteadyCriterion } from "./steady-state";
import type { Extent, Range } from "./values";

/** One value each for reads, writes and trims, indexed by Op. */
export type ByOp<Value> = readonly Value[];

/** A size is drawn by `percent`, and then as a multiple of `leastBytes` up to `mostBytes`. */
export interface SizeChoice {
  readonly leastBytes: number;
  readonly mostBytes: number;
  readonly percent: number;
}

/** What a job puts in its buffers. An option that it does not give is missing. */
export interface BufferOptions {
  compressPercent?: number;
  compressChunkBytes?: number;
  isZeroed?: boolean;
  isRefilled?: boolean;
  isScrambled?: boolean;
  pattern?: Pattern;
  verifyPattern?: Pattern;
  dedupePercent?: number;
}

/** Writes that start in the range get the id. */
export interface SchemeRow {
  readonly startBytes: number;
  readonly endBytes: number;
  readonly id: number;
}

/** A job's options, with fio's defaults. */
export class JobSpec {
  /** "mixed" draws reads and writes by `readPercent`. "trimwrite" trims each block, then writes it. */
  op: Op | "mixed" | "trimwrite" = Op.read;
  isRandom = false;
  /** After `rw=...:`. Bytes to skip if sequential, and else requests in each sequential run. */
  modifier = 0;
  /** A random job's runs repeat one offset. */
  repeatsOffset = false;
  readPercent = 50;
  randomPercent: ByOp<number> = [100, 100, 100];
  distribution: Distribution = { kind: "random" };
  stridesSequence = false;
  hasRandomMap = true;
  usesLfsr = false;
  usesSprandom = false;
  sprandom = { regions: 100, spareShare: 0.15, cacheBytes: 0 };
  /** Wherever they stand, a split wins over a range, and a range over `bs`. */
  plainBytes: ByOp<number> = [4096, 4096, 4096];
  sizeRanges: ByOp<readonly SizeChoice[] | undefined> = [undefined, undefined, undefined];
  sizeSplits: ByOp<readonly SizeChoice[] | undefined> = [undefined, undefined, undefined];
  /** The sizes for reads are for sequential requests, and those for writes for random ones. */
  sizesBySequence = false;
  /** 0 is the smallest size. */
  alignBytes: ByOp<number> = [0, 0, 0];
  trimRanges = 1;
  zoneMode: "none" | "strided" | undefined = undefined;
  zoneBytes = 0;
  zoneRangeBytes = 0;
  zoneSkipBytes = 0;

  depth = 1;
  /** 0 is the depth. */
  lowDepth = 0;
  leastReaped = 1;
  engine: string | undefined = undefined;
  isOffloaded = false;
  serializesOverlap = false;
  isBuffered = false;
  readsFirst = false;
  clones = 1;
  priority = Priority.bestEffort;

  /** Undefined where the job does not say. */
  usesFdp: boolean | undefined = undefined;
  namedPlacement: "none" | "fdp" | "streams" | undefined = undefined;
  placementIds: readonly number[] = [];
  idChoice: "roundrobin" | "random" | "scheme" = "roundrobin";
  scheme: readonly SchemeRow[] | undefined = undefined;

  fileNames: readonly string[] = [];
  directories: readonly string[] = [""];
  nameFormat = "$jobname.$jobnum.$filenum";
  isDevice = false;
  /** 0 is all of them. */
  openFiles = 0;
  fileService = "roundrobin";
  requestsPerFile = 1;
  /** 0 is the smallest size. */
  offsetAlignBytes = 0;
  offset: Extent = { bytes: 0 };
  offsetIncrement: Extent = { bytes: 0 };
  size: Extent | undefined = undefined;
  fileBytes: Range | undefined = undefined;
  fileCount: number | undefined = undefined;
  ioSize: Extent | undefined = undefined;
  maxRequests = Infinity;
  loops = 1;

  logPaths: readonly string[] = [];
  replay = { hasTimes: true, speed: 1, offsetDivisor: 1, alignBytes: 1, skipped: [] as Op[] };

  startDelayNs: Range = [0, 0];
  rampNs = 0;
  runtimeNs = Infinity;
  isTimeBased = false;
  steadyCriterion: SteadyCriterion | undefined = undefined;
  /** With 0, the criterion is not looked at. */
  steadyDurationNs = 0;
  steadyRampNs = 0;
  steadyIntervalNs = NS_PER_SECOND;
  /** 0 is no limit. */
  bytesPerSecond: ByOp<number> = [0, 0, 0];
  requestsPerSecond: ByOp<number> = [0, 0, 0];
  /** The rate is of reads and writes together. */
  sharesRate = false;
  isPoisson = false;
  thinkNs = 0;
  thinkAfterRequests: number | undefined = undefined;
  thinksAfterIssue = false;
  /** 0 is never. */
  thinkAfterNs = 0;
  rateIgnoresThought = false;
  /** 0 is no limit. */
  leastBytesPerSecond: ByOp<number> = [0, 0, 0];
  leastRequestsPerSecond: ByOp<number> = [0, 0, 0];
  rateCycleNs = NS_PER_SECOND;
  maxLatencyNs: ByOp<number> = [0, 0, 0];
  latencyTargetNs = 0;
  latencyWindowNs = 0;
  latencyPercentile = 100;
  keepsSearching = false;
  flowWeight = 0;
  flowId = 0;
  flowSleepNs = 0;

  /** 0 is never. */
  syncAfterWrites = 0;
  dataSyncAfterWrites = 0;
  syncsAtEnd = false;
  syncsOnClose = false;
  syncsFileSystem = false;
  opensSynced = false;
  forcesWrites = false;
  verifyMethod: string | undefined = undefined;
  doesVerify = true;
  verifiesOnly = false;
  /** 0 is the size of a write. */
  verifyIntervalBytes = 0;
  backlogWrites = 0;
  backlogBatch = 0;
  buffer: BufferOptions = {};
  dedupesWorkingSet = false;
  workingSetPercent = 5;

  seed: number | undefined = undefined;
  repeatsDraws = true;
  waitsForEarlierJobs = false;
  waitsFor: string | undefined = undefined;
  startsGroup = false;
  reportsAsGroup = false;
  endsOthers = false;
  endsOthersOnError = false;
  othersEnded: "group" | "stonewall" | "all" = "group";
  kbBase = 1024;
  readonly passedOver = new Set<string>();
  /** What its keywords were taken to be. */
  readonly assumed = new Set<string>();
  name: string;

  constructor(
    /** Its files are named after this, whatever its `name`. */
    readonly section: string,
    readonly place: string,
  ) {
    this.name = section;
  }

  get sizes(): ByOp<readonly SizeChoice[]> {
    return this.plainBytes.map(
      (bytes, op) =>
        this.sizeSplits[op] ??
        this.sizeRanges[op] ?? [{ leastBytes: bytes, mostBytes: bytes, percent: 100 }],
    );
  }

  get placement(): "none" | "fdp" | "streams" {
    return this.namedPlacement ?? ((this.usesFdp ?? this.placementIds.length > 0) ? "fdp" : "none");
  }

  get mayWrite(): boolean {
    return this.op !== Op.read && this.op !== Op.trim;
  }

  /** fio makes headers and reads them back. A pattern alone turns that on. */
  get hasVerify(): boolean {
    return this.verifyMethod === undefined
      ? this.buffer.verifyPattern !== undefined
      : !/^(0|none)$/.test(this.verifyMethod);
  }
}
