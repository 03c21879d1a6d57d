import type { FinishedRequest } from "../../host/driver/block-port";
import { RequestCounts } from "../../host/driver/request-meter";
import { parseWarmup } from "../../host/warmup";
import { type Course, NO_JOB, Op } from "../../host/workloads/workload";
import type { Clock } from "../../sim/clock";
import { type Timer } from "../../sim/clock";
import { InputError } from "../../sim/errors";
import { formatBytes, formatRounded, TIME } from "../../sim/units";
import type { DriveLogs } from "../drive-logs";
import { combineCounts, type DriveCounts } from "../drive-logs";
import type { Rig } from "../rig";
import type { Tenant } from "../tenants";
import type { JobRecord, Measured, Stretch } from "./stretch";
import { Trend } from "./trend";
import { SteadyRounds } from "./warmup";

/** What hears of the measured part as it goes. */
export interface WindowListener {
  /** The first time that it opens, and after each gap. */
  opened(): void;
  closed(): void;
  finished(tenant: number, request: FinishedRequest): void;
}

/** Decides which part of a run its figures cover, and keeps them by phase and by job. */
export class Window implements Measured {
  readonly stretches: Stretch[] = [];
  readonly phaseNames: string[] = [];
  readonly jobs: JobRecord[] = [];
  isWarmingUp: boolean;
  warmedAtNs: number;
  /** Read and written in the warm-up. */
  warmupBytes = 0;
  /** Any of the run was left out. */
  hasGaps = false;
  readonly startNs: number;
  readonly rounds: SteadyRounds | undefined;

  private readonly clock: Clock;
  private readonly warmedListeners: (() => void)[] = [];
  /** By tenant, its stage's name. */
  private readonly stageNames: string[];
  private readonly warmupEndNs: number;
  private rampEndNs = 0;
  private readonly timer: Timer;
  private lastRequestNs: number;
  private open: { startNs: number; drive: DriveCounts; trend: Trend } | undefined = undefined;
  /** The first commands are fetched as the workloads start, before `begin`. */
  private atStart: DriveCounts | undefined;
  private haveWorkloadsEnded = (): boolean => false;

  constructor(
    private readonly rig: Rig,
    private readonly tenants: readonly Tenant[],
    private readonly logs: DriveLogs,
    private readonly listener?: WindowListener,
    private readonly warmup = parseWarmup(rig.configuration.settings["host.warmup"]),
  ) {
    const clock = (this.clock = rig.spec.clock);
    this.startNs = this.warmedAtNs = this.lastRequestNs = clock.nowNs;
    this.isWarmingUp = warmup !== "none";
    this.rounds = warmup === "steady" ? new SteadyRounds(rig.drive) : undefined;
    this.atStart = logs.read();
    this.stageNames = tenants.map(({ name }) => name);
    this.timer = clock.createTimer(() => this.timeIsUp());
    this.warmupEndNs =
      typeof warmup === "object" && "ns" in warmup ? clock.nowNs + warmup.ns : Infinity;
    if (this.warmupEndNs < Infinity) clock.schedule(this.timer, this.warmupEndNs);
    for (const [tenant, { port }] of tenants.entries()) {
      port.course = this.courseOf(tenant);
      port.onFinished = (request): void => this.finished(tenant, request);
    }
  }

  /** For how long a warm-up that waits for requests has seen none. */
  get silentWarmupNs(): number {
    return this.isWarmingUp && this.warmupEndNs === Infinity
      ? this.clock.nowNs - this.lastRequestNs
      : 0;
  }

  /** For a progress bar, on which a warm-up counts as half of the run. */
  withWarmup(measuredShare: number): number {
    const { warmup } = this;
    if (warmup === "none") return measuredShare;
    if (!this.isWarmingUp) return (1 + measuredShare) / 2;
    if (warmup === "steady") return (this.rounds?.shareDone ?? 0) / 2;
    const share =
      "bytes" in warmup
        ? this.warmupBytes / warmup.bytes
        : (this.clock.nowNs - this.startNs) / warmup.ns;
    return Math.min(1, share) / 2;
  }

  /** Once the workloads have been started, and have named their first stages. */
  begin(haveWorkloadsEnded: () => boolean): void {
    this.haveWorkloadsEnded = haveWorkloadsEnded;
    this.nextPhase();
    this.atStart = undefined;
  }

  onWarmed(listener: () => void): void {
    this.warmedListeners.push(listener);
  }

  /** The workloads have ended. A window that opened on a busy drive closes on one, or the buffer would count twice. */
  workloadsEnded(): void {
    this.clock.destroyTimers([this.timer]);
    if (this.hasGaps) this.close();
    if (!this.isWarmingUp) return;
    throw new InputError(
      `the workloads ended during the warm-up, after ${formatRounded(this.lastRequestNs - this.startNs, TIME)} and ${formatBytes(this.warmupBytes)}, so nothing was measured. Shorten --warmup, or lengthen them: trace.loops repeats a trace.`,
    );
  }

  /** For a drive that has settled. */
  end(): void {
    this.close();
  }

  private courseOf(tenant: number): Course {
    const isWarmingUp = (): boolean => this.isWarmingUp;
    return {
      get isWarmingUp() {
        return isWarmingUp();
      },
      onWarmed: (listener) => this.onWarmed(listener),
      beginPhase: (name, rampNs) => {
        this.stageNames[tenant] =
          this.tenants.length === 1 ? name : `${this.tenants[tenant].name}: ${name}`;
        if (rampNs > 0) this.clock.schedule(this.timer, this.clock.nowNs + rampNs);
        this.rampEndNs = Math.max(this.rampEndNs, this.clock.nowNs + rampNs);
        if (this.atStart === undefined) this.nextPhase();
      },
      beginJob: (name, fromNs) =>
        this.jobs.push({ name, tenant, fromNs, counts: new RequestCounts() }) - 1,
    };
  }

  private nextPhase(): void {
    this.close();
    this.phaseNames.push(this.stageNames.join(" + "));
    this.openIfDue();
    if (this.open !== undefined) return;
    this.hasGaps = true;
    this.listener?.closed();
  }

  private timeIsUp(): void {
    // The end of the workloads is noticed a few events late, and this may be one of them.
    if (this.haveWorkloadsEnded()) return;
    if (this.isWarmingUp && this.clock.nowNs >= this.warmupEndNs) this.endWarmup();
    else this.openIfDue();
  }

  private endWarmup(): void {
    this.isWarmingUp = false;
    this.warmedAtNs = this.clock.nowNs;
    for (const job of this.jobs) job.fromNs = Math.max(job.fromNs, this.warmedAtNs);
    this.openIfDue();
    for (const listener of this.warmedListeners) listener();
  }

  private openIfDue(): void {
    const { nowNs } = this.clock;
    if (this.open !== undefined || this.isWarmingUp || nowNs < this.rampEndNs) return;
    this.open = {
      startNs: nowNs,
      drive: this.atStart ?? this.logs.read(),
      trend: new Trend(this.rig.drive.cells.totals),
    };
    for (const { port } of this.tenants) port.counts = new RequestCounts();
    this.listener?.opened();
  }

  private close(): void {
    const { open } = this;
    if (open === undefined) return;
    this.open = undefined;
    this.stretches.push({
      phase: this.phaseNames.length - 1,
      startNs: open.startNs,
      endNs: this.clock.nowNs,
      requests: this.tenants.map(({ port }) => port.counts),
      trend: open.trend,
      drive: combineCounts(this.logs.read(), open.drive, -1),
    });
    for (const { port } of this.tenants) port.counts = new RequestCounts();
  }

  private finished(tenant: number, request: FinishedRequest): void {
    const { op, wantedBytes, arrivalNs, hasFailed, job } = request;
    if (this.isWarmingUp) return this.warm(request);
    const { nowNs } = this.clock;
    if (job !== NO_JOB && nowNs >= this.jobs[job].fromNs)
      this.jobs[job].counts.record(op, wantedBytes, arrivalNs, nowNs, hasFailed);
    if (this.open === undefined) return;
    if (op === Op.write && !hasFailed) this.open.trend.wrote(wantedBytes);
    this.listener?.finished(tenant, request);
  }

  private warm(request: FinishedRequest): void {
    const { warmup } = this;
    this.lastRequestNs = this.clock.nowNs;
    if (request.op <= Op.write) this.warmupBytes += request.wantedBytes;
    const isOver =
      typeof warmup === "object"
        ? "bytes" in warmup && this.warmupBytes >= warmup.bytes
        : this.rounds?.add(request);
    if (isOver === true) this.endWarmup();
  }
}
