import { DOUBLE_ZERO } from "../sim/numbers";
import type { Probe } from "./probe/probe";
import { ResourceBank } from "./resource";
import { type BoardSettings, nsPerUnit } from "./settings";

/** One kind of firmware work, with the core time that it has used. */
export class CoreJob {
  busyNs = DOUBLE_ZERO;

  constructor(
    private readonly name: string,
    private readonly bank: ResourceBank,
    private readonly speed: { readonly cycleNs: number },
    private readonly probe: Probe | undefined,
  ) {}

  /** Runs on whichever core is free first, and returns when the work ends. */
  run(readyNs: number, cycles: number): number {
    if (this.speed.cycleNs === 0) return readyNs;
    const durationNs = cycles * this.speed.cycleNs;
    this.busyNs += durationNs;
    return this.book(readyNs, durationNs);
  }

  /** Runs this job and then another, on the same core. */
  runThen(readyNs: number, cycles: number, next: CoreJob, nextCycles: number): number {
    const { cycleNs } = this.speed;
    this.busyNs += cycles * cycleNs;
    next.busyNs += nextCycles * cycleNs;
    return next.book(readyNs, (cycles + nextCycles) * cycleNs);
  }

  private book(readyNs: number, durationNs: number): number {
    const endNs = this.bank.occupy(readyNs, durationNs);
    this.probe?.coreBooked(this.bank.lastUnit, this.name, endNs, durationNs);
    return endNs;
  }
}

export class Cores {
  readonly count: number;
  readonly jobs = new Map<string, CoreJob>();
  private readonly bank: ResourceBank;
  private readonly speed: { cycleNs: number };

  constructor(
    settings: BoardSettings,
    private readonly probe?: Probe,
  ) {
    this.count = settings["cores.count"];
    this.bank = new ResourceBank(this.count);
    this.speed = { cycleNs: nsPerUnit(settings["cores.clock"]) };
  }

  /** How long the cycles take on one core. */
  durationNs(cycles: number): number {
    return cycles * this.speed.cycleNs;
  }

  idleCount(nowNs: number): number {
    return this.bank.idleCount(nowNs);
  }

  job(name: string): CoreJob {
    const job = this.jobs.get(name) ?? new CoreJob(name, this.bank, this.speed, this.probe);
    this.jobs.set(name, job);
    return job;
  }

  untimed(work: () => void): void {
    const cycleNs = this.speed.cycleNs;
    this.speed.cycleNs = 0;
    work();
    this.speed.cycleNs = cycleNs;
  }
}
