import { InputError, printable } from "../../sim/errors";
import { Random } from "../../sim/random";
import { formatCount, NS_PER_SECOND } from "../../sim/units";
import { MAX_DEPTH } from "../settings";
import { ClosedLoop } from "../workloads/closed-loop";
import {
  addRequest,
  emptyTally,
  type IoPort,
  type Job,
  type MarkRead,
  Op,
  type Plan,
  type Steps,
  type Tally,
  type Target,
  type Workload,
} from "../workloads/workload";
import { fitJob, type FittedJob } from "./fit-job";
import { JobGenerator } from "./generator";
import { parseJobFile } from "./job-file";
import { type JobSpec, readJobSpec } from "./options";

const REQUESTS_PER_STEP = 1 << 18;

interface Clone {
  readonly job: FittedJob;
  /** Each call starts the same sequence of requests afresh. */
  generate(): JobGenerator;
}

function isTimeLimited({ spec }: FittedJob): boolean {
  return spec.runtimeNs < Infinity;
}

function requestLimit({ spec, ops, totalBytes }: FittedJob): number {
  const smallestBytes = Math.min(...ops.map((op) => spec.blockBytes[op]));
  return Math.min(totalBytes / smallestBytes, spec.maxRequests * spec.loops);
}

/** Goes through a clone's requests without a drive. */
function* dryRun(clone: Clone, visit: (request: JobGenerator) => void): Steps {
  const generator = clone.generate();
  for (let count = 1; generator.next(); count++) {
    visit(generator);
    if (count % REQUESTS_PER_STEP === 0) yield generator.shareDone(0);
  }
}

class FioPlan implements Plan {
  readonly load: string;
  readonly depth: number;
  readonly notices: string[];
  /** Jobs run together until a stonewall. */
  private readonly stages: Clone[][] = [];

  constructor(path: string, specs: readonly JobSpec[], target: Target) {
    const jobs = specs.map((spec) => fitJob(spec, target));
    for (const [index, job] of jobs.entries()) {
      if (index === 0 || job.spec.waitsForEarlierJobs) this.stages.push([]);
      for (let clone = 0; clone < job.spec.clones; clone++) {
        const purpose = `fio ${target.tenant} ${index} ${clone} ${job.spec.seed}`;
        const generate = (): JobGenerator =>
          new JobGenerator(job, new Random(target.seed, purpose));
        this.stages[this.stages.length - 1].push({ job, generate });
      }
    }
    const depths = this.stages.map((stage) => stage.reduce((sum, { job }) => sum + job.depth, 0));
    this.depth = Math.max(...depths);
    if (this.depth > MAX_DEPTH) {
      throw new InputError(
        `${printable(path)}: its jobs keep ${formatCount(this.depth)} requests in flight, and a queue ` +
          `holds ${formatCount(MAX_DEPTH)}. Lower iodepth or numjobs.`,
      );
    }
    this.load = `closed loop, depth ${[...new Set(depths)].join(" then ")}`;
    this.notices = jobs.flatMap((job) => job.notices);
    const passedOver = new Set(specs.flatMap((spec) => [...spec.passedOver]));
    if (passedOver.size > 0) {
      this.notices.push(
        `Passed over options that only concern the operating system: ${[...passedOver].join(", ")}.`,
      );
    }
  }

  *survey(markRead: MarkRead): Steps<{ bytesWritten: number }> {
    let bytesWritten = 0;
    for (const clone of this.stages.flat()) {
      const { spec, ops, startBytes, regionBytes } = clone.job;
      const requests = requestLimit(clone.job);
      if (ops.includes(Op.write) && !isTimeLimited(clone.job)) {
        const writeShare = ops.length === 1 ? 1 : 1 - spec.readPercent / 100;
        bytesWritten += requests * writeShare * spec.blockBytes[Op.write];
      }
      if (!ops.includes(Op.read)) continue;
      // A job that is too short to cover its range needs only the blocks that it will draw.
      if (requests * spec.blockBytes[Op.read] >= regionBytes) {
        markRead(startBytes, regionBytes);
        continue;
      }
      yield* dryRun(clone, ({ op, offsetBytes, bytes }) => {
        if (op === Op.read) markRead(offsetBytes, bytes);
      });
    }
    return { bytesWritten };
  }

  *count(): Steps<Tally> {
    const tally = emptyTally();
    for (const stage of this.stages) {
      const runtimesNs = stage
        .filter(({ job }) => isTimeLimited(job))
        .map(({ job }) => job.spec.runtimeNs);
      tally.seconds += Math.max(0, ...runtimesNs) / NS_PER_SECOND;
      for (const clone of stage.filter(({ job }) => requestLimit(job) < Infinity)) {
        yield* dryRun(clone, ({ op, bytes }) => addRequest(tally, op, bytes));
      }
    }
    if (tally.seconds > 0) {
      this.notices.push(
        "How much fits in a runtime depends on the drive. A job with one is counted to its size, " +
          "and a time_based job not at all.",
      );
    }
    return tally;
  }

  start(port: IoPort): Job {
    const stages = this.stages.map((stage) =>
      stage.map((clone) => ({ source: clone.generate(), depth: clone.job.depth })),
    );
    return new ClosedLoop(port, stages);
  }
}

export function openFioJobs(name: string, path: string, text: string): Workload {
  const specs = parseJobFile(path, text).map(readJobSpec);
  return { name, format: "fio", plan: (target) => new FioPlan(path, specs, target) };
}
