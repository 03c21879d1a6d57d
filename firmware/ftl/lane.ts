import { FreeGroups } from "./free-groups";
import { Collector, type CollectorSpec } from "./gc/collector";
import { GROUPS_KEPT_FOR_GC } from "./gc/move-points";
import type { FtlParts } from "./parts";
import { Route, type SlcCache } from "./slc/cache";
import type { StoredChunk } from "./stored-chunk";
import { WritePoint, type WritePointWatcher } from "./write-point";

/** A set of planes with its own free groups, write points and garbage collector. */
export class Lane implements WritePointWatcher {
  /** By stream, and then the SLC cache's. */
  readonly hostPoints: readonly WritePoint[];
  readonly metadataPoint: WritePoint;
  readonly free: FreeGroups;
  readonly cache: SlcCache;
  private readonly firstDie: number;
  private readonly collector: Collector;
  private programsInFlight = 0;

  constructor(
    private readonly parts: FtlParts,
    spec: Omit<CollectorSpec, "free">,
    private readonly watcher: WritePointWatcher,
  ) {
    const { lane, programs, wearPolicy } = spec;
    const free = (this.free = new FreeGroups(parts, lane));
    const shared = { free, programs, watcher: this };
    const nativePoints = Array.from(
      { length: parts.layout.streams },
      (_, stream) => new WritePoint(parts, { cause: "host", stream, wearPolicy, ...shared }),
    );
    this.metadataPoint = new WritePoint(parts, {
      cause: "metadata",
      stream: 0,
      wearPolicy,
      ...shared,
    });
    this.collector = new Collector(parts, { ...spec, free }, this);
    this.cache = this.collector.cache;
    this.hostPoints = [...nativePoints, ...this.cache.points];
    this.firstDie = parts.layout.diesOfLane(lane)[0];
    parts.ledger.watchers[lane] = this.collector;
  }

  get spareGroups(): number {
    return this.collector.goals.spareGroups;
  }

  get load(): number {
    return this.parts.scheduler.loadOf(this.firstDie) + this.programsInFlight;
  }

  wantedFreeGroupsWith(streams: number): number {
    return this.collector.goals.wantedGroupsWith(streams);
  }

  /** For a stream's laid data. Returns the first of them, which the others follow. */
  takeUnused(stream: number, groups: number): number {
    this.collector.goals.streamOpenedGroup(stream);
    return this.free.takeUnused(groups);
  }

  pageOpened(): void {
    this.watcher.pageOpened();
  }

  pageSealed(stream: number): void {
    this.programsInFlight++;
    this.watcher.pageSealed(stream);
  }

  pageProgrammed(): void {
    this.programsInFlight--;
    this.watcher.pageProgrammed();
  }

  /** After recovery, given all of the lane's groups. */
  resume(groups: readonly number[]): void {
    const { ledger, layout } = this.parts;
    for (const group of groups) if (layout.isSlc[group] === 1) this.cache.adopt(group);
    this.free.restore(groups.filter((group) => !ledger.isClosed(group)));
    // The victim policy might not choose the one group that needs no room to collect.
    const empty =
      this.free.count === 0 ? groups.find((group) => ledger.validBytes[group] === 0) : undefined;
    if (empty !== undefined) this.collector.discard(empty);
    this.collector.patrol();
  }

  /** Has the group's data rewritten, when there is room. */
  refresh(group: number): void {
    for (const point of [...this.hostPoints, this.metadataPoint])
      if (point.group === group) point.close();
    this.collector.refresh(group);
  }

  /** On an idle drive: new data then goes to fresh blocks. */
  closeGroups(): void {
    for (const point of [...this.hostPoints, this.metadataPoint]) point.close();
    this.collector.closeGroups();
  }

  /** Looks for data that is due to be refreshed for its age. */
  patrol(): void {
    this.collector.patrol();
  }

  /** Something has changed that may give the collector work. */
  reconsider(): void {
    this.collector.check();
  }

  collect(group: number): void {
    this.collector.collect(group);
  }

  dropRequests(): void {
    this.collector.dropRequests();
  }

  private pointFor(stored: StoredChunk): WritePoint {
    return stored.isMetadata ? this.metadataPoint : this.hostPoints[stored.stream];
  }

  accepts(stored: StoredChunk): boolean {
    const route = this.cache.routeOf(stored);
    if (route !== Route.native) return route === Route.cache;
    if (this.collector.isHoldingHostBack) return false;
    if (this.free.count > GROUPS_KEPT_FOR_GC) return true;
    return this.pointFor(stored).roomBytes >= this.parts.layout.footprintBytes(stored.storedBytes);
  }

  append(stored: StoredChunk): void {
    const freeBefore = this.free.count;
    if (this.cache.routeOf(stored) === Route.cache) {
      this.cache.append(stored);
    } else {
      this.pointFor(stored).append(stored);
      this.collector.hostWrote(this.parts.layout.footprintBytes(stored.storedBytes));
    }
    if (this.free.count === freeBefore) return;
    if (!stored.isMetadata) this.collector.goals.streamOpenedGroup(stored.stream);
    // Only new data brings on a patrol, or a short `em.refreshAge` would keep the drive busy for ever.
    this.collector.patrol();
  }
}
