import type { ChipMove } from "../allocator/allocator-policy";
import type { GroupLedger } from "./group-ledger";
import type { Layout } from "./layout";

/** Which chips each stream writes to. Here a lane is a chip. Data stays where it lies, whoever gets its chip. */
export class ChipTable {
  /** By stream. */
  readonly chips: number[][];
  private readonly holds: Uint8Array;
  readonly fullChunks: number;
  private readonly fullBytes: number;

  constructor(
    private readonly layout: Layout,
    private readonly ledger: GroupLedger,
    sharesAll: boolean,
  ) {
    const { lanes, streams, chunks } = layout;
    const all = Array.from({ length: lanes }, (_, chip) => chip);
    // Neighbours in the placement order are on different channels, so each stream spans as many as it can.
    const shareOf = (stream: number): number[] =>
      streams > lanes
        ? [stream % lanes]
        : all.filter((chip) => Math.floor((chip * streams) / lanes) === stream);
    this.chips = Array.from({ length: streams }, (_, stream) =>
      sharesAll ? [...all] : shareOf(stream),
    );
    this.holds = new Uint8Array(streams * lanes);
    this.chips.forEach((held, stream) =>
      held.forEach((chip) => (this.holds[stream * lanes + chip] = 1)),
    );
    // Above the mean, so that some chip is always under it; and below what could stop GC.
    this.fullChunks = (chunks / lanes + layout.stuckChunksPerLane(streams)) / 2;
    // Compressed chunks can leave each group only just too full to collect, which takes fewer bytes.
    this.fullBytes = (this.fullChunks / layout.stuckChunksPerGroup) * layout.collectableBytes;
  }

  has(stream: number, chip: number): boolean {
    return this.holds[stream * this.layout.lanes + chip] === 1;
  }

  isFull(chip: number): boolean {
    const { laneValidChunks, laneValidBytes } = this.ledger;
    return laneValidChunks[chip] >= this.fullChunks && laneValidBytes[chip] >= this.fullBytes;
  }

  /** Returns whether anything changed. */
  apply({ chip, from, to }: ChipMove): boolean {
    const gives = to !== undefined && !this.has(to, chip);
    const takes =
      from !== undefined && from !== to && this.has(from, chip) && this.chips[from].length > 1;
    if (gives) this.chips[to].push(chip);
    if (takes) this.chips[from].splice(this.chips[from].indexOf(chip), 1);
    if (gives) this.holds[to * this.layout.lanes + chip] = 1;
    if (takes) this.holds[from * this.layout.lanes + chip] = 0;
    return gives || takes;
  }
}
