import type { ChipTable } from "./chip-table";
import type { Lane } from "./lane";
import type { Layout } from "./layout";
import type { StoredChunk } from "./stored-chunk";

/** Dynamic placement: each stream stays with a lane until a page is full, and then takes turns among its least busy. */
export class LaneChooser {
  /** By stream: all of its chips were full, so it is writing to any that is not. */
  readonly isSpilling: Uint8Array;
  private readonly allLanes: readonly number[];
  private readonly stickyLanes: Int32Array;
  private readonly turns: Int32Array;

  constructor(
    { streams }: Layout,
    private readonly lanes: readonly Lane[],
    private readonly table: ChipTable | undefined,
  ) {
    this.allLanes = [...lanes.keys()];
    this.isSpilling = new Uint8Array(streams);
    this.stickyLanes = new Int32Array(streams).fill(-1);
    this.turns = new Int32Array(streams).fill(-1);
  }

  pageSealed(stream: number): void {
    this.stickyLanes[stream] = -1;
  }

  choose(stored: StoredChunk): Lane | undefined {
    const { lanes, table } = this;
    const { stream } = stored;
    const sticky = this.stickyLanes[stream];
    if (sticky >= 0 && lanes[sticky].accepts(stored)) return lanes[sticky];
    if (table === undefined || stored.isMetadata) return this.leastBusy(stored, this.allLanes);
    const held = table.chips[stream];
    let open = 0;
    while (open < held.length && table.isFull(held[open])) open++;
    this.isSpilling[stream] = Number(open === held.length);
    return this.leastBusy(stored, open === held.length ? this.allLanes : held);
  }

  private leastBusy(stored: StoredChunk, candidates: readonly number[]): Lane | undefined {
    const { lanes, table } = this;
    const turn = this.turns[stored.stream];
    let best = -1;
    let bestLoad = Infinity;
    for (let step = 1; step <= candidates.length && bestLoad > 0; step++) {
      const place = (turn + step) % candidates.length;
      const index = candidates[place];
      if (table?.isFull(index) === true || !lanes[index].accepts(stored)) continue;
      const load = lanes[index].load;
      if (load < bestLoad) {
        best = place;
        bestLoad = load;
      }
    }
    if (best < 0) return undefined;
    this.turns[stored.stream] = best;
    return lanes[(this.stickyLanes[stored.stream] = candidates[best])];
  }
}
