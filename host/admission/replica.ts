import type { Clock } from "../../sim/clock";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { Pool } from "../../sim/pool";
import type { BlockPort } from "../driver/block-port";
import { type OnDone, Op, UNMEASURED } from "../workloads/workload";
import { DriveHistory, pagesOf } from "./history";
import type { IoLog } from "./read-log";

/** C3's averages follow this fast. */
const SMOOTHING = 0.1;

export interface ReplicaWatcher {
  /** Returns what to call when the read completes. */
  readSent(addressBytes: number, bytes: number): () => void;
  writeSent(addressBytes: number, bytes: number): void;
}

class Sent {
  isRead = false;
  bytes = DOUBLE_ZERO;
  submitNs = DOUBLE_ZERO;
  queue = 0;
  pendingPages = DOUBLE_ZERO;
  log: IoLog | undefined = undefined;
  row = 0;
  tellWatcher: (() => void) | undefined = undefined;
  onDone: OnDone = () => {};
  finish: OnDone = () => {};
}

/** One drive of an array, as a black box: all that is known of it comes from the requests sent to it. */
export class Replica {
  readonly history = new DriveHistory();
  /** While it is set, reads and writes go into it. */
  log: IoLog | undefined = undefined;
  /** Told before each read is sent. */
  onRead: () => void = () => {};
  watcher: ReplicaWatcher | undefined = undefined;
  readsInFlight = 0;
  /** Reads that have been routed here and not yet sent. Without them, a whole burst would go one way. */
  private readonly promised = { reads: 0, pages: 0 };
  lastReadNs = -Infinity;
  /** Moving averages over its reads. */
  readonly means = { latencyNs: DOUBLE_ZERO, serviceNs: DOUBLE_ZERO, queue: DOUBLE_ZERO };
  private readonly sent = new Pool(() => {
    const sent = new Sent();
    sent.finish = (hasFailed): void => this.completed(sent, hasFailed);
    return sent;
  });

  constructor(private readonly clock: Clock) {}

  get queue(): number {
    return this.history.queue + this.promised.reads;
  }

  get pendingReads(): number {
    return this.readsInFlight + this.promised.reads;
  }

  get pendingPages(): number {
    return this.history.pendingPages + this.promised.pages;
  }

  /** With a `count` of -1, takes the promise back. */
  promise(bytes: number, count: 1 | -1): void {
    this.promised.reads += count;
    this.promised.pages += count * pagesOf(bytes);
  }

  send(
    port: BlockPort,
    op: Op,
    offsetBytes: number,
    bytes: number,
    onDone: OnDone,
    contentOffset?: number,
  ): void {
    if (op === Op.trim || op === Op.flush)
      return port.submit(op, offsetBytes, bytes, UNMEASURED, onDone);
    const sent = this.sent.take();
    const { history, clock } = this;
    if ((sent.isRead = op === Op.read)) {
      this.onRead();
      sent.tellWatcher = this.watcher?.readSent(port.addressOf(offsetBytes), bytes);
      this.readsInFlight++;
      this.lastReadNs = clock.nowNs;
    } else this.watcher?.writeSent(port.addressOf(offsetBytes), bytes);
    sent.bytes = bytes;
    sent.submitNs = clock.nowNs;
    sent.queue = history.queue;
    sent.pendingPages = history.pendingPages;
    sent.onDone = onDone;
    const log = (sent.log = this.log);
    if (log !== undefined) {
      sent.row = log.submitsNs.push(clock.nowNs) - 1;
      log.latenciesNs.push(Infinity);
      log.bytes.push(bytes);
      log.areReads.push(sent.isRead);
    }
    history.submitted(bytes);
    port.submit(op, offsetBytes, bytes, UNMEASURED, sent.finish, contentOffset);
  }

  private completed(sent: Sent, hasFailed: boolean): void {
    const { history, means } = this;
    const latencyNs = this.clock.nowNs - sent.submitNs;
    history.completed(sent.bytes);
    if (sent.log !== undefined) sent.log.latenciesNs[sent.row] = latencyNs;
    if (sent.isRead) {
      this.readsInFlight--;
      sent.tellWatcher?.();
      history.remember(sent.bytes, latencyNs, sent.queue, sent.pendingPages);
      means.latencyNs += SMOOTHING * (latencyNs - means.latencyNs);
      means.serviceNs += SMOOTHING * (latencyNs / (1 + sent.queue) - means.serviceNs);
      means.queue += SMOOTHING * (sent.queue - means.queue);
    }
    this.sent.release(sent);
    sent.onDone(hasFailed);
  }
}
