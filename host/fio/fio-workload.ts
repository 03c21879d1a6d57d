import { InputError, printable } from "../../sim/errors";
import { Random } from "../../sim/random";
import type { Steps } from "../../sim/steps";
import { formatCount, NS_PER_SECOND, roundUp } from "../../sim/units";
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
  Priority,
  type Tally,
  type Target,
  type Workload,
} from "../workloads/workload";
import { differencesOf } from "./differences";
import { FioRun } from "./fio-run";
import { depthOf, fitJob, type FittedJob, followsCapacity } from "./fit-job";
import { JobGenerator } from "./generator";
import { JobContent } from "./job-content";
import { parseJobFile } from "./job-file";
import type { Clone } from "./job-source";
import type { JobSpec } from "./job-spec";
import { layOut } from "./layout";
import { replayOpener } from "./log-replay";
import { readJobSpecs, withOverrides } from "./options";
import { hasRate, isSteered } from "./pacer";
import { idChooser, placementNeedsOf } from "./placement";
import { stagesOf } from "./stages";

const REQUESTS_PER_STEP = 1 << 18;

function isTimeLimited({ spec }: FittedJob): boolean {
  return spec.runtimeNs < Infinity;
}

/** What it moves if nothing but its amount ends it, or less. */
function leastBytesOf({ spec, smallestBytes, loopBytes, runsOnTime }: FittedJob): number {
  return runsOnTime ? Infinity : spec.loops * Math.min(loopBytes, spec.maxRequests * smallestBytes);
}

/** Its end depends on the drive, or on other jobs. */
function mayEndEarly(spec: JobSpec): boolean {
  return spec.endsOthers || spec.latencyTargetNs > 0;
}

function sharedNotices(specs: readonly JobSpec[]): string[] {
  const [assumed, passedOver] = (["assumed", "passedOver"] as const).map((key) =>
    [...new Set(specs.flatMap((spec) => [...spec[key]]))].join(", "),
  );
  return [
    assumed &&
      `Took ${assumed}, so that the report is the same on every machine. Write a number in to change that.`,
    passedOver && `Passed over options that only concern the operating system: ${passedOver}.`,
  ].filter((notice) => notice !== "");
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
    private readonly specs: readonly JobSpec[],
    content: JobContent | undefined,
    target: Target,
  ) {
    this.hasWarmup = parseWarmup(target.settings["host.warmup"]) !== "none";
    const specStages = stagesOf(specs);
    const depths = specStages.map((stage) =>
      stage.reduce((sum, spec) => sum + spec.clones * depthOf(spec, target), 0),
    );
    this.depth = Math.max(...depths);
    if (this.depth > MAX_DEPTH) {
      throw new InputError(
        `${printable(path)}: its jobs keep ${formatCount(this.depth)} requests in flight, and a queue ` +
          `holds ${formatCount(MAX_DEPTH)}. Lower iodepth or numjobs.`,
      );
    }
    const layout = layOut(specs, target);
    const clonesOf = (spec: JobSpec): Clone[] =>
      (layout.regions.get(spec) ?? []).map((regions, clone) => {
        const job = fitJob(spec, regions, target);
        const purpose = `fio ${target.tenant} ${specs.indexOf(spec)} ${clone} ${spec.seed ?? 0}`;
        const randomFor = (use = ""): Random => new Random(target.seed, purpose + use);
        const openReplay = replayOpener(spec, clone, target);
        const [leastDelayNs, mostDelayNs] = spec.startDelayNs;
        return {
          job,
          generate: (isCounting) =>
            new JobGenerator(job, { newRandom: randomFor, replay: openReplay?.(), isCounting }),
          arrivals: randomFor(" arrivals"),
          startDelayNs: leastDelayNs + randomFor(" delay").below(mostDelayNs - leastDelayNs),
          contentFor: content?.cursorFor(spec, job.sizeBytes, randomFor(" duplicates")),
          tagFor:
            spec.placement === "none" || target.handles === undefined
              ? undefined
              : idChooser(job, target.handles, randomFor(" placement")),
        };
      });
    this.stages = specStages.map((stage) => stage.flatMap(clonesOf));
    const jobs = this.stages.flat().map(({ job }) => job);
    this.followsCapacity = specs.every(followsCapacity);
    this.runsOnTime = jobs.some(isTimeLimited) || specs.some(mayEndEarly);
    const isPaced = specs.some((spec) => spec.thinkNs > 0 || hasRate(spec));
    const isReplayed = specs.some((spec) => spec.logPaths.length > 0 && spec.replay.hasTimes);
    const pace = isPaced
      ? "paced by the jobs' rates"
      : isReplayed
        ? "at the log's times"
        : "closed loop";
    this.load = `${pace}, depth ${[...new Set(depths)].join(" then ")}`;
    const jobNotices = jobs.flatMap((job) => [...job.notices, ...differencesOf(job, target)]);
    this.notices = [...new Set([...layout.notices, ...jobNotices, ...sharedNotices(specs)])];
  }

  *survey(markRead: MarkRead): Steps<{ bytesWritten: number }> {
    let bytesWritten = 0;
    const isCertain = !this.specs.some(mayEndEarly);
    for (const clone of this.stages.flat()) {
      const { job } = clone;
      const { spec, ops, regions } = job;
      const leastBytes = leastBytesOf(job);
      const isReplayed = spec.logPaths.length > 0;
      const writesAll =
        !isReplayed &&
        !spec.verifiesOnly &&
        (spec.isRandom || spec.modifier <= 0) &&
        !isSteered(job);
      if (ops.includes(Op.write) && writesAll && isCertain && !isTimeLimited(job)) {
        // Read-backs count toward an io_size.
        const workBytes = spec.hasVerify && job.hasOwnAmount ? leastBytes / 2 : leastBytes;
        bytesWritten += workBytes * (spec.op === "mixed" ? 1 - spec.readPercent / 100 : 1);
      }
      if (!ops.includes(Op.read) && !spec.verifiesOnly && !isReplayed) continue;
      // A job that is too short to cover its range needs only the blocks that it will draw.
      const isStrided = spec.zoneBytes > 0;
      const isOpen = job.runsOnTime || spec.rampNs > 0 || this.hasWarmup || isSteered(job);
      const covers = !isStrided && leastBytes >= regions.reduce((sum, { bytes }) => sum + bytes, 0);
      if (!isReplayed && (isOpen || covers)) {
        for (const { baseBytes, startBytes, bytes, fileBytes } of regions)
          markRead(
            baseBytes + startBytes,
            Math.min(
              fileBytes - startBytes,
              isStrided ? Infinity : roundUp(bytes, job.smallestBytes),
            ),
          );
        continue;
      }
      yield* this.dryRun(clone, ({ op, offsetBytes, bytes, isReadBack }) => {
        if (op === Op.read && (!isReadBack || spec.verifiesOnly)) markRead(offsetBytes, bytes);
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
      for (const clone of stage.filter(
        ({ job }) => !job.runsOnTime || job.spec.logPaths.length > 0,
      ))
        yield* this.dryRun(clone, ({ op, bytes }) => addRequest(tally, op, bytes));
    }
    if (tally.seconds > 0) {
      this.notices.push(
        "How much fits in a runtime depends on the drive. A job with one is counted to its size, and a time_based job not at all.",
      );
    }
    if (this.specs.some(mayEndEarly))
      this.notices.push(
        "The jobs are counted to their sizes, though exitall or latency_target may end them sooner.",
      );
    if (this.stages.flat().some(({ job }) => isSteered(job)))
      this.notices.push(
        "Reads and writes are counted by rwmixread, though in a run their rates overrule it.",
      );
    return tally;
  }

  start(port: IoPort): Job {
    return new FioRun(port, this.stages);
  }

  /** Goes through a clone's requests without a drive. */
  private *dryRun(clone: Clone, visit: (request: JobGenerator) => void): Steps {
    const generator = clone.generate(true);
    for (let count = 1; generator.next(); count++) {
      visit(generator);
      if (count % REQUESTS_PER_STEP === 0) yield generator.shareDone;
    }
    const said = generator.replay?.describe().join(" ");
    const notice = `Job ${clone.job.spec.name} replays a log. ${said}`;
    if (said !== undefined && !this.notices.includes(notice)) this.notices.push(notice);
  }
}

export function openFioJobs(name: string, path: string, text: string): Workload {
  const specs = readJobSpecs(parseJobFile(path, text));
  const content = specs.some(({ buffer }) => Object.keys(buffer).length > 0)
    ? new JobContent(specs)
    : undefined;
  return {
    name,
    format: "fio",
    isSkewed: specs.some(
      (spec) => followsCapacity(spec) && ["zipf", "pareto"].includes(spec.distribution.kind),
    ),
    verifies: specs.some((spec) => spec.hasVerify && spec.verifyMethod !== "null"),
    priorities: [Priority.realTime, Priority.idle].filter((priority) =>
      specs.some((spec) => spec.priority === priority),
    ),
    placement: placementNeedsOf(specs),
    loadContent: content && ((): ReturnType<JobContent["createPool"]> => content.createPool()),
    plan: (target) => new FioPlan(path, withOverrides(specs, target.settings), content, target),
  };
}
