import { InputError } from "../../sim/errors";
import { formatBytes, formatCount, GiB } from "../../sim/units";
import { Op, type Target } from "../workloads/workload";
import type { ByOp, JobSpec, SizeChoice } from "./job-spec";
import { bytesOf, type Region } from "./layout";

/** fio would go through the whole device, which on a large drive is hours. */
const UNBOUNDED_JOB_BYTES = 4 * GiB;

const SYNCHRONOUS_ENGINES =
  /^(p?v?sync2?|mmap|splice|mtd|dev-dax|libpmem|pmemblk|libzbc|libhdfs|http|gfapi|libcufile|libhipfile|ime_psync)$/;
/** These have no way to queue a trim. */
const SYNCHRONOUS_TRIM_ENGINES = /^(lib|posix)?aio$/;

/** One clone of a job, with its sizes worked out for one drive. */
export interface FittedJob {
  readonly spec: JobSpec;
  readonly depth: number;
  /** The directions that it uses. */
  readonly ops: readonly Op[];
  readonly sizes: ByOp<readonly SizeChoice[]>;
  readonly leastBytes: ByOp<number>;
  readonly mostBytes: ByOp<number>;
  /** What a random offset is a multiple of. */
  readonly stepBytes: ByOp<number>;
  /** Of the directions that it uses. */
  readonly smallestBytes: number;
  /** No random block is drawn twice in a pass. */
  readonly hasMap: boolean;
  readonly regions: readonly Region[];
  readonly sizeBytes: number;
  /** fio's `io_size`, or else its size. */
  readonly loopBytes: number;
  readonly hasOwnAmount: boolean;
  readonly runsOnTime: boolean;
  /** Its engine queues requests, and fio then ends a pass once `sizeBytes` have been queued. */
  readonly isQueued: boolean;
  /** How many of the full board's blocks each of its own stands for. */
  readonly scale: number;
  readonly notices: readonly string[];
}

export function followsCapacity({ size, fileBytes, logPaths }: JobSpec): boolean {
  return (
    logPaths.length === 0 && fileBytes === undefined && (size === undefined || "share" in size)
  );
}

function opsOf({ op, readPercent }: JobSpec): Op[] {
  if (op === "trimwrite") return [Op.write, Op.trim];
  if (op !== "mixed") return [op];
  return [...(readPercent > 0 ? [Op.read] : []), ...(readPercent < 100 ? [Op.write] : [])];
}

function checkSizes(
  spec: JobSpec,
  ops: readonly Op[],
  regions: readonly Region[],
  blockBytes: number,
): void {
  const choices = (spec.sizesBySequence ? [Op.read, Op.write] : ops).flatMap(
    (op) => spec.sizes[op],
  );
  for (const bytes of [
    ...choices.flatMap(({ leastBytes, mostBytes }) => [leastBytes, mostBytes]),
    ...ops.map((op) => spec.alignBytes[op]),
    spec.isRandom ? 0 : spec.modifier,
    spec.zoneRangeBytes || spec.zoneBytes,
    spec.zoneSkipBytes,
  ]) {
    if (bytes % blockBytes === 0) continue;
    const hint = bytes % 1000 === 0 ? " To fio, 4k is 4096 and 4KiB is 4000." : "";
    throw new InputError(
      `${spec.place}: a block size or alignment is ${bytes} bytes. Make it a multiple of the drive's ${blockBytes}-byte block.${hint}`,
    );
  }
  const regionBytes = regions.reduce((most, { bytes }) => Math.max(most, bytes), 0);
  const roomBytes = Math.min(
    regionBytes,
    (spec.zoneBytes && (spec.zoneRangeBytes || spec.zoneBytes)) || Infinity,
  );
  const { distribution } = spec;
  const blocks = distribution.kind === "sequence" ? Math.max(...distribution.blocks) + 1 : 1;
  if (ops.every((op) => spec.sizes[op].some(({ leastBytes }) => blocks * leastBytes <= roomBytes)))
    return;
  throw new InputError(
    `${spec.place}: ${blocks > 1 ? "its sequence" : "bs"} is larger than the job's ${formatBytes(roomBytes)}. Lower it, or raise ${roomBytes < regionBytes ? "zonerange" : "size"}.`,
  );
}

/** SPDK's plug-ins are also named by their paths. */
export function bypassesKernel(engine = ""): boolean {
  return /spdk/i.test(engine);
}

function isSynchronous({ engine = "", op }: JobSpec): boolean {
  return (
    SYNCHRONOUS_ENGINES.test(engine) || (op === Op.trim && SYNCHRONOUS_TRIM_ENGINES.test(engine))
  );
}

export function ownDepthOf(spec: JobSpec): number {
  return isSynchronous(spec) && !spec.isOffloaded ? 1 : spec.depth;
}

export function depthOf(spec: JobSpec, { settings }: Target): number {
  return settings["host.depth"] === "auto" ? ownDepthOf(spec) : settings["host.depth"];
}

type Amounts = Pick<FittedJob, "sizeBytes" | "loopBytes" | "hasOwnAmount">;

function amountsOf(
  spec: JobSpec,
  regions: readonly Region[],
  { settings, capacityBytes }: Target,
  note: (text: string) => void,
): Amounts {
  const { size, ioSize } = spec;
  const wantedBytes = regions.reduce((sum, region) => sum + region.wantedBytes, 0);
  const roomBytes = regions.reduce((sum, region) => sum + region.bytes, 0);
  let sizeBytes =
    size !== undefined && "bytes" in size ? Math.min(size.bytes, wantedBytes) : wantedBytes;
  if (wantedBytes > roomBytes && regions[0].fileBytes === capacityBytes)
    note(
      `asks for ${formatBytes(wantedBytes)}; its I/O is folded onto the ${formatBytes(roomBytes)} that it has.`,
    );
  const hasEnd =
    !followsCapacity(spec) ||
    spec.usesSprandom ||
    (size ?? ioSize) !== undefined ||
    Math.min(spec.runtimeNs, spec.maxRequests) < Infinity ||
    settings["host.duration"] !== "unlimited" ||
    // Another job has given its file a size.
    regions[0].isSized;
  if (!hasEnd && sizeBytes > UNBOUNDED_JOB_BYTES) {
    sizeBytes = UNBOUNDED_JOB_BYTES;
    note(
      `has no end of its own, so it stops after ${formatBytes(sizeBytes)}. size=100% covers the drive.`,
    );
  }
  if (spec.usesSprandom) sizeBytes = Math.floor(roomBytes * (1 + spec.sprandom.spareShare));
  // To fio, a percentage only makes the size smaller.
  if (ioSize !== undefined && "share" in ioSize && ioSize.share <= 1)
    sizeBytes = bytesOf(ioSize, sizeBytes);
  else if (ioSize !== undefined)
    return { sizeBytes, loopBytes: bytesOf(ioSize, sizeBytes), hasOwnAmount: true };
  return { sizeBytes, loopBytes: sizeBytes, hasOwnAmount: false };
}

export function fitJob(spec: JobSpec, regions: readonly Region[], target: Target): FittedJob {
  const notices: string[] = [];
  const note = (text: string): void => void notices.push(`Job ${spec.name} ${text}`);
  const { sizes, engine } = spec;
  const ops = opsOf(spec);
  if (spec.logPaths.length === 0) checkSizes(spec, ops, regions, target.blockBytes);
  const amounts = amountsOf(spec, regions, target, note);
  const leastBytes = sizes.map((choices) => Math.min(...choices.map((size) => size.leastBytes)));
  const mostBytes = sizes.map((choices) => Math.max(...choices.map((size) => size.mostBytes)));
  const stepBytes = leastBytes.map((bytes, op) => (spec.isRandom && spec.alignBytes[op]) || bytes);
  const smallestBytes = Math.min(...ops.map((op) => leastBytes[op]));
  const hasMap =
    spec.isRandom &&
    spec.hasRandomMap &&
    !spec.usesLfsr &&
    !spec.usesSprandom &&
    spec.distribution.kind === "random" &&
    stepBytes.every((bytes, op) => bytes === leastBytes[op]);

  const isImagined = spec.verifiesOnly && spec.mayWrite;
  const runsOnTime = spec.isTimeBased && spec.runtimeNs < Infinity && !isImagined;
  if (isImagined && !(spec.hasVerify && spec.doesVerify))
    note("is verify_only with no verify, so it does nothing, as in fio.");
  if (spec.isTimeBased && !runsOnTime)
    note(`is time_based with ${isImagined ? "verify_only" : "no runtime"}, so its size ends it.`);
  if (
    !runsOnTime &&
    spec.maxRequests < Infinity &&
    spec.maxRequests > Math.ceil(amounts.loopBytes / smallestBytes)
  ) {
    note(
      `ends after ${formatBytes(amounts.loopBytes)}, short of its ${formatCount(spec.maxRequests)} requests: ` +
        `as in fio, number_ios only shortens a job, and io_size lengthens it.`,
    );
  }
  if ((spec.steadyCriterion === undefined) !== (spec.steadyDurationNs === 0))
    note("needs both steadystate and ss_dur to end when it is steady, as in fio.");
  const scale =
    spec.distribution.kind === "zipf" && followsCapacity(spec) ? (target.scale ?? 1) : 1;
  if (scale > 1)
    note(
      "draws from the full board's Zipf curve, so that its heat is spread over the model as it would be there.",
    );
  const depth = depthOf(spec, target);
  if (depth < spec.depth && target.settings["host.depth"] === "auto")
    note(
      `names a synchronous ioengine${spec.op === Op.trim ? " for trims" : ""}, so its depth is 1, as in fio.`,
    );
  const isQueued =
    engine !== undefined &&
    !isSynchronous(spec) &&
    !spec.isOffloaded &&
    (engine !== "null" || spec.depth > 1);
  return {
    spec,
    depth,
    ops,
    sizes,
    leastBytes,
    mostBytes,
    stepBytes,
    smallestBytes,
    hasMap,
    regions,
    ...amounts,
    runsOnTime,
    isQueued,
    scale,
    notices,
  };
}
