import { DOUBLE_ZERO } from "../../sim/numbers";
import type { Random } from "../../sim/random";
import { formatRounded, NS_PER_MS, TIME } from "../../sim/units";
import { AFTER_DRAIN, type RequestSource } from "../workloads/closed-loop";
import { type HostThread, type IoPort, NO_JOB, Op, UNMEASURED } from "../workloads/workload";
import { DepthSearch } from "./depth-search";
import { bypassesKernel, type FittedJob } from "./fit-job";
import type { Flow, FlowMember } from "./flow";
import type { JobGenerator } from "./generator";
import { type Flight, InFlight } from "./in-flight";
import { hasRate, isSteered, Pacer, RateFloor } from "./pacer";
import type { SteadyWatch } from "./steady-state";

/** A sleep cannot be cut short, so a job that another may end looks up this often. */
const LONGEST_DOZE_NS = NS_PER_MS;

export interface Clone {
  readonly job: FittedJob;
  /** Each call starts the same sequence of requests afresh. */
  generate(isCounting?: boolean): JobGenerator;
  readonly arrivals: Random;
  /** From the start of the run. */
  readonly startDelayNs: number;
  /** For a job with data of its own. */
  readonly contentFor: ((bytes: number) => number) | undefined;
  /** For a job that places its data. */
  readonly tagFor: ((offsetBytes: number) => number) | undefined;
}

/** What ties a clone to the others. */
export interface Company {
  readonly steadyWatch: SteadyWatch | undefined;
  readonly flow: Flow | undefined;
  readonly mayBeEnded: boolean;
  onFinished(source: JobSource): void;
}

/** Decides when a clone's requests go: its rates, pauses, depth and flow, and when it ends. Times are its stage's. */
export class JobSource implements RequestSource {
  /** Its number for `IoPort.job`. */
  number = NO_JOB;
  /** When its amount and its runtime begin to count. Infinity while it is warming up. */
  countsFromNs = Infinity;
  /** Infinity while it waits for another job. */
  startNs = Infinity;
  isFinished = false;
  /** Why fio would have failed it. */
  failure: string | undefined = undefined;
  readonly search: DepthSearch | undefined;
  readonly generator: JobGenerator;

  private isEnded = false;
  private isStopped = false;
  private hasRequest = false;
  private isCounting = false;
  private wake: () => void = () => {};
  private stageStartNs = DOUBLE_ZERO;
  private nowNs = DOUBLE_ZERO;
  private inFlight = 0;
  /** A full queue is left to fall to `lowDepth`. */
  private isFalling = false;
  private readonly lowDepth: number;
  private readonly thread: HostThread;
  private pausedUntilNs = DOUBLE_ZERO;
  private owedPauseNs = DOUBLE_ZERO;
  private lastPauseNs = DOUBLE_ZERO;
  private sincePause = 0;
  private readonly pacer: Pacer | undefined;
  private readonly floor: RateFloor | undefined;
  private readonly flights: InFlight | undefined;
  private member: FlowMember | undefined = undefined;

  constructor(
    readonly clone: Clone,
    private readonly port: IoPort,
    readonly company: Company,
  ) {
    const { job } = clone;
    const { spec, depth } = job;
    this.generator = clone.generate();
    this.thread = {
      bypassesKernel: bypassesKernel(spec.engine),
      priority: spec.priority,
      tag: undefined,
      freeAtNs: DOUBLE_ZERO,
    };
    this.lowDepth = Math.max(0, Math.min(spec.lowDepth || depth, depth - spec.leastReaped));
    const pacer = (this.pacer = hasRate(spec) ? new Pacer(job, clone.arrivals) : undefined);
    if (pacer !== undefined && isSteered(job))
      this.generator.steer = (op): Op => pacer.steer(op, this.nowNs);
    this.search = spec.latencyTargetNs > 0 ? new DepthSearch(spec, depth) : undefined;
    const hasFloor = [...spec.leastBytesPerSecond, ...spec.leastRequestsPerSecond].some(Boolean);
    this.floor = hasFloor ? new RateFloor(spec) : undefined;
    const looksAtEach =
      this.search !== undefined ||
      hasFloor ||
      spec.serializesOverlap ||
      spec.maxLatencyNs.some(Boolean) ||
      company.steadyWatch?.criterion.tracks === "lat";
    this.flights = looksAtEach ? new InFlight((flight) => this.judge(flight)) : undefined;
  }

  get wasEnded(): boolean {
    return this.isEnded;
  }

  onStarted(wake: () => void): void {
    this.wake = wake;
    this.stageStartNs = this.port.clock.nowNs;
  }

  onFinished(): void {
    this.isFinished = true;
    if (this.member !== undefined) this.company.flow?.leave(this.member);
    this.company.onFinished(this);
  }

  startAt(startNs: number, countsFromNs: number): void {
    this.startNs = this.pausedUntilNs = this.lastPauseNs = startNs;
    this.countsFromNs = countsFromNs;
    this.pacer?.startAt(startNs);
    this.member = this.company.flow?.join(this.clone.job.spec.flowWeight);
    this.wake();
  }

  end(): void {
    this.isEnded = true;
    this.wake();
  }

  readyAtNs(elapsedNs: number, inFlight: number): number {
    const { generator, company } = this;
    this.inFlight = inFlight;
    if (this.isStopped) return this.closingAtNs();
    const endNs =
      this.countsFromNs + (company.steadyWatch?.attainedAtNs ?? this.clone.job.spec.runtimeNs);
    if (this.isEnded || elapsedNs >= endNs) return this.stop(elapsedNs);
    if (this.startNs === Infinity || this.mustWaitForQueue(elapsedNs)) return AFTER_DRAIN;
    if (!this.hasRequest && !this.draw(elapsedNs)) return 0;
    if (inFlight > 0 && generator.waitsForDrain) return AFTER_DRAIN;
    if (
      this.clone.job.spec.serializesOverlap &&
      this.flights?.overlaps(generator.offsetBytes, generator.bytes)
    )
      return AFTER_DRAIN;
    let readyNs = this.pausedUntilNs;
    if (generator.replay !== undefined)
      readyNs = Math.max(readyNs, this.startNs + generator.replay.timeNs);
    if (this.pacer !== undefined && generator.op !== Op.flush && !generator.isReadBack) {
      const dueNs = this.pacer.dueAtNs(generator.op);
      // Unless it is offloaded, fio empties its queue before it sleeps for a rate.
      if (dueNs > elapsedNs && inFlight > 0 && !this.clone.job.spec.isOffloaded) return AFTER_DRAIN;
      readyNs = Math.max(readyNs, dueNs);
    }
    if (readyNs <= elapsedNs)
      return this.member === undefined ? 0 : this.turnInFlowAtNs(this.member, elapsedNs);
    if (company.mayBeEnded) return Math.min(readyNs, endNs, elapsedNs + LONGEST_DOZE_NS);
    return readyNs < endNs ? readyNs : this.stop(elapsedNs);
  }

  issue(port: IoPort, onDone: () => void, elapsedNs: number): boolean {
    if (!this.hasRequest) return false;
    this.hasRequest = false;
    const { spec, depth } = this.clone.job;
    const { op, offsetBytes, bytes } = this.generator;
    const { steadyWatch, flow } = this.company;
    const nowNs = port.clock.nowNs;
    const isLeftOut = port.course === undefined && elapsedNs < this.countsFromNs;
    const isWrite = op === Op.write;
    port.job = this.number;
    port.thread = this.thread;
    if (isWrite) this.thread.tag = this.clone.tagFor?.(offsetBytes);
    port.submit(
      isWrite && (spec.opensSynced || spec.forcesWrites) ? Op.forcedWrite : op,
      offsetBytes,
      bytes,
      isLeftOut ? UNMEASURED : nowNs,
      this.flights?.add(op, offsetBytes, bytes, nowNs, onDone) ?? onDone,
      isWrite ? this.clone.contentFor?.(bytes) : undefined,
    );
    this.isFalling = this.inFlight + 1 === depth;
    if (this.member !== undefined) flow?.count(this.member);
    if (op === Op.flush) return true;
    if (
      steadyWatch !== undefined &&
      steadyWatch.criterion.tracks !== "lat" &&
      elapsedNs >= this.countsFromNs
    )
      steadyWatch.add(bytes, elapsedNs - this.countsFromNs);
    this.pacer?.charge(op, bytes);
    if (spec.thinkNs > 0 && this.generator.isWorking) this.considerThinking(elapsedNs);
    return true;
  }

  shareDone(elapsedNs: number): number {
    if (this.isFinished) return 1;
    const timedNs = Math.max(0, elapsedNs - this.countsFromNs);
    return Math.max(this.generator.shareDone, timedNs / this.clone.job.spec.runtimeNs);
  }

  private draw(elapsedNs: number): boolean {
    const { pacer } = this;
    this.nowNs = Math.max(elapsedNs, this.pausedUntilNs);
    if (!this.isCounting && Math.max(this.nowNs, pacer?.earliestNs ?? 0) >= this.countsFromNs) {
      this.isCounting = true;
      pacer?.startAt(this.countsFromNs);
    }
    return (this.hasRequest = this.generator.next(!this.isCounting));
  }

  private mustWaitForQueue(elapsedNs: number): boolean {
    const { inFlight, search } = this;
    if (this.isFalling && inFlight > this.lowDepth) return true;
    this.isFalling = false;
    if (this.owedPauseNs === 0) return search !== undefined && inFlight >= search.depth;
    if (inFlight > 0) return true;
    this.pausedUntilNs = elapsedNs + this.owedPauseNs;
    this.owedPauseNs = 0;
    return false;
  }

  private turnInFlowAtNs(member: FlowMember, elapsedNs: number): number {
    if (this.company.flow?.isAhead(member) !== true) return 0;
    const { flowSleepNs } = this.clone.job.spec;
    if (flowSleepNs === 0) member.wake = this.wake;
    else if (this.inFlight === 0) return elapsedNs + flowSleepNs;
    else this.owedPauseNs = flowSleepNs;
    return AFTER_DRAIN;
  }

  private considerThinking(elapsedNs: number): void {
    const { spec, depth } = this.clone.job;
    const blocks = spec.thinkAfterRequests ?? (spec.thinkAfterNs > 0 ? Infinity : 1);
    // By default fio counts completions, and it sees none until its queue is full.
    const isCounted = ++this.sincePause >= blocks + (spec.thinksAfterIssue ? 0 : depth - 1);
    const isTimed =
      spec.thinkAfterNs > 0 && elapsedNs - this.lastPauseNs >= spec.thinkAfterNs + spec.thinkNs;
    if (!isCounted && !isTimed) return;
    this.sincePause = 0;
    this.lastPauseNs = elapsedNs;
    this.owedPauseNs = spec.thinkNs;
    if (spec.rateIgnoresThought) this.pacer?.postpone(spec.thinkNs);
  }

  private stop(elapsedNs: number): number {
    this.isStopped = true;
    // One that is ended before it starts has nothing to flush.
    if (elapsedNs < this.startNs) return ((this.hasRequest = false), 0);
    this.hasRequest &&= this.generator.op === Op.flush;
    this.generator.stop();
    return this.closingAtNs();
  }

  private closingAtNs(): number {
    this.hasRequest ||= this.generator.next(!this.isCounting);
    return this.hasRequest && this.inFlight > 0 ? AFTER_DRAIN : 0;
  }

  private judge({ op, bytes, issuedNs }: Flight): void {
    const { spec } = this.clone.job;
    const { search, port } = this;
    const { steadyWatch } = this.company;
    const { nowNs } = port.clock;
    const timedNs = nowNs - this.stageStartNs - this.countsFromNs;
    if (op > Op.trim || timedNs < 0 || this.isEnded) return;
    if (steadyWatch?.criterion.tracks === "lat") steadyWatch.add(nowNs - issuedNs, timedNs);
    if (nowNs - issuedNs > (spec.maxLatencyNs[op] || Infinity))
      this.failure = `a request took ${formatRounded(nowNs - issuedNs, TIME)}, which is over its max_latency`;
    if (this.floor?.add(op, bytes, nowNs) === false)
      this.failure = "it fell under its minimum rate";
    if (search !== undefined) {
      const wasSearching = search.state === "searching";
      search.add(issuedNs, nowNs);
      if (search.state === "failed") this.failure = "even at depth 1 it missed its latency_target";
      if (wasSearching && search.state === "confirming")
        this.number =
          port.course?.beginJob(`${spec.name} at depth ${search.depth}`, nowNs) ?? NO_JOB;
    }
    this.isEnded = this.failure !== undefined || search?.state === "found";
  }
}
