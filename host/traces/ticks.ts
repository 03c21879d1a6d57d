// A coarse clock gives many requests one time. Replayed so, they would be a burst that never was.
import { DOUBLE_ZERO } from "../../sim/numbers";
import { countOf, formatRounded, NS_PER_MS, NS_PER_SECOND, NS_PER_US, TIME } from "../../sim/units";
import { Op } from "../workloads/workload";
import { counted, type RequestReader, type TimedRequest } from "./request-reader";
import { Spool } from "./spool";

/** Under this, a tick is shorter than a read, and equal times are a true burst. */
export const LEAST_COARSE_TICK_NS = 100 * NS_PER_US;
const SAMPLE = { leastRequests: 100, mostRequests: 200_000, leastTimes: 5, mostTimes: 64 };

function commonDivisor(one: number, other: number): number {
  return other === 0 ? one : commonDivisor(other, one % other);
}

/**
 * Finds a coarse clock whose times are written in a finer unit, as whole seconds are in 3000.000 ms.
 * `isRegular` says that each tick has as many requests, as in bursts that were made on purpose.
 */
export function findHiddenTick(
  reader: RequestReader,
): { tickNs: number; isRegular: boolean } | undefined {
  const counts = [0];
  let [requests, lastNs, tickNs, leastStepNs] = [0, 0, 0, Infinity];
  while (requests < SAMPLE.mostRequests && counts.length < SAMPLE.mostTimes && reader.next()) {
    if (reader.timeNs > lastNs) {
      tickNs = commonDivisor(reader.timeNs - lastNs, tickNs);
      if (tickNs < NS_PER_MS) return undefined;
      leastStepNs = Math.min(leastStepNs, reader.timeNs - lastNs);
      lastNs = reader.timeNs;
      counts.push(0);
    }
    counts[counts.length - 1]++;
    requests++;
  }
  const isCrowded = requests >= Math.max(SAMPLE.leastRequests, 2 * counts.length);
  if (!isCrowded || leastStepNs !== tickNs || tickNs > NS_PER_SECOND) return undefined;
  const whole = counts.slice(1, -1);
  const isRegular = counts.length < SAMPLE.leastTimes || whole.every((count) => count === whole[0]);
  return { tickNs, isRegular };
}

/** Spaces the requests that share a time evenly over its tick, in their order. */
export class TickSpreader {
  /** The current one. It holds the rest of its tick, on disk if they are many. */
  readonly request = new Spool();
  /** The first of the next tick. */
  private readonly ahead: TimedRequest = {
    timeNs: DOUBLE_ZERO,
    op: Op.read,
    offsetBytes: DOUBLE_ZERO,
    bytes: DOUBLE_ZERO,
  };
  private hasAhead = false;
  private hasAheadJumped = false;
  private isReading = false;
  private startNs = DOUBLE_ZERO;
  private gapNs = DOUBLE_ZERO;
  private spreadRequests = 0;

  /** Once `read` has given undefined and `next` false, both may start again. */
  constructor(
    private readonly tickNs: number,
    private readonly read: () => RequestReader | undefined,
  ) {}

  next(): boolean {
    const { request } = this;
    if (!request.next() && !(this.readTick() && request.next())) return false;
    request.timeNs = this.startNs + Math.floor(request.timeNs * this.gapNs);
    return true;
  }

  describe(): string[] {
    const requests = countOf(this.spreadRequests, "request");
    const tick = formatRounded(this.tickNs, TIME);
    return counted([
      [
        this.spreadRequests,
        `Spread ${requests} that share their times evenly over ticks of ${tick}. trace.spread=off leaves them as bursts.`,
      ],
    ]);
  }

  close(): void {
    this.request.close();
  }

  private readTick(): boolean {
    const { request, ahead } = this;
    request.clear();
    if (!this.isReading) this.readAhead();
    this.isReading = this.hasAhead;
    if (!this.hasAhead) return false;
    const startNs = (this.startNs = ahead.timeNs);
    let count = 0;
    while (this.hasAhead && ahead.timeNs === startNs) {
      if (count === 0 || !this.hasAheadJumped) count++;
      // Until the count is known, its place in the tick stands in for its time.
      ahead.timeNs = count - 1;
      request.add(ahead);
      this.readAhead();
    }
    request.rewind();
    const roomNs = this.hasAhead ? Math.min(this.tickNs, ahead.timeNs - startNs) : this.tickNs;
    this.gapNs = roomNs / count;
    if (count > 1) this.spreadRequests += count;
    return true;
  }

  private readAhead(): void {
    const { ahead } = this;
    const next = this.read();
    this.hasAhead = next !== undefined;
    if (next === undefined) return;
    ahead.timeNs = next.timeNs;
    ahead.op = next.op;
    this.hasAheadJumped = next.hasJumped === true;
    ahead.offsetBytes = next.offsetBytes;
    ahead.bytes = next.bytes;
  }
}
