import { countOf, formatRounded, TIME } from "../../sim/units";
import { ClosedLoop } from "../workloads/closed-loop";
import type { IoPort, Job } from "../workloads/workload";
import { Flow } from "./flow";
import { type Clone, JobSource } from "./job-source";
import type { JobSpec } from "./job-spec";
import { SteadyWatch } from "./steady-state";

function specOf(source: JobSource): JobSpec {
  return source.clone.job.spec;
}

function outcomesOf(source: JobSource, hasCourse: boolean): string[] {
  const { failure, search, generator, company } = source;
  const watch = company.steadyWatch;
  const outcomes: string[] = [];
  if (!hasCourse && specOf(source).rampNs > 0)
    outcomes.push("has a ramp_time. Here its requests are counted, but left out of the latencies.");
  if (watch !== undefined)
    outcomes.push(
      watch.attainedAtNs === undefined
        ? "ended without meeting its steadystate."
        : `met its steadystate after ${formatRounded(watch.attainedAtNs, TIME)}, and ended. As in fio, its figures include the way there.`,
    );
  if (failure !== undefined) outcomes.push(`was stopped, as fio would fail it: ${failure}.`);
  else if (search?.state === "found")
    outcomes.push(
      `meets its latency_target at depth ${search.depth}. fio reports only its last window, which has a row of its own among the jobs; the totals include the search.`,
    );
  else if (search !== undefined)
    outcomes.push(
      search.metDepth === 0
        ? "ended before any window had met its latency_target."
        : `ended while still searching. It last met its latency_target at depth ${search.metDepth}.`,
    );
  else if (source.wasEnded) outcomes.push("was ended by another job's exitall.");
  if (generator.uncheckedWrites > 0)
    outcomes.push(
      `ended with ${countOf(generator.uncheckedWrites, "write")} not read back: as in fio, its end cuts the read-back short.`,
    );
  return outcomes;
}

/** Runs a file's stages in turn, starts and ends the jobs that depend on others, and tells the course of each. */
export class FioRun implements Job {
  private readonly stages: readonly JobSource[][];
  private readonly loop: ClosedLoop;
  /** fio's reporting groups, which a stonewall or `new_group` starts. */
  private readonly groups = new Map<JobSpec, number>();
  private readonly endsOnAny: boolean;
  private readonly startNs: number;
  private stage: readonly JobSource[] = [];
  private stageStartNs = 0;
  /** The jobs run on through a warm-up, with nothing counted. */
  private isDrawnOut: boolean;

  constructor(
    private readonly port: IoPort,
    stages: readonly (readonly Clone[])[],
  ) {
    this.startNs = port.clock.nowNs;
    const specs = [...new Set(stages.flat().map(({ job }) => job.spec))];
    let group = 0;
    for (const spec of specs)
      this.groups.set(spec, (group += Number(spec.waitsForEarlierJobs || spec.startsGroup)));
    // In fio, exitall in any job holds for them all.
    this.endsOnAny = specs.some((spec) => spec.endsOthers);
    const mayBeEnded = this.endsOnAny || specs.some((spec) => spec.endsOthersOnError);
    this.stages = stages.map((stage) => this.sourcesOf(stage, mayBeEnded));
    // Drawing out the first of several stages would change what the later ones find.
    const hasWaiters = specs.some((spec) => spec.waitsFor !== undefined);
    this.isDrawnOut = port.course?.isWarmingUp === true && stages.length === 1 && !hasWaiters;
    port.course?.onWarmed(() => {
      for (const source of this.isDrawnOut ? this.stages[0] : [])
        source.countsFromNs = Math.max(
          port.clock.nowNs - this.startNs,
          source.startNs + specOf(source).rampNs,
        );
      this.isDrawnOut = false;
    });
    const workers = this.stages.map((stage) =>
      stage.map((source) => ({ source, depth: source.clone.job.depth })),
    );
    this.loop = new ClosedLoop(port, workers, (stage) => this.beginStage(this.stages[stage]));
  }

  get isExhausted(): boolean {
    return this.loop.isExhausted;
  }

  get shareDone(): number {
    return this.loop.shareDone;
  }

  get notices(): string[] {
    const hasCourse = this.port.course !== undefined;
    const notices = this.stages
      .flat()
      .flatMap((source) =>
        outcomesOf(source, hasCourse).map((text) => `Job ${specOf(source).name} ${text}`),
      );
    return [...new Set(notices)];
  }

  private sourcesOf(stage: readonly Clone[], mayBeEnded: boolean): JobSource[] {
    const watches = new Map<unknown, SteadyWatch>();
    const flows = new Map<number, Flow>();
    return stage.map((clone) => {
      const { spec } = clone.job;
      const watched = spec.reportsAsGroup ? this.groups.get(spec) : clone;
      const criterion = spec.steadyDurationNs > 0 ? spec.steadyCriterion : undefined;
      if (criterion !== undefined && !watches.has(watched))
        watches.set(watched, new SteadyWatch(criterion, spec));
      if (!flows.has(spec.flowId)) flows.set(spec.flowId, new Flow());
      return new JobSource(clone, this.port, {
        steadyWatch: criterion && watches.get(watched),
        flow: spec.flowWeight > 0 ? flows.get(spec.flowId) : undefined,
        mayBeEnded,
        onFinished: (source) => this.afterFinish(source),
      });
    });
  }

  private beginStage(stage: readonly JobSource[]): void {
    this.stage = stage;
    this.stageStartNs = this.port.clock.nowNs;
    const running = stage.filter((source) => !source.wasEnded);
    if (running.length === 0) return;
    const rampNs = running.reduce((most, source) => {
      const { rampNs: ownNs } = specOf(source);
      return Math.max(most, ownNs > 0 ? this.startOf(source) + ownNs : 0);
    }, 0);
    this.port.course?.beginPhase(
      [...new Set(running.map((source) => specOf(source).name))].join(" + "),
      rampNs,
    );
    this.startThoseFree();
  }

  /** As in fio, a delay counts from the start of the run, and not from a stonewall. */
  private startOf({ clone }: JobSource): number {
    return Math.max(this.port.clock.nowNs, this.startNs + clone.startDelayNs) - this.stageStartNs;
  }

  private startThoseFree(): void {
    const numbers = new Map<JobSpec, number | undefined>();
    const unfinished = new Map<string, JobSpec>();
    for (const source of this.stage) {
      const spec = specOf(source);
      const awaited = unfinished.get(spec.waitsFor ?? "");
      if (!source.isFinished && !unfinished.has(spec.name)) unfinished.set(spec.name, spec);
      if (
        source.startNs < Infinity ||
        source.wasEnded ||
        (awaited !== undefined && awaited !== spec)
      )
        continue;
      const startNs = this.startOf(source);
      if (!numbers.has(spec))
        numbers.set(
          spec,
          this.port.course?.beginJob(spec.name, this.stageStartNs + startNs + spec.rampNs),
        );
      source.number = numbers.get(spec) ?? source.number;
      source.startAt(startNs, this.isDrawnOut ? Infinity : startNs + spec.rampNs);
    }
  }

  private afterFinish(finished: JobSource): void {
    const spec = specOf(finished);
    const elapsedNs = this.port.clock.nowNs - this.stageStartNs;
    const hasRun = finished.startNs <= elapsedNs;
    if (hasRun && (this.endsOnAny || (spec.endsOthersOnError && finished.failure !== undefined))) {
      for (const other of this.stages.flat()) {
        const isEnded = {
          all: true,
          group: this.groups.get(specOf(other)) === this.groups.get(spec),
          stonewall: other.startNs <= elapsedNs,
        }[spec.othersEnded];
        if (isEnded && !other.isFinished) other.end();
      }
    }
    if (this.stage.some((source) => source.startNs === Infinity)) this.startThoseFree();
  }
}
