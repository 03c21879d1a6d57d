import { DOUBLE_ZERO } from "../../sim/numbers";

/** What a piece of work can spend its time on. The values index PART_NAMES. */
export const enum Part {
  queueing,
  core,
  mapMiss,
  bufferStall,
  behindHost,
  behindGc,
  array,
  channel,
  retry,
  codec,
  link,
  engine,
}

export const PART_NAMES = [
  "queueing",
  "core",
  "mapMiss",
  "bufferStall",
  "behindHost",
  "behindGc",
  "array",
  "channel",
  "retry",
  "codec",
  "link",
  "engine",
] as const;

/**
 * The history of one piece of work, as stretches of time that lie end to end. Work that waited for
 * several things at once follows the one that finished last, so no moment is counted twice.
 */
export class Trail {
  startNs = DOUBLE_ZERO;
  endNs = DOUBLE_ZERO;
  length = 0;
  readonly parts: Part[] = [];
  readonly endsNs: number[] = [];

  begin(nowNs: number): void {
    this.startNs = this.endNs = nowNs;
    this.length = 0;
  }

  /** Time that is already accounted for stays as it is. */
  extend(part: Part, untilNs: number): void {
    if (untilNs <= this.endNs) return;
    if (this.length === 0 || this.parts[this.length - 1] !== part) this.parts[this.length++] = part;
    this.endNs = this.endsNs[this.length - 1] = untilNs;
  }

  /** Takes on the history of the work that it waited for. `before` covers the wait for that to start. */
  follow(other: Trail | undefined, untilNs: number, before: Part = Part.bufferStall): void {
    if (other === undefined) return;
    this.extend(before, Math.min(other.startNs, untilNs));
    for (let index = 0; index < other.length; index++) {
      this.extend(other.parts[index], Math.min(other.endsNs[index], untilNs));
    }
  }

  /** Fills `totalsNs`, by part. */
  sumInto(totalsNs: Float64Array): void {
    totalsNs.fill(0);
    for (let index = 0, fromNs = this.startNs; index < this.length; fromNs = this.endsNs[index++]) {
      totalsNs[this.parts[index]] += this.endsNs[index] - fromNs;
    }
  }
}
