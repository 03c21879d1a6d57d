import { NS_PER_US } from "../../sim/units";

export const DEPTH = 4;
export const PAGE_BYTES = 4096;

/** All that a host can know of a drive when a read arrives, as whole numbers. The lists have DEPTH entries, the latest first. */
export const enum Feature {
  bytes = 0,
  queue = 1,
  pendingPages = 2,
  pastQueues = 3,
  pastPendingPages = 7,
  pastLatenciesUs = 11,
  /** In bytes a microsecond. */
  pastThroughputs = 15,
  count = 19,
}

export function latest(list: Feature, count: number): number[] {
  return Array.from({ length: count }, (_, index) => list + index);
}

export function pagesOf(bytes: number): number {
  return Math.ceil(bytes / PAGE_BYTES);
}

/** One drive as its host sees it. The same code follows a live drive and a log. */
export class DriveHistory {
  readonly features = new Float64Array(Feature.count);

  get queue(): number {
    return this.features[Feature.queue];
  }

  get pendingPages(): number {
    return this.features[Feature.pendingPages];
  }

  submitted(bytes: number): void {
    this.features[Feature.queue]++;
    this.features[Feature.pendingPages] += pagesOf(bytes);
  }

  completed(bytes: number): void {
    this.features[Feature.queue]--;
    this.features[Feature.pendingPages] -= pagesOf(bytes);
  }

  /** Only reads are remembered: a buffered write says little. `queue` and `pendingPages` are as the read found them. */
  remember(bytes: number, latencyNs: number, queue: number, pendingPages: number): void {
    const { features } = this;
    const latencyUs = Math.max(1, Math.round(latencyNs / NS_PER_US));
    // Each list's last entry lands on the next one's first, which is then written.
    features.copyWithin(Feature.pastQueues + 1, Feature.pastQueues, Feature.count - 1);
    features[Feature.pastQueues] = queue;
    features[Feature.pastPendingPages] = pendingPages;
    features[Feature.pastLatenciesUs] = latencyUs;
    features[Feature.pastThroughputs] = Math.floor(bytes / latencyUs);
  }

  featuresFor(bytes: number): Float64Array {
    this.features[Feature.bytes] = bytes;
    return this.features;
  }
}
