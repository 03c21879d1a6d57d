import type { Timer } from "../../sim/clock";
import type { FtlParts } from "../ftl/parts";

/** What the firmware has learnt of each block since its erase, and the refreshing and retiring that follow. A cut loses it. */
export class BlockWatch {
  /** Told of a group that should be rewritten. */
  onRefreshDue: (group: number) => void = () => {};
  private readonly levels: Float32Array;
  private readonly reads: Uint32Array;
  private readonly failures: Uint8Array;
  private readonly refreshReads: number;
  private readonly dueGroups = new Set<number>();
  private readonly dueTimer: Timer;

  constructor(private readonly parts: FtlParts) {
    const { blocksWithReserve, pagesPerBlock } = parts.board.geometry;
    const readsPerPage = parts.settings["em.refreshReads"];
    this.levels = new Float32Array(blocksWithReserve);
    this.reads = new Uint32Array(blocksWithReserve);
    this.failures = new Uint8Array(blocksWithReserve);
    this.refreshReads = readsPerPage === "off" ? Infinity : Math.ceil(readsPerPage * pagesPerBlock);
    this.dueTimer = parts.board.createTimer(() => {
      for (const group of this.dueGroups) this.onRefreshDue(group);
      this.dueGroups.clear();
    });
  }

  get dramBytes(): number {
    return this.levels.byteLength + this.reads.byteLength + this.failures.byteLength;
  }

  /** Returns the level to start at. */
  reading(block: number): number {
    if (++this.reads[block] === this.refreshReads) this.refresh(block);
    return this.levels[block];
  }

  decoded(block: number, level: number, wasSoft: boolean): void {
    const { settings } = this.parts;
    if (settings["em.rememberLevels"]) this.levels[block] = level;
    if (wasSoft && settings["em.refreshAfterSoft"]) this.refresh(block);
  }

  undecodable(block: number, wasRebuilt: boolean): void {
    const { settings, reserve } = this.parts;
    if (++this.failures[block] === settings["em.retireAfter"]) reserve.condemned.add(block);
    if (wasRebuilt && settings["em.refreshAfterSoft"]) this.refresh(block);
  }

  forget(block: number): void {
    this.levels[block] = this.reads[block] = this.failures[block] = 0;
  }

  /** By an event of its own, since the read may be one of GC's, which cannot be entered again. */
  private refresh(block: number): void {
    const { layout, board } = this.parts;
    if (this.dueGroups.size === 0) board.clock.schedule(this.dueTimer, board.clock.nowNs);
    this.dueGroups.add(layout.members.locate(layout.homeOf(block)).group);
  }
}
