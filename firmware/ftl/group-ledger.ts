import type { Board } from "../../boards/board";
import { GroupBuckets } from "./group-buckets";
import type { LaidData } from "./laid-data";
import type { Layout } from "./layout";
import type { HandleWatcher } from "./stream-policy";

const FREE = 0;
const OPEN = 1;
const CLOSED = 2;
const VICTIM = 3;

export interface LaneWatcher {
  /** A closed group has become empty enough to be worth collecting. */
  groupCollectable(): void;
  groupClosed(group: number): void;
  /** Nothing needs the victim's pages any more. */
  victimReleased(group: number): void;
}

/**
 * What is valid in each group, and where each is in its life: free, open, closed, victim.
 * A pin holds a group back: an open one from closing, and a victim from its erase.
 */
export class GroupLedger {
  readonly validBytes: Float64Array;
  readonly laneValidBytes: Float64Array;
  readonly laneValidChunks: Int32Array;
  readonly eraseCounts: Uint32Array;
  readonly streams: Uint8Array;
  /** 1 where moved data was written and none has gone stale, so that any room is padding. */
  readonly isCompact: Uint8Array;
  readonly closedAtNs: Float64Array;
  readonly buckets: GroupBuckets;
  /** By lane. */
  readonly watchers: LaneWatcher[] = [];
  handles: HandleWatcher | undefined = undefined;
  laid: LaidData | undefined = undefined;
  /** By page, or by the layout's place where that is several. */
  private readonly liveFragments: Uint16Array;
  private readonly states: Uint8Array;
  /** 1 for a laid group, whose pages count only their losses until it is a victim. */
  private readonly isUncounted: Uint8Array;
  private readonly writePins: Int32Array;
  private readonly readPins: Int32Array;

  constructor(
    private readonly layout: Layout,
    private readonly board: Board,
  ) {
    this.validBytes = new Float64Array(layout.groups);
    this.laneValidBytes = new Float64Array(layout.lanes);
    this.laneValidChunks = new Int32Array(layout.lanes);
    this.eraseCounts = new Uint32Array(layout.groups);
    this.streams = new Uint8Array(layout.groups);
    this.isCompact = new Uint8Array(layout.groups);
    this.closedAtNs = new Float64Array(layout.groups);
    this.liveFragments = new Uint16Array(
      (layout.groups * layout.pagesPerGroup) / layout.pagesPerPlace,
    );
    this.buckets = new GroupBuckets(layout);
    this.states = new Uint8Array(layout.groups);
    this.isUncounted = new Uint8Array(layout.groups);
    this.writePins = new Int32Array(layout.groups);
    this.readPins = new Int32Array(layout.groups);
  }

  /** What a controller would spend on these tables, with page counts packed into bits. */
  get dramBytes(): number {
    const { groups, pageBytes, chunkBytes, hasCodec } = this.layout;
    const mostFragments = Math.ceil(pageBytes / (hasCodec ? 32 : chunkBytes));
    return 32 * groups + (this.liveFragments.length * Math.ceil(Math.log2(mostFragments + 1))) / 8;
  }

  /** For a page of a victim: the valid chunks that have a part there. GC skips pages with none. */
  liveFragmentsIn(page: number): number {
    return this.liveFragments[(page / this.layout.pagesPerPlace) | 0];
  }

  isClosed(group: number): boolean {
    return this.states[group] === CLOSED;
  }

  /** Open or closed, and not on its way to an erase. */
  holdsData(group: number): boolean {
    return this.states[group] === OPEN || this.states[group] === CLOSED;
  }

  isCollectable(group: number): boolean {
    return this.isClosed(group) && this.validBytes[group] <= this.layout.collectableBytes;
  }

  /** `sharers` are the other valid chunks of its extent. */
  claim(page: number, offset: number, storedBytes: number, sharers: number): void {
    if (sharers === 0) this.countFragments(page, offset + storedBytes, 1);
    const { layout } = this;
    const bytes = layout.validBytesAdded(storedBytes, sharers);
    const group = layout.groupOfPage(page);
    this.validBytes[group] += bytes;
    const lane = layout.laneOfGroup(group);
    this.laneValidBytes[lane] += bytes;
    this.laneValidChunks[lane]++;
  }

  release(page: number, offset: number, storedBytes: number, sharers: number): void {
    const layout = this.layout;
    const group = layout.groupOfPage(page);
    if (sharers === 0) this.countFragments(page, offset + storedBytes, -1);
    const beforeBytes = this.validBytes[group];
    const afterBytes = (this.validBytes[group] -= layout.validBytesAdded(storedBytes, sharers));
    const lane = layout.laneOfGroup(group);
    this.laneValidBytes[lane] -= beforeBytes - afterBytes;
    this.laneValidChunks[lane]--;
    this.isCompact[group] = 0;
    if (this.states[group] !== CLOSED) return;
    this.buckets.update(group, afterBytes);
    if (afterBytes <= layout.collectableBytes && beforeBytes > layout.collectableBytes) {
      this.watcherOf(group).groupCollectable();
    }
  }

  /** 1 for each group that is open. */
  openGroups(): Uint8Array {
    return this.states.map((state) => Number(state === OPEN));
  }

  /** For recovery, once the group's valid bytes are known. */
  adoptClosed(group: number): void {
    this.states[group] = CLOSED;
    this.buckets.add(group, this.validBytes[group]);
  }

  adoptLaid(group: number, stream: number, closedAtNs: number, erases: number): void {
    const chunks = (this.laid as LaidData).validChunksOf(group);
    const lane = this.layout.laneOfGroup(group);
    this.validBytes[group] = chunks * this.layout.chunkBytes;
    this.laneValidBytes[lane] += this.validBytes[group];
    this.laneValidChunks[lane] += chunks;
    this.streams[group] = stream;
    this.closedAtNs[group] = closedAtNs;
    this.eraseCounts[group] += erases;
    this.isUncounted[group] = 1;
    this.adoptClosed(group);
  }

  /** The opener holds the first write pin. */
  open(group: number, stream: number, isForMovedData: boolean): void {
    this.isCompact[group] = Number(isForMovedData);
    this.streams[group] = stream;
    this.states[group] = OPEN;
    this.writePins[group] = 1;
  }

  pinForWrite(group: number): void {
    this.writePins[group]++;
  }

  unpinWrite(group: number): void {
    if (--this.writePins[group] > 0) return;
    this.states[group] = CLOSED;
    this.closedAtNs[group] = this.board.calendarNs;
    this.buckets.add(group, this.validBytes[group]);
    if (this.isCollectable(group)) this.watcherOf(group).groupCollectable();
    this.watcherOf(group).groupClosed(group);
  }

  /** The collector holds a read pin until it has been through the victim. */
  condemn(group: number): void {
    this.handles?.condemned(group);
    if (this.isUncounted[group] === 1) this.countLaid(group, this.laid as LaidData);
    this.buckets.remove(group);
    this.states[group] = VICTIM;
    this.readPins[group]++;
  }

  pinForRead(group: number): void {
    this.readPins[group]++;
  }

  unpinRead(group: number): void {
    if (--this.readPins[group] > 0 || this.states[group] !== VICTIM) return;
    this.watcherOf(group).victimReleased(group);
  }

  erased(group: number): void {
    this.states[group] = FREE;
    this.eraseCounts[group]++;
  }

  private watcherOf(group: number): LaneWatcher {
    return this.watchers[this.layout.laneOfGroup(group)];
  }

  private countLaid(group: number, laid: LaidData): void {
    const { chunkBytes, pageBytes } = this.layout;
    const pagesPerChunk = chunkBytes / pageBytes;
    for (let nth = laid.validChunksOf(group) - 1; nth >= 0; nth--)
      this.countFragments(Math.floor(laid.nthValidSlot(group, nth) * pagesPerChunk), chunkBytes, 1);
    this.isUncounted[group] = 0;
  }

  private countFragments(firstPage: number, endOffset: number, change: number): void {
    const { pageShift, placeShift, pagesPerPlace } = this.layout;
    const first = pagesPerPlace === 1 ? firstPage | 0 : (firstPage / pagesPerPlace) | 0;
    const last = first + ((endOffset - 1) >> (pageShift + placeShift));
    for (let place = first; place <= last; place++) this.liveFragments[place] += change;
  }
}
