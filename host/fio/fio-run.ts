import { formatRounded, TIME } from "../../sim/units";
import { ClosedLoop } from "../workloads/closed-loop";
import { type IoPort, type Job, NO_JOB } from "../workloads/workload";
import type { FittedJob } from "./fit-job";
import { type JobParts, type JobPlace, JobSource } from "./job-source";
import type { JobSpec } from "./job-spec";
import { SteadyWatch } from "./steady-state";

export interface Clone extends JobParts {
  readonly job: FittedJob;
}

function placesOf(stage: readonly Clone[], isWarmingUp: boolean): JobPlace[] {
  let groupWatch: SteadyWatch | undefined;
  const watchFor = (spec: JobSpec): SteadyWatch | undefined => {
    if (spec.steadyCriterion === undefined || spec.steadyDurationNs === 0) return undefined;
    const watch = new SteadyWatch(spec.steadyCriterion, spec);
    return spec.passedOver.has("group_reporting") ? (groupWatch ??= watch) : watch;
  };
  return stage.map(({ job: { spec } }) => ({
    job: NO_JOB,
    countsFromNs: isWarmingUp ? Infinity : spec.startDelayNs + spec.rampNs,
    steadyWatch: watchFor(spec),
  }));
}

/** Runs a file's stages in turn, and tells the course of each. */
export class FioRun implements Job {
  private readonly places: readonly JobPlace[][];
  private readonly loop: ClosedLoop;

  constructor(
    private readonly port: IoPort,
    private readonly stages: readonly (readonly Clone[])[],
  ) {
    // Drawing out the first of several stages would change what the later ones find.
    const isDrawnOut = port.course?.isWarmingUp === true && stages.length === 1;
    const places = (this.places = stages.map((stage) => placesOf(stage, isDrawnOut)));
    const startNs = port.clock.nowNs;
    port.course?.onWarmed(() => {
      for (const [index, { job }] of (isDrawnOut ? stages[0] : []).entries())
        places[0][index].countsFromNs = Math.max(
          port.clock.nowNs - startNs,
          job.spec.startDelayNs + job.spec.rampNs,
        );
    });
    const workers = stages.map((stage, at) =>
      stage.map((clone, index) => ({
        source: new JobSource(clone.job, clone, places[at][index]),
        depth: clone.job.depth,
      })),
    );
    this.loop = new ClosedLoop(port, workers, (stage) => this.announce(stage));
  }

  get isExhausted(): boolean {
    return this.loop.isExhausted;
  }

  get shareDone(): number {
    return this.loop.shareDone;
  }

  get notices(): string[] {
    const notices = this.stages.flatMap((stage, at) =>
      stage.flatMap(({ job: { spec } }, index) => {
        const watch = this.places[at][index].steadyWatch;
        if (this.port.course === undefined && spec.rampNs > 0)
          return `Job ${spec.name} has a ramp_time. Here its requests are counted, but left out of the latencies.`;
        if (watch === undefined) return [];
        return watch.attainedAtNs === undefined
          ? `Job ${spec.name} ended without meeting its steadystate.`
          : `Job ${spec.name} met its steadystate after ${formatRounded(watch.attainedAtNs, TIME)}, and ended. As in fio, its figures include the way there.`;
      }),
    );
    return [...new Set(notices)];
  }

  private announce(at: number): void {
    const { course, clock } = this.port;
    if (course === undefined) return;
    const specs = [...new Set(this.stages[at].map(({ job }) => job.spec))];
    const rampNs = Math.max(
      ...specs.map((spec) => (spec.rampNs > 0 ? spec.startDelayNs + spec.rampNs : 0)),
    );
    course.beginPhase([...new Set(specs.map(({ name }) => name))].join(" + "), rampNs);
    const numbers = specs.map((spec) =>
      course.beginJob(spec.name, clock.nowNs + spec.startDelayNs + spec.rampNs),
    );
    for (const [index, { job }] of this.stages[at].entries())
      this.places[at][index].job = numbers[specs.indexOf(job.spec)];
  }
}
