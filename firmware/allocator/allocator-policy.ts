import type { Policy } from "../../sim/setting";

/** Over the last interval. Pages are the flash's, and latencies the drive's own, from a command's start to its end. */
export interface StreamView {
  readonly readPages: number;
  readonly writePages: number;
  /** Pages of its writes that are under way now. */
  readonly waitingPages: number;
  /** A mean of its commands' latencies that the slowest ones rule: the fourth root of the mean fourth power. */
  readonly readTailNs: number;
  readonly writeTailNs: number;
  /** Those that it writes to. */
  readonly chips: readonly number[];
  /** Only if the host has set one. A read is late if it took the drive longer than that. */
  readonly target?: {
    readonly latencyNs: number;
    readonly reads: number;
    readonly lateReads: number;
  };
}

export interface ChipView {
  readonly busyShare: number;
  /** Valid data over raw size. */
  readonly usedShare: number;
  /** It takes no more new data until some has been overwritten. */
  readonly isFull: boolean;
  readonly readPages: number;
}

export interface AllocatorView {
  readonly intervalNs: number;
  readonly streams: readonly StreamView[];
  readonly chips: readonly ChipView[];
  readonly channelBusyShares: readonly number[];
  /** Of all the streams' commands together. */
  readonly commands: number;
  readonly tailNs: number;
}

/** With `from` and `to` the chip is handed over. With `to` alone it is shared, and with `from` alone given up. */
export interface ChipMove {
  readonly chip: number;
  readonly from?: number;
  readonly to?: number;
}

/** Decides which chips each stream writes to. They start split equally, and no stream ever loses its last. */
export interface AllocatorPolicy extends Policy {
  /** Asked every `allocator.interval` while there is I/O. */
  decide(view: AllocatorView): readonly ChipMove[];
}

/** The host has set a stream's read target, on a drive with that many `chips` and `streams`. */
export interface Claim {
  readonly stream: number;
  readonly targetNs: number;
  /** The fewest that hold all that the stream may write. */
  readonly neededChips: number;
  readonly chips: number;
  readonly streams: number;
}

export interface Allocator extends Policy {
  /** Undefined for one that never moves a chip. */
  readonly decide?: AllocatorPolicy["decide"];
  readonly sharesAll?: boolean;
  readonly heedsTargets?: boolean;
  /** Its moves are made at once. */
  readonly claim?: (claim: Claim) => readonly ChipMove[];
  readonly dramBytes?: number;
}
