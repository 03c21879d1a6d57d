import type { Clock, Timer } from "../../sim/clock";
import { DOUBLE_ZERO } from "../../sim/numbers";
import type { Channel } from "./channel";
import type { FlashOp } from "./operation";
import { decodeFactorOf, transfersOf } from "./read-effort";
import type { FlashTiming } from "./timing";

export interface ReadPortParts {
  readonly clock: Clock;
  readonly timing: FlashTiming;
  readonly hasCacheReads: boolean;
  createTimer(handler: () => void): Timer;
}

export interface ReadPortWatcher {
  /** It can sense another page, while the last is still on its way out. */
  portFreed(): void;
  /** The port's `sent` times are this read's. */
  readSent(first: FlashOp, port: ReadPort): void;
}

/** Senses a read and sends it over the channel, for a die or for one of its planes. */
export class ReadPort {
  sentArrayStartNs = DOUBLE_ZERO;
  sentArrayEndNs = DOUBLE_ZERO;

  private sensing: FlashOp | undefined = undefined;
  private sending: FlashOp | undefined = undefined;
  /** It waits for the cache register. */
  private isSensed = false;
  private isPartial = false;
  private arrayStartNs = DOUBLE_ZERO;
  private arrayEndNs = DOUBLE_ZERO;
  private readonly sensedTimer: Timer;
  private readonly sentTimer: Timer;

  constructor(
    private readonly parts: ReadPortParts,
    private readonly channel: Channel,
    private readonly watcher: ReadPortWatcher,
  ) {
    this.sensedTimer = parts.createTimer(() => this.sensed());
    this.sentTimer = parts.createTimer(() => this.sent());
  }

  get isFree(): boolean {
    return this.sensing === undefined && (this.sending === undefined || this.parts.hasCacheReads);
  }

  start(first: FlashOp): void {
    const { channel } = this;
    const { clock, timing } = this.parts;
    let startNs = clock.nowNs;
    for (let op: FlashOp | undefined = first; op !== undefined; op = op.partner) {
      channel.command();
      startNs = Math.max(startNs, channel.endNs);
    }
    this.sensing = first;
    this.isPartial = timing.isPartial(first);
    this.arrayStartNs = startNs;
    const senses = this.isPartial ? timing.partReadShare : (first.effort?.senses ?? 1);
    this.arrayEndNs = startNs + timing.senseNs(first) * senses;
    clock.schedule(this.sensedTimer, this.arrayEndNs);
  }

  private sensed(): void {
    const { clock, timing } = this.parts;
    const first = this.sensing as FlashOp;
    // The chunks of one command join a read one by one, after the first has started it.
    if (this.isPartial && !timing.isPartial(first)) {
      this.isPartial = false;
      this.arrayEndNs = Math.max(clock.nowNs, this.arrayStartNs + timing.senseNs(first));
      return clock.schedule(this.sensedTimer, this.arrayEndNs);
    }
    if (this.isPartial) first.isTransferring = true;
    this.isSensed = this.sending !== undefined;
    if (!this.isSensed) this.send();
  }

  private send(): void {
    const { channel } = this;
    const { clock, hasCacheReads } = this.parts;
    this.sending = this.sensing;
    this.sensing = undefined;
    this.isSensed = false;
    this.sentArrayStartNs = this.arrayStartNs;
    this.sentArrayEndNs = this.arrayEndNs;
    // The next read's command goes ahead of this one's data.
    if (hasCacheReads) this.watcher.portFreed();
    let sentNs = clock.nowNs;
    for (let op = this.sending; op !== undefined; op = op.partner) {
      op.isTransferring = true;
      const { transferBytes: bytes, effort } = op;
      if (effort === undefined) channel.transfer(bytes);
      else channel.transfer(bytes * transfersOf(effort), bytes * decodeFactorOf(effort));
      sentNs = Math.max(sentNs, channel.endNs);
    }
    clock.schedule(this.sentTimer, sentNs);
  }

  private sent(): void {
    const first = this.sending as FlashOp;
    this.sending = undefined;
    this.watcher.readSent(first, this);
    if (this.isSensed) this.send();
  }
}
