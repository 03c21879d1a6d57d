import type { Policy } from "../../../sim/setting";

export interface LaneView {
  readonly lane: number;
  /** With those that have been collected, and wait for their erase. */
  readonly freeGroups: number;
  /** What `gc.backgroundShare` would keep free. */
  readonly wantedFreeGroups: number;
  /** The groups beyond those that a full drive's data would fill. */
  readonly spareGroups: number;
  /** No I/O command has been in flight for `idle.time`. */
  readonly isIdle: boolean;
}

/** When background GC runs, and how fast. Once a lane is short of free groups, GC runs at full speed whatever this says. */
export interface PacingPolicy extends Policy {
  /** At which to go through the next victim's pages: Infinity for as fast as the dies allow, and 0 to start none. */
  bytesPerSecond(lane: LaneView): number;
}

export const threshold: PacingPolicy = {
  name: "threshold",
  cycles: 0,
  bytesPerSecond: (lane) => (lane.freeGroups < lane.wantedFreeGroups ? Infinity : 0),
};
