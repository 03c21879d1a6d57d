import { NS_PER_SECOND } from "../../sim/units";
import { Op } from "../workloads/workload";
import type { Distribution } from "./distributions";
import type { SteadyCriterion } from "./steady-state";
import type { Extent } from "./values";

/** One value each for reads, writes and trims, indexed by Op. */
export type ByOp<Value> = readonly Value[];

/** A size is drawn by `percent`, and then as a multiple of `leastBytes` up to `mostBytes`. */
export interface SizeChoice {
  readonly leastBytes: number;
  readonly mostBytes: number;
  readonly percent: number;
}

const FOUR_KIB = [{ leastBytes: 4096, mostBytes: 4096, percent: 100 }];

/** A job's options, with fio's defaults. */
export class JobSpec {
  /** "mixed" draws reads and writes by `readPercent`. "trimwrite" trims each block, then writes it. */
  op: Op | "mixed" | "trimwrite" = Op.read;
  isRandom = false;
  /** After `rw=...:`. Bytes to skip if sequential, and else requests in each sequential run. */
  modifier = 0;
  readPercent = 50;
  randomPercent: ByOp<number> = [100, 100, 100];
  distribution: Distribution = { kind: "random" };
  hasRandomMap = true;
  sizes: ByOp<readonly SizeChoice[]> = [FOUR_KIB, FOUR_KIB, FOUR_KIB];
  /** 0 is the smallest size. */
  alignBytes: ByOp<number> = [0, 0, 0];

  depth = 1;
  hasSynchronousEngine = false;
  clones = 1;
  offset: Extent = { bytes: 0 };
  offsetIncrement: Extent = { bytes: 0 };
  size: Extent | undefined = undefined;
  fileBytes: number | undefined = undefined;
  fileCount = 1;
  ioSize: Extent | undefined = undefined;
  maxRequests = Infinity;
  loops = 1;

  startDelayNs = 0;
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
  thinkAfterRequests = 1;

  /** 0 is never. */
  flushAfterWrites = 0;
  flushesAtEnd = false;
  forcesWrites = false;
  verifies = false;
  readsBack = true;
  compressPercent: number | undefined = undefined;

  seed = 0;
  waitsForEarlierJobs = false;
  waitsFor: string | undefined = undefined;
  kbBase = 1024;
  readonly passedOver = new Set<string>();

  constructor(
    public name: string,
    readonly place: string,
  ) {}
}
