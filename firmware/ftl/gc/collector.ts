import { DOUBLE_ZERO } from "../../../sim/numbers";
import { PROGRAM_CAUSES } from "../../counters";
import { NO_GROUP } from "../group-buckets";
import type { LaneWatcher } from "../group-ledger";
import type { FtlParts } from "../parts";
import { type Folder, SlcCache } from "../slc/cache";
import type { WritePoint, WritePointWatcher } from "../write-point";
import { Eraser } from "./eraser";
import { Evacuator } from "./evacuator";
import { FreeGoals } from "./free-goals";
import { GROUPS_KEPT_FOR_GC, MovePoints, type MovePointsSpec } from "./move-points";
import { threshold } from "./pacing-policies";
import type { VictimPicker } from "./victim-picker";

/** Static levelling looks this often, which also bounds its share of all erases. */
const ERASES_PER_WEAR_CHECK = 8;
/**
 * A host that waits for folding is given this share of what is won while the collector is behind. It is
 * under half, as each byte may need both a fold and a collection.
 */
const CATCHING_UP_SHARE = 0.45;
/** A slower victim could hold up folding and refresh for minutes. */
const LEAST_BYTES_PER_SECOND = 1e6;
const [GC, FOLD] = [PROGRAM_CAUSES.indexOf("gc"), PROGRAM_CAUSES.indexOf("fold")];

export interface CollectorSpec extends MovePointsSpec {
  readonly lane: number;
  readonly picker: VictimPicker;
  /** Host writes that were turned away may try again. */
  readonly onRoom: () => void;
}

/**
 * Decides when a lane collects garbage, folds its SLC cache, levels wear or refreshes, and how fast
 * the host may write meanwhile.
 */
export class Collector implements LaneWatcher, WritePointWatcher, Folder {
  readonly cache: SlcCache;
  readonly goals: FreeGoals;
  private readonly points: MovePoints;
  private readonly dueRefreshes = new Set<number>();
  private readonly dueCollections = new Set<number>();
  private readonly evacuator: Evacuator;
  private readonly eraser: Eraser;
  private readonly dies: readonly number[];

  private victim = NO_GROUP;
  private isMoving = false;
  /** Victims that have been read through and are not yet erased. */
  private drainingGroups = 0;
  /** Those of them whose erase has been asked for. */
  private erasingGroups = 0;
  private erasesSinceWearCheck = 0;
  private isChecking = false;
  private readonly view = {
    lane: 0,
    freeGroups: 0,
    wantedFreeGroups: 0,
    spareGroups: 0.5,
    isIdle: false,
  };

  // While GC is urgent the host may write only what GC has won. Without that, writes would run at
  // full speed to the last free group, then stop for as long as a whole victim takes.
  private isUrgent = false;
  private creditBytes = DOUBLE_ZERO;
  private creditPerPageBytes = DOUBLE_ZERO;
  private cacheCreditPerPageBytes = DOUBLE_ZERO;
  private uncreditedPages = 0;
  /** Those that the victim lacks, as it is in SLC mode. */
  private absentPages = 0;

  constructor(
    private readonly parts: FtlParts,
    private readonly spec: CollectorSpec,
    hostWatcher: WritePointWatcher,
  ) {
    this.points = new MovePoints(parts, spec, this, (stream) =>
      this.goals.streamOpenedGroup(stream),
    );
    this.evacuator = new Evacuator(parts, () => this.carryOn(), this.points.sorter);
    this.eraser = new Eraser(parts, (group) => this.erased(group));
    this.dies = parts.layout.diesOfLane(spec.lane);

    this.cache = new SlcCache(parts, { ...spec, watcher: hostWatcher }, this);
    this.goals = new FreeGoals(parts, this.cache.plan.reservedGroups);
  }

  get isHoldingHostBack(): boolean {
    return this.isUrgent && this.isEarning && this.creditBytes <= 0;
  }

  get isEarning(): boolean {
    return this.victim !== NO_GROUP && !this.isMoving;
  }

  get isAtWork(): boolean {
    return this.victim !== NO_GROUP || this.drainingGroups > 0;
  }

  hostWrote(bytes: number): void {
    if (this.isUrgent) this.creditBytes -= bytes;
  }

  /** Starts victims for as long as some are wanted and none is being read. */
  check(): void {
    if (this.isChecking) return;
    this.isChecking = true;
    this.updateUrgency();
    while (this.victim === NO_GROUP && this.startNext()) this.advance();
    // No more is coming to fill the last page, and the victims cannot be erased until it lands.
    if (this.victim === NO_GROUP) this.points.seal();
    this.isChecking = false;
  }

  /** Erases a closed group that holds nothing valid. */
  discard(group: number): void {
    this.parts.ledger.condemn(group);
    this.drain(group);
  }

  refresh(group: number): void {
    if (this.parts.health.isReadOnly || !this.parts.ledger.holdsData(group)) return;
    this.dueRefreshes.add(group);
    this.check();
  }

  collect(group: number): void {
    if (this.parts.health.isReadOnly) return;
    this.dueCollections.add(group);
    this.check();
  }

  /** Those of a user's firmware, and its pace. */
  dropRequests(): void {
    this.dueCollections.clear();
    this.evacuator.hurry();
  }

  patrol(): void {
    const { settings, layout, ledger, board } = this.parts;
    const ageNs = settings["em.refreshAge"];
    const first = this.spec.lane * layout.groupsPerLane;
    const patrols =
      ageNs !== "off" && board.settings["flash.errors"] === "on" && !this.parts.health.isReadOnly;
    for (let group = first; patrols && group < first + layout.groupsPerLane; group++) {
      if (ledger.isClosed(group) && board.calendarNs - ledger.closedAtNs[group] > ageNs)
        this.dueRefreshes.add(group);
    }
    this.check();
  }

  closeGroups(): void {
    if (this.victim === NO_GROUP && this.spec.free.count > 0)
      for (const point of this.points.ofStream) point.close();
  }

  groupClosed(group: number): void {
    this.parts.hooks?.tellOfGroup("closed", group);
    if (this.dueRefreshes.has(group) || this.parts.layout.isSlc[group] === 1) this.check();
  }

  groupCollectable(): void {
    if (this.victim === NO_GROUP && (this.wantsSpace || this.parts.hooks?.isLive === true))
      this.check();
  }

  victimReleased(group: number): void {
    this.erasingGroups++;
    this.eraser.erase(group);
  }

  pageOpened(): void {}

  pageSealed(): void {}

  pageProgrammed(): void {
    if (this.victim !== NO_GROUP) this.carryOn();
  }

  private get comingFreeGroups(): number {
    return this.spec.free.count + this.drainingGroups;
  }

  private get wantsSpace(): boolean {
    // Erases yield to the host. If they piled up, they would all run at once when GC turned urgent.
    const wanted = this.erasingGroups > 0 ? this.goals.urgentGroups : this.goals.wantedGroups;
    return this.comingFreeGroups < wanted + this.cache.wantedGroups;
  }

  private startNext(): boolean {
    const { cache } = this;
    cache.resize();
    if (this.startLevelling() || this.startRefreshing() || this.startRequested()) return true;
    // Folding the cache's fixed part takes room and wins none, so then GC goes first.
    if (cache.hasBorrowedGroups) return this.startFolding() || this.startCollecting();
    return this.startCollecting() || this.startFolding();
  }

  private startFolding(): boolean {
    const { cache } = this;
    const { ledger, counters, idleness, health } = this.parts;
    if (cache.liveGroups === 0) return false;
    const isLastResort = this.comingFreeGroups <= GROUPS_KEPT_FOR_GC;
    const isPressing = isLastResort || this.isUrgent || cache.isPacingHost;
    if (this.erasingGroups > 0 && !isPressing) return false;
    const isForced = isLastResort || cache.excessGroups > 0;
    const isIdle = idleness.isIdle && !health.isReadOnly;
    if ((isIdle || isLastResort) && cache.pickVictim() === NO_GROUP) cache.closeGroups();
    const victim = cache.pickVictim();
    if (victim === NO_GROUP) return false;
    // One that has all been overwritten costs only its erase.
    if (!isForced && !isIdle && ledger.validBytes[victim] > 0) return false;
    if (!this.beginRepacking(victim, FOLD)) return false;
    counters.totals.groupsFolded++;
    if (isForced && !isIdle) counters.totals.forcedFolds++;
    return true;
  }

  private askPace(): number {
    const { hooks, policies, board, health } = this.parts;
    const freeGroups = this.comingFreeGroups - this.cache.wantedGroups;
    if (freeGroups < this.goals.urgentGroups) return Infinity;
    if (this.erasingGroups > 0) return 0;
    const policy = hooks?.isLive === true && !health.isReadOnly ? policies.pacing : threshold;
    const { view } = this;
    view.lane = this.spec.lane;
    view.freeGroups = freeGroups;
    view.wantedFreeGroups = this.goals.wantedGroups;
    view.spareGroups = this.goals.spareGroups;
    view.isIdle = hooks?.isIdle === true;
    if (policy.cycles > 0) board.cores.job("policy").run(board.clock.nowNs, policy.cycles);
    const wanted = policy.bytesPerSecond(view);
    return wanted === 0 ? 0 : this.isUrgent ? Infinity : Math.max(LEAST_BYTES_PER_SECOND, wanted);
  }

  /** One that would win nothing is passed over. */
  private startRequested(): boolean {
    if (this.dueCollections.size === 0 || this.isUrgent) return false;
    const { ledger, layout, counters } = this.parts;
    for (const group of this.dueCollections) {
      this.dueCollections.delete(group);
      const isWorthIt =
        ledger.isCollectable(group) && ledger.isCompact[group] + layout.isSlc[group] === 0;
      this.spec.picker.cycles = 0;
      if (!isWorthIt || !this.beginRepacking(group, GC)) continue;
      counters.totals.groupsCollected++;
      return true;
    }
    return false;
  }

  private startCollecting(): boolean {
    const bytesPerSecond = this.askPace();
    if (bytesPerSecond === 0) return false;
    const { counters } = this.parts;
    const victim = this.spec.picker.pick(
      this.spec.lane,
      this.comingFreeGroups <= GROUPS_KEPT_FOR_GC,
    );
    if (victim === NO_GROUP || !this.beginRepacking(victim, GC, bytesPerSecond)) return false;
    counters.totals.groupsCollected++;
    if (this.isUrgent) counters.totals.urgentCollections++;
    return true;
  }

  /** The data joins its stream's other moved data, or everyone's. Returns false if there is no room for it yet. */
  private beginRepacking(victim: number, cause: number, bytesPerSecond = Infinity): boolean {
    const { ledger } = this.parts;
    const isMixed = cause === GC && ledger.handles?.mixesStreams === true;
    const target = this.points.ofStream[isMixed ? 0 : ledger.streams[victim]];
    if (this.spec.free.count === 0 && ledger.validBytes[victim] > target.roomBytes) return false;
    this.points.use(target);
    target.cause = cause;
    this.parts.hooks?.tellOfGroup("collected", victim);
    this.begin(victim, target, bytesPerSecond);
    return true;
  }

  private startLevelling(): boolean {
    if (this.erasesSinceWearCheck < ERASES_PER_WEAR_CHECK) return false;
    const threshold = this.parts.settings["wear.staticThreshold"];
    if (threshold === "off" || this.spec.free.count === 0) return false;
    this.erasesSinceWearCheck = 0;
    const victim = this.spec.picker.pickCold(this.spec.lane, threshold);
    if (victim === NO_GROUP) return false;
    this.parts.counters.totals.wearMoves++;
    this.beginMove(victim, this.points.wear);
    return true;
  }

  private startRefreshing(): boolean {
    if (this.dueRefreshes.size === 0 || this.isUrgent) return false;
    const { ledger, counters } = this.parts;
    for (const group of this.dueRefreshes) {
      for (const point of this.points.ofStream) if (point.group === group) point.close();
      if (!ledger.isClosed(group)) continue;
      counters.totals.refreshes++;
      this.beginMove(group, this.points.refresh);
      return true;
    }
    return false;
  }

  /** The data gets a group to itself, and no space is won. */
  private beginMove(victim: number, target: WritePoint): void {
    this.points.seal();
    target.stream = this.parts.ledger.streams[victim];
    this.begin(victim, target);
  }

  private begin(victim: number, target: WritePoint, bytesPerSecond = Infinity): void {
    const { cache } = this;
    const { ledger, layout } = this.parts;
    this.victim = victim;
    this.isMoving = target === this.points.wear || target === this.points.refresh;
    this.dueRefreshes.delete(victim);
    const isSlc = layout.isSlc[victim] === 1;
    const pages = isSlc ? layout.slcPagesPerGroup : layout.pagesPerGroup;
    const winsRoom = !this.isMoving && (!isSlc || cache.hasBorrowedGroups);
    const gainBytes = winsRoom ? layout.groupBytes - ledger.validBytes[victim] : 0;
    this.creditPerPageBytes = gainBytes / pages;
    const isBehind = cache.excessGroups > 1 || this.wantsSpace;
    this.cacheCreditPerPageBytes =
      (isBehind ? CATCHING_UP_SHARE : 1) * (isSlc ? layout.pageBytes : this.creditPerPageBytes);
    this.uncreditedPages = pages;
    this.absentPages = layout.pagesPerGroup - pages;
    ledger.condemn(victim);
    this.evacuator.start(
      victim,
      target,
      target.isFolding ? 4 * cache.liveGroups : this.spec.picker.cycles,
      bytesPerSecond,
    );
  }

  private advance(): void {
    this.evacuator.advance();
    const pagesLeft = this.evacuator.pagesLeft;
    const donePages = this.uncreditedPages - Math.max(0, pagesLeft - this.absentPages);
    if (this.isUrgent) this.creditBytes += donePages * this.creditPerPageBytes;
    if (this.cache.isOn) this.cache.credit(donePages * this.cacheCreditPerPageBytes);
    this.uncreditedPages -= donePages;
    if (pagesLeft > 0) return;
    this.points.wear.close();
    this.points.refresh.close();
    const victim = this.victim;
    this.victim = NO_GROUP;
    this.drain(victim);
  }

  private drain(victim: number): void {
    this.drainingGroups++;
    this.cache.drained(victim);
    this.parts.ledger.unpinRead(victim);
  }

  private carryOn(): void {
    this.advance();
    this.check();
    this.spec.onRoom();
  }

  private erased(group: number): void {
    this.drainingGroups--;
    this.erasingGroups--;
    this.erasesSinceWearCheck++;
    this.cache.erased(group);
    this.spec.free.add(group);
    this.evacuator.victimErased(group);
    this.check();
    this.spec.onRoom();
  }

  private updateUrgency(): void {
    const isUrgent = this.spec.free.count - this.cache.owedGroups < this.goals.urgentGroups;
    if (isUrgent === this.isUrgent) return;
    this.isUrgent = isUrgent;
    this.creditBytes = 0;
    this.evacuator.hurry();
    this.parts.scheduler.setUrgent(this.dies, isUrgent);
  }
}
