import { exponential } from "../../sim/distributions";
import type { Random } from "../../sim/random";
import { NS_PER_SECOND } from "../../sim/units";
import { AFTER_DRAIN, type RequestSource } from "../workloads/closed-loop";
import { type IoPort, Op, UNMEASURED } from "../workloads/workload";
import type { FittedJob } from "./fit-job";
import type { JobGenerator } from "./generator";
import type { SteadyWatch } from "./steady-state";

export interface JobParts {
  /** Each call starts the same sequence of requests afresh. */
  generate(): JobGenerator;
  readonly arrivals: Random;
  /** For a job with data of its own. */
  readonly contentFor: ((bytes: number) => number) | undefined;
}

/** A clone's place in the run. */
export interface JobPlace {
  /** Its number for `IoPort.job`. */
  job: number;
  /** When its amount and its runtime begin to count, in its stage's time. Infinity while it is warming up. */
  countsFromNs: number;
  readonly steadyWatch: SteadyWatch | undefined;
}

/** Issues a clone's requests with its flushes, pauses and rates, and then reads back what it verifies. */
export class JobSource implements RequestSource {
  private generator: JobGenerator;
  private hasRequest: boolean;
  /** Of the requests drawn, how many the read-back has still to go through; undefined before it. */
  private leftToReadBack: number | undefined = undefined;
  private issued = 0;
  private writes = 0;
  private owesFlush = false;
  private owesThought = false;
  private thinkUntilNs = 0;
  /** By Op, when its rate allows the next request. */
  private readonly dueNs: Float64Array;

  constructor(
    private readonly job: FittedJob,
    private readonly parts: JobParts,
    private readonly place: JobPlace,
  ) {
    this.generator = parts.generate();
    this.hasRequest = this.generator.next(place.countsFromNs > job.spec.startDelayNs);
    this.dueNs = new Float64Array(3).fill(job.spec.startDelayNs);
  }

  readyAtNs(elapsedNs: number, inFlight: number): number {
    const { spec } = this.job;
    const { countsFromNs, steadyWatch } = this.place;
    const endNs = countsFromNs + (steadyWatch?.attainedAtNs ?? spec.runtimeNs);
    const startNs = Math.max(
      this.dueNs[spec.sharesRate ? 0 : this.generator.op],
      this.thinkUntilNs,
    );
    const isWorking = this.leftToReadBack === undefined;
    if (isWorking && (!this.hasRequest || Math.max(elapsedNs, startNs) >= endNs)) {
      if (inFlight > 0) return AFTER_DRAIN;
      this.beginReadBack();
    }
    // A write must not race the trim that goes before it.
    const followsTrim = spec.op === "trimwrite" && this.generator.op === Op.write;
    if ((this.owesFlush || this.owesThought || followsTrim) && inFlight > 0) return AFTER_DRAIN;
    if (this.owesFlush || this.leftToReadBack !== undefined) return 0;
    if (this.owesThought) this.thinkUntilNs = elapsedNs + spec.thinkNs;
    this.owesThought = false;
    return Math.max(startNs, this.thinkUntilNs);
  }

  issue(port: IoPort, onDone: () => void, elapsedNs: number): boolean {
    const { spec } = this.job;
    const { job, countsFromNs, steadyWatch } = this.place;
    const nowNs = port.clock.nowNs;
    port.job = job;
    if (this.owesFlush) {
      this.owesFlush = false;
      port.submit(Op.flush, 0, 0, nowNs, onDone);
      return true;
    }
    if (this.leftToReadBack !== undefined) return this.readBack(port, onDone);
    const { op, offsetBytes, bytes } = this.generator;
    if (elapsedNs >= countsFromNs) steadyWatch?.add(bytes, elapsedNs - countsFromNs);
    const isLeftOut = port.course === undefined && elapsedNs < countsFromNs;
    const isWrite = op === Op.write;
    const contentOffset = isWrite ? this.parts.contentFor?.(bytes) : undefined;
    port.submit(
      isWrite && spec.forcesWrites ? Op.forcedWrite : op,
      offsetBytes,
      bytes,
      isLeftOut ? UNMEASURED : nowNs,
      onDone,
      contentOffset,
    );
    this.issued++;
    this.owesFlush = isWrite && ++this.writes % spec.flushAfterWrites === 0;
    this.owesThought = spec.thinkNs > 0 && this.issued % spec.thinkAfterRequests === 0;
    const gapSeconds = Math.max(
      bytes / (spec.bytesPerSecond[op] || Infinity),
      1 / (spec.requestsPerSecond[op] || Infinity),
    );
    if (gapSeconds > 0)
      this.dueNs[spec.sharesRate ? 0 : op] +=
        gapSeconds * NS_PER_SECOND * (spec.isPoisson ? exponential(this.parts.arrivals) : 1);
    this.hasRequest = this.generator.next(elapsedNs < countsFromNs);
    return true;
  }

  shareDone(elapsedNs: number): number {
    return Math.max(
      this.generator.shareDone,
      Math.max(0, elapsedNs - this.place.countsFromNs) / this.job.spec.runtimeNs,
    );
  }

  private beginReadBack(): void {
    const { verifies, readsBack, flushesAtEnd } = this.job.spec;
    this.owesFlush ||= flushesAtEnd && this.writes > 0;
    this.leftToReadBack = verifies && readsBack && this.writes > 0 ? this.issued : 0;
    if (this.leftToReadBack > 0) this.generator = this.parts.generate();
  }

  private readBack(port: IoPort, onDone: () => void): boolean {
    const { generator } = this;
    while ((this.leftToReadBack as number)-- > 0 && generator.next(true)) {
      if (generator.op !== Op.write) continue;
      port.submit(Op.read, generator.offsetBytes, generator.bytes, port.clock.nowNs, onDone);
      return true;
    }
    return false;
  }
}
