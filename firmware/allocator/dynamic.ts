import type { AllocatorPolicy, AllocatorView, ChipMove } from "./allocator-policy";

/** How fast a stream's demand follows its traffic. */
const SMOOTHING = 0.2;
/** A program keeps a chip busy about this many times as long as a read. */
const WRITE_COST = 10;
/** A move must gain this much more than it loses, or chips would go back and forth. */
const HYSTERESIS = 1.2;
const MOST_MOVES = 8;

/**
 * After Kim's utility-based allocation (HotStorage 2018), whose formula we did not find. A stream's cost is its demand
 * over its chips. A chip goes from the stream that would miss it least to the one that gains most.
 */
export function dynamicAllocator(): AllocatorPolicy {
  let demands: number[] = [];
  const decide = ({ streams, chips }: AllocatorView): ChipMove[] => {
    demands = streams.map(({ readPages, writePages, waitingPages }, stream) => {
      const demand = readPages + WRITE_COST * (writePages + waitingPages);
      return (demands[stream] ?? demand) * (1 - SMOOTHING) + SMOOTHING * demand;
    });
    const held = streams.map((stream) => [...stream.chips]);
    const gainOf = (stream: number, count: number): number =>
      demands[stream] / (count * (count + 1));
    const moves: ChipMove[] = [];
    while (moves.length < MOST_MOVES) {
      const to = bestOf([...held.keys()], (stream) =>
        gainOf(stream, held[stream].length),
      ) as number;
      const spare = (stream: number): number[] =>
        held[stream].filter((chip) => !held[to].includes(chip));
      // A quiet stream with one chip loses little by sharing it.
      const lossOf = (stream: number): number =>
        held[stream].length === 1 ? demands[stream] : gainOf(stream, held[stream].length - 1);
      const from = bestOf(
        [...held.keys()].filter((stream) => spare(stream).length > 0),
        (stream) => -lossOf(stream),
      );
      if (from === undefined || gainOf(to, held[to].length) <= HYSTERESIS * lossOf(from)) break;
      const chip = bestOf(spare(from), (one) => -chips[one].busyShare) as number;
      moves.push({ chip, from, to });
      held[to].push(chip);
      if (held[from].length > 1) held[from].splice(held[from].indexOf(chip), 1);
    }
    return moves;
  };
  return { name: "dynamic", cycles: 5000, decide };
}

function bestOf(items: readonly number[], score: (item: number) => number): number | undefined {
  return items.length === 0
    ? undefined
    : items.reduce((best, item) => (score(item) > score(best) ? item : best));
}
