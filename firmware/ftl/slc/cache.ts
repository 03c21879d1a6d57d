import { DOUBLE_ZERO } from "../../../sim/numbers";
import type { FreeGroups } from "../free-groups";
import { NO_GROUP } from "../group-buckets";
import type { FtlParts } from "../parts";
import type { StoredChunk } from "../stored-chunk";
import type { WearPolicy } from "../wear-policies";
import { type GroupSource, WritePoint, type WritePointSpec } from "../write-point";
import { type CachePlan, planCacheOn } from "./plan";

/** The cache leaves one group for GC, and one for writes that go past it unless the host would only wait. */
const LEAST_FREE_GROUPS = 2;
/** Of the capacity that holds no data, the most that idle GC clears for the cache. */
const MOST_CLEARED_SHARE = 0.6;

export const enum Route {
  native,
  cache,
  /** Until the lane tells of room. */
  wait,
}

/** What the cache needs to know of its lane's collector. */
export interface Folder {
  readonly goals: { readonly wantedGroups: number };
  /** It will tell of room when it has got further. */
  readonly isAtWork: boolean;
  /** It is going through a victim, and earns the host credit as it does. */
  readonly isEarning: boolean;
}

export interface CacheSpec extends Pick<WritePointSpec, "wearPolicy" | "programs" | "watcher"> {
  readonly lane: number;
  readonly free: FreeGroups;
}

/**
 * One lane's groups in SLC mode: how many there may be, and what is written to them. They are taken from
 * the lane's free groups and go back there, and the collector folds them. Without a cache, there are none.
 */
export class SlcCache implements GroupSource {
  readonly isOn: boolean;
  /** By stream. */
  readonly points: readonly WritePoint[];
  readonly plan: CachePlan;
  /** Oldest first, until each is erased. */
  private readonly groups = new Set<number>();
  private drainingGroups = 0;
  private groupsAtThisFill: number;
  /** While the host waits for folding, what it may still write. */
  private creditBytes = DOUBLE_ZERO;

  constructor(
    private readonly parts: FtlParts,
    private readonly spec: CacheSpec,
    private readonly folder: Folder,
  ) {
    this.plan = planCacheOn(parts.layout, parts.settings);
    this.isOn = this.plan.mostGroups > 0;
    this.groupsAtThisFill = this.plan.mostGroups;
    this.points = Array.from(
      { length: this.isOn ? parts.layout.streams : 0 },
      (_, stream) =>
        new WritePoint(parts, { ...spec, cause: "host", stream, free: this, isSlc: true }),
    );
  }

  /** Those that have yet to be folded. */
  get liveGroups(): number {
    return this.groups.size - this.drainingGroups;
  }

  get validBytes(): number {
    let bytes = 0;
    for (const group of this.groups) bytes += this.parts.ledger.validBytes[group];
    return bytes;
  }

  /** Free groups that are the cache's, so that GC may not count on them. */
  get owedGroups(): number {
    return Math.max(0, this.plan.reservedGroups - this.groups.size);
  }

  /** The same once the folded groups are erased. An idle drive also makes room for the part that is not fixed. */
  get wantedGroups(): number {
    const { reservedGroups, stagingGroups } = this.plan;
    if (this.liveGroups > 0 || !this.parts.idleness.isIdle)
      return Math.max(0, reservedGroups - this.liveGroups);
    const { layout, ledger } = this.parts;
    const unusedBytes = Math.max(0, layout.laneDataBytes - ledger.laneValidBytes[this.spec.lane]);
    const clearedGroups = Math.floor((MOST_CLEARED_SHARE * unusedBytes) / layout.groupBytes);
    return Math.min(this.groupsAtThisFill + stagingGroups, reservedGroups + clearedGroups);
  }

  /** Folding one of them would give GC a group. */
  get hasBorrowedGroups(): boolean {
    return this.liveGroups > this.plan.reservedGroups;
  }

  /** Above zero, folding is forced. */
  get excessGroups(): number {
    return this.liveGroups - this.limitGroups;
  }

  /** The host may write only as fast as the collector makes room. */
  get isPacingHost(): boolean {
    return this.plan.stagingGroups > 0 && this.excessGroups > 0;
  }

  /** The one place that decides what goes to the cache. Asking changes nothing. */
  routeOf(stored: StoredChunk): Route {
    if (!this.isOn || !this.wants(stored)) return Route.native;
    const footprintBytes = this.parts.layout.footprintBytes(stored.storedBytes);
    if (this.points[stored.stream].roomBytes >= footprintBytes || this.canOpenGroup)
      return this.creditBytes <= 0 && this.folder.isEarning && this.isPacingHost
        ? Route.wait
        : Route.cache;
    // With no room on its way, even a host that should wait goes past, so capacity never depends on the cache.
    const isRoomComing = this.folder.isAtWork || (this.excessGroups > 0 && this.hasFilledGroup);
    return this.plan.stagingGroups > 0 && isRoomComing ? Route.wait : Route.native;
  }

  append(stored: StoredChunk): void {
    this.points[stored.stream].append(stored);
    if (!this.isPacingHost) this.creditBytes = 0;
    else this.creditBytes -= this.parts.layout.footprintBytes(stored.storedBytes);
  }

  credit(bytes: number): void {
    if (this.isPacingHost) this.creditBytes += bytes;
  }

  take(policy: WearPolicy): number {
    const group = this.spec.free.take(policy);
    this.parts.layout.isSlc[group] = 1;
    this.adopt(group);
    return group;
  }

  /** Also for a group that recovery found in SLC mode. */
  adopt(group: number): void {
    this.groups.add(group);
  }

  /** The emptiest closed group, or NO_GROUP. */
  pickVictim(): number {
    const { ledger } = this.parts;
    let best = NO_GROUP;
    for (const group of this.groups) {
      const isEmptier = best === NO_GROUP || ledger.validBytes[group] < ledger.validBytes[best];
      if (isEmptier && ledger.isClosed(group)) best = group;
    }
    return best;
  }

  closeGroups(): void {
    for (const point of this.points) point.close();
  }

  /** For any victim that has been read through. */
  drained(group: number): void {
    if (this.groups.has(group)) this.drainingGroups++;
  }

  erased(group: number): void {
    if (this.groups.delete(group)) this.drainingGroups--;
    this.parts.layout.isSlc[group] = 0;
  }

  /** Follows the data that lies outside the cache, in a straight line. */
  resize(): void {
    const { mostGroups, leastGroups } = this.plan;
    if (mostGroups === leastGroups) return;
    const { ledger, layout, settings } = this.parts;
    const nativeBytes = ledger.laneValidBytes[this.spec.lane] - this.validBytes;
    const way = Math.min(1, nativeBytes / layout.laneDataBytes / settings["slc.leastAtFill"]);
    this.groupsAtThisFill = Math.round(mostGroups + way * (leastGroups - mostGroups));
  }

  /** The firmware's own data stays out, and so does preconditioning's, which leaves the cache empty. */
  private wants(stored: StoredChunk): boolean {
    return !stored.isMetadata && !stored.skipsSlc && !this.parts.scheduler.isUntimed;
  }

  /** Beyond its fixed part, the cache has only what GC does not want. */
  private get limitGroups(): number {
    const { fixedGroups, stagingGroups } = this.plan;
    const roomGroups =
      this.groups.size + this.spec.free.count - this.folder.goals.wantedGroups - stagingGroups;
    return Math.max(fixedGroups, Math.min(this.groupsAtThisFill, roomGroups));
  }

  private get canOpenGroup(): boolean {
    // A host that is paced needs a group for each stream, one that is being erased, and one in hand.
    const waits = this.plan.stagingGroups > 0;
    const furtherGroups = waits ? this.points.length + 2 : 0;
    return (
      this.groups.size < this.limitGroups + furtherGroups &&
      this.spec.free.count > LEAST_FREE_GROUPS - Number(waits && this.folder.isEarning)
    );
  }

  private get hasFilledGroup(): boolean {
    let openGroups = 0;
    for (const point of this.points) openGroups += Number(point.group !== NO_GROUP);
    return this.liveGroups > openGroups;
  }
}
