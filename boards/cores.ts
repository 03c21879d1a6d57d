import { DOUBLE_ZERO } from "../sim/numbers";
import { ResourceBank } from "./resource";
import { type BoardSettings, nsPerUnit } from "./settings";

/** One kind of firmware work, with the core time that it has used. */
export class CoreJob {
  busyNs = DOUBLE_ZERO;

  constructor(
    private readonly bank: ResourceBank,
    private readonly speed: { readonly cycleNs: number },
  ) {}

  /** Runs on whichever core is free first, and returns when the work ends. */
  run(readyNs: number, cycles: number): number {
    if (this.speed.cycleNs === 0) return readyNs;
    const durationNs = cycles * this.speed.cycleNs;
    this.busyNs += durationNs;
    return this.bank.occupy(readyNs, durationNs);
  }

  /** Runs this job and then another, on the same core. */
  runThen(readyNs: number, cycles: number, next: CoreJob, nextCycles: number): number {
    const { cycleNs } = this.speed;
    this.busyNs += cycles * cycleNs;
    next.busyNs += nextCycles * cycleNs;
    return this.bank.occupy(readyNs, (cycles + nextCycles) * cycleNs);
  }
}

export class Cores {
  readonly count: number;
  readonly jobs = new Map<string, CoreJob>();
  private readonly bank: ResourceBank;
  private readonly speed: { cycleNs: number };

  constructor(settings: BoardSettings) {
    this.count = settings["cores.count"];
    this.bank = new ResourceBank(this.count);
    this.speed = { cycleNs: nsPerUnit(settings["cores.clock"]) };
  }

  /** How long the cycles take on one core. */
  durationNs(cycles: number): number {
    return cycles * this.speed.cycleNs;
  }

  job(name: string): CoreJob {
    const job = this.jobs.get(name) ?? new CoreJob(this.bank, this.speed);
    this.jobs.set(name, job);
    return job;
  }

  /** Does work that takes no core time, as warming up does. */
  untimed(work: () => void): void {
    const cycleNs = this.speed.cycleNs;
    this.speed.cycleNs = 0;
    work();
    this.speed.cycleNs = cycleNs;
  }
}
