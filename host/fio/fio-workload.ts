import { InputError, printable, quote } from "../../sim/errors";
import { Random } from "../../sim/random";
import type { Steps } from "../../sim/steps";
import { formatCount, NS_PER_SECOND } from "../../sim/units";
import { MAX_DEPTH } from "../settings";
import { parseWarmup } from "../warmup";
import {
  addRequest,
  emptyTally,
  type IoPort,
  type Job,
  type MarkRead,
  Op,
  type Plan,
  type Tally,
  type Target,
  type Workload,
} from "../workloads/workload";
import { type Clone, FioRun } from "./fio-run";
import { fitJob, type FittedJob, followsCapacity } from "./fit-job";
import { JobGenerator } from "./generator";
import { JobContent } from "./job-content";
import { parseJobFile } from "./job-file";
import type { JobSpec } from "./job-spec";
import { readJobSpec, withOverrides } from "./options";

const REQUESTS_PER_STEP = 1 << 18;

function isTimeLimited({ spec }: FittedJob): boolean {
  return spec.runtimeNs < Infinity;
}

function requestLimit({ spec, smallestBytes, totalBytes }: FittedJob): number {
  return Math.min(totalBytes / smallestBytes, spec.maxRequests * spec.loops);
}

/** Goes through a clone's requests without a drive. */
function* dryRun(clone: Clone, visit: (request: JobGenerator) => void): Steps {
  const generator = clone.generate();
  for (let count = 1; generator.next(); count++) {
    visit(generator);
    if (count % REQUESTS_PER_STEP === 0) yield generator.shareDone;
  }
}

/** Jobs run together until a stonewall. One that waits for a job of its own stage starts the next. */
function stagesOf(specs: readonly JobSpec[]): JobSpec[][] {
  const stages: JobSpec[][] = [];
  for (const spec of specs) {
    const isAwaited = (other: JobSpec): boolean => other.name === spec.waitsFor;
    if (spec.waitsFor !== undefined && !stages.flat().some(isAwaited)) {
      throw new InputError(
        `${spec.place}: wait_for names ${quote(spec.waitsFor)}, which is no earlier job. Correct the name.`,
      );
    }
    if (
      stages.length === 0 ||
      spec.waitsForEarlierJobs ||
      stages[stages.length - 1].some(isAwaited)
    )
      stages.push([]);
    stages[stages.length - 1].push(spec);
  }
  return stages;
}

class FioPlan implements Plan {
  readonly load: string;
  readonly depth: number;
  readonly notices: string[];
  readonly runsOnTime: boolean;
  readonly followsCapacity: boolean;
  private readonly stages: Clone[][];
  private readonly hasWarmup: boolean;

  constructor(
    path: string,
    specs: readonly JobSpec[],
    content: JobContent | undefined,
    target: Target,
  ) {
    this.hasWarmup = parseWarmup(target.settings["host.warmup"]) !== "none";
    const specStages = stagesOf(specs);
    const depthOf = (spec: JobSpec): number => spec.clones * fitJob(spec, 0, target).depth;
    const depths = specStages.map((stage) => stage.reduce((sum, spec) => sum + depthOf(spec), 0));
    this.depth = Math.max(...depths);
    if (this.depth > MAX_DEPTH) {
      throw new InputError(
        `${printable(path)}: its jobs keep ${formatCount(this.depth)} requests in flight, and a queue ` +
          `holds ${formatCount(MAX_DEPTH)}. Lower iodepth or numjobs.`,
      );
    }
    const cloneOf = (spec: JobSpec, clone: number): Clone => {
      const job = fitJob(spec, clone, target);
      const purpose = `fio ${target.tenant} ${specs.indexOf(spec)} ${clone} ${spec.seed}`;
      const generate = (): JobGenerator => new JobGenerator(job, new Random(target.seed, purpose));
      return {
        job,
        generate,
        arrivals: new Random(target.seed, `${purpose} arrivals`),
        contentFor: content?.cursorFor(spec),
      };
    };
    this.stages = specStages.map((stage) =>
      stage.flatMap((spec) =>
        Array.from({ length: spec.clones }, (_, clone) => cloneOf(spec, clone)),
      ),
    );
    const jobs = this.stages.flat().map(({ job }) => job);
    this.followsCapacity = specs.every(followsCapacity);
    this.runsOnTime = jobs.some(isTimeLimited);
    const isPaced = specs.some(
      (spec) =>
        spec.thinkNs > 0 || [...spec.bytesPerSecond, ...spec.requestsPerSecond].some(Boolean),
    );
    this.load = `${isPaced ? "paced by the jobs' rates" : "closed loop"}, depth ${[...new Set(depths)].join(" then ")}`;
    this.notices = [...new Set(jobs.flatMap((job) => job.notices))];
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
      const { spec, ops, startBytes, regionBytes, smallestBytes, totalBytes } = clone.job;
      const leastBytes = Math.min(totalBytes, requestLimit(clone.job) * smallestBytes);
      if (ops.includes(Op.write) && !isTimeLimited(clone.job)) {
        bytesWritten += leastBytes * (ops.length === 1 ? 1 : 1 - spec.readPercent / 100);
      }
      if (!ops.includes(Op.read)) continue;
      // A job that is too short to cover its range needs only the blocks that it will draw.
      if (leastBytes >= regionBytes || spec.rampNs > 0 || this.hasWarmup) {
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
      const timed = stage.filter(({ job }) => isTimeLimited(job));
      tally.seconds +=
        timed.reduce((most, { job }) => Math.max(most, job.spec.runtimeNs), 0) / NS_PER_SECOND;
      for (const clone of stage.filter(({ job }) => requestLimit(job) < Infinity)) {
        const { verifies, readsBack, flushAfterWrites, flushesAtEnd } = clone.job.spec;
        const writesBefore = tally.writes;
        yield* dryRun(clone, ({ op, bytes }) => {
          addRequest(tally, op, bytes);
          if (op === Op.write && verifies && readsBack) addRequest(tally, Op.read, bytes);
        });
        const writes = tally.writes - writesBefore;
        const endsOnFlush = writes % flushAfterWrites === 0;
        tally.flushes +=
          Math.floor(writes / (flushAfterWrites || Infinity)) + Number(flushesAtEnd && writes > 0);
        if (flushesAtEnd && endsOnFlush && writes > 0) tally.flushes--;
      }
    }
    if (tally.seconds > 0) {
      this.notices.push(
        "How much fits in a runtime depends on the drive. A job with one is counted to its size, and a time_based job not at all.",
      );
    }
    return tally;
  }

  start(port: IoPort): Job {
    return new FioRun(port, this.stages);
  }
}

export function openFioJobs(name: string, path: string, text: string): Workload {
  const specs = parseJobFile(path, text).map(readJobSpec);
  const content = specs.some((spec) => spec.compressPercent !== undefined)
    ? new JobContent(specs)
    : undefined;
  return {
    name,
    format: "fio",
    isSkewed: specs.some(
      (spec) => followsCapacity(spec) && ["zipf", "pareto"].includes(spec.distribution.kind),
    ),
    verifies: specs.some((spec) => spec.verifies),
    loadContent: content && ((): ReturnType<JobContent["createPool"]> => content.createPool()),
    plan: (target) => new FioPlan(path, withOverrides(specs, target.settings), content, target),
  };
}
