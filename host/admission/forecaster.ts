import { OnlineRegression } from "../../ml/online-regression";
import type { Clock } from "../../sim/clock";
import { NS_PER_MS, NS_PER_US } from "../../sim/units";
import { pagesOf } from "./history";
import { RecentPages } from "./recent-pages";
import type { Replica, ReplicaWatcher } from "./replica";

/** A drive is at work on writes for long after it has taken them into its buffer. */
const WRITE_FADES_NS = [1, 10, 100].map((ms) => ms * NS_PER_MS);
const SURPRISE_FADE_NS = NS_PER_MS;
const SURPRISE_SMOOTHING = 0.3;
const LEVEL_SMOOTHING = 0.005;
const MEMORY_READS = 300;
const PRIOR_VARIANCE = 0.1;

const enum Input {
  one,
  pages,
  pendingPages,
  pendingReads,
  oldestAge,
  surprise,
  /** One for each of WRITE_FADES_NS. */
  writes,
  /** Each is given twice, the second time weighed by the share of the read that the drive has seen lately. */
  count = writes + 3,
}

/** Until it has learned better, it forecasts 100 µs, and more for a drive with more to do. */
export function createLatencyModel(): OnlineRegression {
  const prior = new Array<number>(2 * Input.count).fill(0);
  prior[Input.one] = Math.log(100);
  prior[Input.pendingPages] = prior[Input.pendingReads] = 0.2;
  return new OnlineRegression(prior, PRIOR_VARIANCE, MEMORY_READS);
}

/** A sum whose parts count for less as they age. */
class Fading {
  private value = 0;
  private atNs = 0;

  constructor(private readonly fadeNs: number) {}

  at(nowNs: number): number {
    return this.value * Math.exp((this.atNs - nowNs) / this.fadeNs);
  }

  add(nowNs: number, value: number): void {
    this.value = this.at(nowNs) + value;
    this.atNs = nowNs;
  }
}

/** Forecasts the log of a read's latency on one drive. All the drives teach one model, and each has its own level. */
export class Forecaster implements ReplicaWatcher {
  private readonly recentPages = new RecentPages();
  private readonly writtenPages = WRITE_FADES_NS.map((fadeNs) => new Fading(fadeNs));
  /** How much slower than forecast its latest reads were. */
  private readonly surprise = new Fading(SURPRISE_FADE_NS);
  private level = 0;
  /** The oldest first. */
  private readonly pending = new Set<{ readonly sentNs: number }>();

  constructor(
    private readonly replica: Replica,
    private readonly model: OnlineRegression,
    private readonly clock: Clock,
  ) {}

  latencyNs(addressBytes: number, bytes: number): number {
    const logUs = this.level + this.model.predict(this.inputsFor(addressBytes, bytes));
    return NS_PER_US * Math.exp(logUs);
  }

  writeSent(addressBytes: number, bytes: number): void {
    for (const pages of this.writtenPages) pages.add(this.clock.nowNs, pagesOf(bytes));
    this.recentPages.add(addressBytes, bytes);
  }

  readSent(addressBytes: number, bytes: number): () => void {
    const { clock, model, surprise } = this;
    const read = { sentNs: clock.nowNs };
    const inputs = this.inputsFor(addressBytes, bytes);
    this.pending.add(read);
    this.recentPages.add(addressBytes, bytes);
    return () => {
      this.pending.delete(read);
      const logUs = Math.log(Math.max(1, (clock.nowNs - read.sentNs) / NS_PER_US)) - this.level;
      const error = logUs - model.predict(inputs);
      model.learn(inputs, logUs);
      this.level += LEVEL_SMOOTHING * error;
      surprise.add(clock.nowNs, SURPRISE_SMOOTHING * (error - surprise.at(clock.nowNs)));
    };
  }

  private inputsFor(addressBytes: number, bytes: number): Float64Array {
    const { replica } = this;
    const { nowNs } = this.clock;
    const [oldest] = this.pending;
    const inputs = new Float64Array(2 * Input.count);
    const pages = pagesOf(bytes);
    inputs[Input.one] = 1;
    inputs[Input.pages] = Math.log(pages);
    inputs[Input.pendingPages] = Math.log1p(replica.pendingPages / (pages + 8));
    inputs[Input.pendingReads] = Math.log1p(replica.pendingReads / 4);
    inputs[Input.oldestAge] = Math.log1p((nowNs - (oldest?.sentNs ?? nowNs)) / (100 * NS_PER_US));
    inputs[Input.surprise] = this.surprise.at(nowNs);
    for (const [index, written] of this.writtenPages.entries())
      inputs[Input.writes + index] = Math.log1p(written.at(nowNs) / 8) / 2;
    const seenShare = this.recentPages.shareOf(addressBytes, bytes);
    for (let input = 0; input < Input.count; input++)
      inputs[Input.count + input] = seenShare * inputs[input];
    return inputs;
  }
}
