import { InputError } from "../../sim/errors";
import { formatBytes, formatCount, GiB, roundUp } from "../../sim/units";
import { Op, type Target } from "../workloads/workload";
import type { JobSpec } from "./job-spec";
import type { Extent } from "./values";

/** fio would go through the whole device, which on a large drive is hours. */
const UNBOUNDED_JOB_BYTES = 4 * GiB;

/** One clone of a job, with its sizes worked out for one drive. */
export interface FittedJob {
  readonly spec: JobSpec;
  readonly depth: number;
  /** The directions that it uses. */
  readonly ops: readonly Op[];
  readonly smallestBytes: number;
  readonly startBytes: number;
  readonly regionBytes: number;
  /** Infinity for a job that runs on time alone. */
  readonly totalBytes: number;
  /** How many of the full board's blocks each of its own stands for. */
  readonly scale: number;
  readonly notices: readonly string[];
}

function bytesOf(extent: Extent, wholeBytes: number): number {
  return "bytes" in extent ? extent.bytes : Math.floor(extent.share * wholeBytes);
}

export function followsCapacity({ size, fileBytes }: JobSpec): boolean {
  return fileBytes === undefined && (size === undefined || "share" in size);
}

function opsOf({ op, readPercent }: JobSpec): Op[] {
  if (op === "trimwrite") return [Op.write];
  if (op !== "mixed") return [op];
  return [...(readPercent > 0 ? [Op.read] : []), ...(readPercent < 100 ? [Op.write] : [])];
}

function checkSizes(
  spec: JobSpec,
  ops: readonly Op[],
  regionBytes: number,
  blockBytes: number,
): void {
  const choices = ops.flatMap((op) => spec.sizes[op]);
  const skipBytes = spec.isRandom ? 0 : spec.modifier;
  for (const bytes of [
    ...choices.map(({ leastBytes }) => leastBytes),
    ...ops.map((op) => spec.alignBytes[op]),
    skipBytes,
  ]) {
    if (bytes % blockBytes === 0) continue;
    const hint = bytes % 1000 === 0 ? " To fio, 4k is 4096 and 4KiB is 4000." : "";
    throw new InputError(
      `${spec.place}: a block size or alignment is ${bytes} bytes. Make it a multiple of the drive's ${blockBytes}-byte block.${hint}`,
    );
  }
  if (choices.every(({ mostBytes }) => mostBytes <= regionBytes)) return;
  throw new InputError(
    `${spec.place}: bs is larger than the job's ${formatBytes(regionBytes)}. Lower it, or raise size.`,
  );
}

/** Every job addresses the drive itself, as if it were fio's `filename`. */
export function fitJob(spec: JobSpec, clone: number, target: Target): FittedJob {
  const { capacityBytes, blockBytes, settings } = target;
  const notices: string[] = [];
  const note = (text: string): void => void notices.push(`Job ${spec.name} ${text}`);
  const offsetBytes =
    bytesOf(spec.offset, capacityBytes) + clone * bytesOf(spec.offsetIncrement, capacityBytes);
  const startBytes = roundUp(offsetBytes, blockBytes);
  const roomBytes = capacityBytes - startBytes;
  if (roomBytes <= 0)
    throw new InputError(
      `${spec.place}: offset is past the drive's ${formatBytes(capacityBytes)}. Lower it.`,
    );
  const filesBytes = spec.fileBytes === undefined ? undefined : spec.fileBytes * spec.fileCount;
  const ownBytes = spec.size === undefined ? filesBytes : bytesOf(spec.size, capacityBytes);
  const sizeBytes = ownBytes ?? roomBytes;
  const regionBytes = Math.min(filesBytes ?? sizeBytes, roomBytes);
  if (sizeBytes > roomBytes)
    note(
      `asks for ${formatBytes(sizeBytes)}; its I/O is folded onto the ${formatBytes(roomBytes)} that it has.`,
    );
  const ops = opsOf(spec);
  checkSizes(spec, ops, regionBytes, blockBytes);

  let passBytes = spec.ioSize === undefined ? sizeBytes : bytesOf(spec.ioSize, sizeBytes);
  const hasEnd =
    ownBytes !== undefined ||
    spec.ioSize !== undefined ||
    Math.min(spec.runtimeNs, spec.maxRequests) < Infinity;
  if (!hasEnd && settings["host.duration"] === "unlimited" && passBytes > UNBOUNDED_JOB_BYTES) {
    passBytes = UNBOUNDED_JOB_BYTES;
    note(
      `has no end of its own, so it stops after ${formatBytes(passBytes)}. size=100% covers the drive.`,
    );
  }
  const runsOnTime = spec.isTimeBased && spec.runtimeNs < Infinity;
  const smallestBytes = Math.min(
    ...ops.flatMap((op) => spec.sizes[op].map(({ leastBytes }) => leastBytes)),
  );
  if (spec.isTimeBased && !runsOnTime) note("is time_based with no runtime, so its size ends it.");
  if (
    !runsOnTime &&
    spec.maxRequests < Infinity &&
    spec.maxRequests > Math.ceil(passBytes / smallestBytes)
  ) {
    note(
      `ends after ${formatBytes(passBytes)}, short of its ${formatCount(spec.maxRequests)} requests: ` +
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

  const isHeldToOne = spec.hasSynchronousEngine && spec.depth > 1;
  const setDepth = settings["host.depth"];
  if (isHeldToOne && setDepth === "auto")
    note("names a synchronous ioengine, so its depth is 1, as in fio.");
  const depth = setDepth !== "auto" ? setDepth : isHeldToOne ? 1 : spec.depth;
  const totalBytes = runsOnTime ? Infinity : passBytes * spec.loops;
  return { spec, depth, ops, smallestBytes, startBytes, regionBytes, totalBytes, scale, notices };
}
