// Where a run is knowingly not fio's. docs/fio.md has the same list.
import { Op, type Target } from "../workloads/workload";
import type { FittedJob } from "./fit-job";

type Difference = readonly [isMet: (job: FittedJob, target: Target) => boolean, notice: string];

function hasRuns({ spec, ops }: FittedJob): boolean {
  return (
    spec.isRandom &&
    ((spec.modifier > 1 && !spec.repeatsOffset) || ops.some((op) => spec.randomPercent[op] < 100))
  );
}

const DIFFERENCES: readonly Difference[] = [
  [
    ({ spec }, { settings }) =>
      spec.engine === undefined &&
      spec.depth > 1 &&
      !spec.isOffloaded &&
      settings["host.depth"] === "auto",
    "it names no ioengine, and keeps its iodepth, where fio's default engine would hold it to 1",
  ],
  [
    ({ spec }) => spec.placement === "fdp" && (spec.usesFdp ?? spec.namedPlacement) === undefined,
    "its plids turn FDP on, where fio passes over them without fdp=1 or dataplacement",
  ],
  [
    ({ spec }) => spec.isBuffered || spec.readsFirst,
    "it asks for the page cache, and here every request goes straight to the drive",
  ],
  [
    ({ spec, runsOnTime }) => spec.rampNs > 0 && !runsOnTime && spec.logPaths.length === 0,
    "its size counts from the end of its ramp_time, where fio lets the ramp use it up",
  ],
  [
    ({ spec, depth }) =>
      depth > 1 && spec.mayWrite && spec.syncAfterWrites + spec.dataSyncAfterWrites > 0,
    "each flush is sent once, after the requests in flight, where fio's queue may send it sooner or repeat it",
  ],
  [
    ({ spec, depth }) => depth > 1 && spec.mayWrite && spec.hasVerify && spec.backlogWrites > 0,
    "each verify_backlog is read once the writes in flight have completed, where fio goes on writing until then",
  ],
  [
    ({ spec, ops, leastBytes, stepBytes, hasMap }) =>
      (hasMap || (spec.isRandom && spec.usesLfsr)) &&
      ops.some(
        (op) =>
          Math.max(leastBytes[op], stepBytes[op]) > Math.min(...leastBytes) ||
          stepBytes[op] < leastBytes[op],
      ),
    "its directions differ in size or alignment, which confuses fio's random map " +
      "so that it ends early or misses blocks; here it does its whole amount",
  ],
  [
    (job) =>
      hasRuns(job) &&
      job.regions.some(
        ({ startBytes, bytes, fileBytes }) =>
          startBytes + bytes < fileBytes || bytes % job.smallestBytes !== 0,
      ),
    "a sequential run that reaches the end of its size jumps elsewhere, where fio ends the pass",
  ],
  [
    ({ spec, regions }) =>
      regions.length > 1 && !["roundrobin", "sequential", "random"].includes(spec.fileService),
    "it picks among its files evenly, and not by its file_service_type's curve",
  ],
  [
    ({ spec }) => spec.op === Op.trim && spec.trimRanges > 1,
    "each range is a trim of its own, where num_range would put several in one command",
  ],
];

export function differencesOf(job: FittedJob, target: Target): string[] {
  return DIFFERENCES.filter(([isMet]) => isMet(job, target)).map(
    ([, notice]) => `Job ${job.spec.name} differs from fio: ${notice}.`,
  );
}
