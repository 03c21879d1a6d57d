import { InputError } from "../../sim/errors";
import { formatBytes, formatCount, roundUp } from "../../sim/units";
import { Op, type Target } from "../workloads/workload";
import type { JobSpec } from "./options";
import type { Extent } from "./values";

/** A job with its sizes worked out for one drive. */
export interface FittedJob {
  readonly spec: JobSpec;
  readonly depth: number;
  /** The directions that it uses. */
  readonly ops: readonly Op[];
  readonly startBytes: number;
  readonly regionBytes: number;
  /** Infinity for a job that runs on time alone. */
  readonly totalBytes: number;
  readonly notices: readonly string[];
}

function bytesOf(extent: Extent, wholeBytes: number): number {
  return "bytes" in extent ? extent.bytes : Math.floor(extent.share * wholeBytes);
}

function opsOf({ op, readPercent }: JobSpec): Op[] {
  if (op !== "mixed") return [op];
  return [...(readPercent > 0 ? [Op.read] : []), ...(readPercent < 100 ? [Op.write] : [])];
}

/** Every job addresses the drive itself, as if it were fio's `filename`. */
export function fitJob(spec: JobSpec, { capacityBytes, blockBytes, settings }: Target): FittedJob {
  const notices: string[] = [];
  const refuse = (cause: string): never => {
    throw new InputError(`${spec.place}: ${cause}`);
  };
  const startBytes = roundUp(bytesOf(spec.offset, capacityBytes), blockBytes);
  const roomBytes = capacityBytes - startBytes;
  if (roomBytes <= 0) refuse(`offset is past the drive's ${formatBytes(capacityBytes)}. Lower it.`);
  const sizeBytes = spec.size === undefined ? roomBytes : bytesOf(spec.size, capacityBytes);
  const regionBytes = Math.min(sizeBytes, roomBytes);
  if (sizeBytes > roomBytes) {
    notices.push(
      `Job ${spec.name} asks for ${formatBytes(sizeBytes)}; its I/O is folded onto the ` +
        `${formatBytes(roomBytes)} that it has.`,
    );
  }

  const ops = opsOf(spec);
  for (const bytes of ops.map((op) => spec.blockBytes[op])) {
    if (bytes % blockBytes !== 0) {
      const hint = bytes % 1000 === 0 ? " To fio, 4k is 4096 and 4KiB is 4000." : "";
      refuse(
        `bs is ${bytes} bytes. Make it a multiple of the drive's ${blockBytes}-byte block.${hint}`,
      );
    }
    if (bytes > regionBytes)
      refuse(`bs is larger than the job's ${formatBytes(regionBytes)}. Lower it, or raise size.`);
  }

  const passBytes = spec.ioSize === undefined ? sizeBytes : bytesOf(spec.ioSize, sizeBytes);
  const runsOnTime = spec.isTimeBased && spec.runtimeNs < Infinity;
  const mostRequests = Math.ceil(passBytes / Math.min(...ops.map((op) => spec.blockBytes[op])));
  if (spec.isTimeBased && !runsOnTime)
    notices.push(`Job ${spec.name} is time_based with no runtime, so its size ends it.`);
  if (!runsOnTime && spec.maxRequests < Infinity && spec.maxRequests > mostRequests) {
    notices.push(
      `Job ${spec.name} ends after ${formatBytes(passBytes)}, short of its ${formatCount(spec.maxRequests)} ` +
        `requests: as in fio, number_ios only shortens a job, and io_size lengthens it.`,
    );
  }

  const isHeldToOne = spec.hasSynchronousEngine && spec.depth > 1;
  const setDepth = settings["host.depth"];
  if (isHeldToOne && setDepth === "auto") {
    notices.push(`Job ${spec.name} names a synchronous ioengine, so its depth is 1, as in fio.`);
  }
  const depth = setDepth !== "auto" ? setDepth : isHeldToOne ? 1 : spec.depth;
  const totalBytes = runsOnTime ? Infinity : passBytes * spec.loops;
  return { spec, depth, ops, startBytes, regionBytes, totalBytes, notices };
}
