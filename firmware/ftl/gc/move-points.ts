import type { Pool } from "../../../sim/pool";
import type { FreeGroups } from "../free-groups";
import type { FtlParts } from "../parts";
import { mostWorn, type WearPolicy } from "../wear-policies";
import { type PageProgram, WritePoint, type WritePointWatcher } from "../write-point";
import { MoveSorter } from "./move-sorter";

/** GC needs one free group to copy into, whatever else happens. */
export const GROUPS_KEPT_FOR_GC = 1;

export interface MovePointsSpec {
  readonly free: FreeGroups;
  readonly wearPolicy: WearPolicy;
  readonly programs: Pool<PageProgram>;
}

/** The write points to which a lane moves data. */
export class MovePoints {
  /** For GC and folding, by stream. */
  readonly ofStream: readonly WritePoint[];
  readonly wear: WritePoint;
  readonly refresh: WritePoint;
  readonly sorter: MoveSorter | undefined;
  /** Of those by stream, it alone may hold a part-filled page, unless there is a sorter. */
  private lastUsed: WritePoint;

  constructor(
    parts: FtlParts,
    { free, programs, wearPolicy }: MovePointsSpec,
    watcher: WritePointWatcher,
    onOpening: (stream: number) => void,
  ) {
    const shared = { free, programs, watcher, wearPolicy, stream: 0 };
    this.ofStream = Array.from(
      { length: parts.layout.streams },
      (_, stream) => new WritePoint(parts, { ...shared, cause: "gc", stream }),
    );
    this.lastUsed = this.ofStream[0];
    this.wear = new WritePoint(parts, { ...shared, cause: "wear", wearPolicy: mostWorn });
    this.refresh = new WritePoint(parts, { ...shared, cause: "refresh" });
    const { streams } = parts.policies;
    const keptGroups = GROUPS_KEPT_FOR_GC;
    this.sorter =
      streams?.streamOfMoved &&
      new MoveSorter(parts, streams, { points: this.ofStream, free, keptGroups, onOpening });
  }

  use(point: WritePoint): void {
    if (point !== this.lastUsed && this.sorter === undefined) this.lastUsed.seal();
    this.lastUsed = point;
  }

  seal(): void {
    if (this.sorter === undefined) this.lastUsed.seal();
    else for (const point of this.ofStream) point.seal();
  }
}
