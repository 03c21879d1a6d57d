import { Permutation } from "../../sim/permutation";
import type { Random } from "../../sim/random";
import { type LaidData, NOT_LAID } from "../ftl/laid-data";
import type { Layout } from "../ftl/layout";
import type { ChunkRange } from "./chunk-ranges";
import type { LaidLog, SlotOrder } from "./laid-log";

export interface StreamSpec {
  /** In order. */
  readonly ranges: readonly ChunkRange[];
  /** By lane, of those that it writes to. They hold equally many chunks. */
  readonly logs: readonly LaidLog[];
  readonly chunksPerPage: number;
  /** A chunk's lane follows from its address. */
  readonly isStatic: boolean;
  /** Without it, chunks lie in the order of their addresses. */
  readonly random?: Random;
}

/** The last index whose value is at most this one, or -1. */
function lastAtMost(sorted: Int32Array, value: number): number {
  let low = -1;
  for (let high = sorted.length; high - low > 1;) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

/** A stream's chunks are ranked by address, shuffled, and dealt to its lanes a page at a time. */
export class LaidStream {
  /** By range. */
  readonly firstRanks: Int32Array;
  private readonly shuffle: Permutation | undefined;

  constructor(readonly spec: StreamSpec) {
    let chunks = 0;
    this.firstRanks = Int32Array.from(spec.ranges, ({ firstChunk, endChunk }) => {
      chunks += endChunk - firstChunk;
      return chunks - (endChunk - firstChunk);
    });
    const shuffled = spec.isStatic ? (chunks / spec.logs.length) | 0 : chunks;
    this.shuffle = spec.random && new Permutation(shuffled, spec.random);
  }

  slotOf(rank: number): number {
    const { logs, chunksPerPage, isStatic } = this.spec;
    const { shuffle } = this;
    const dealt = shuffle === undefined || isStatic ? rank : shuffle.at(rank) | 0;
    const page = (dealt / chunksPerPage) | 0;
    const row = (page / logs.length) | 0;
    const lane = page - row * logs.length;
    const number = dealt - (page - row) * chunksPerPage;
    return logs[lane].slotOf(
      shuffle !== undefined && isStatic ? shuffle.at(number, lane) | 0 : number,
    );
  }

  chunkAt(lane: number, numberInLog: number): number {
    const { logs, chunksPerPage, isStatic, ranges } = this.spec;
    const { shuffle } = this;
    const number =
      shuffle !== undefined && isStatic ? shuffle.indexOf(numberInLog, lane) | 0 : numberInLog;
    const row = (number / chunksPerPage) | 0;
    const dealt = number + (row * (logs.length - 1) + lane) * chunksPerPage;
    const rank = shuffle === undefined || isStatic ? dealt : shuffle.indexOf(dealt) | 0;
    const range = lastAtMost(this.firstRanks, rank);
    return ranges[range].firstChunk + rank - this.firstRanks[range];
  }
}

interface LogOwner {
  readonly stream: LaidStream;
  readonly log: LaidLog;
  /** Among the stream's. */
  readonly lane: number;
}

/** The formula for a whole drive, from a chunk to its slot and back. */
export class LaidChunks implements LaidData {
  private readonly ranges: readonly (ChunkRange & { owner: LaidStream; firstRank: number })[];
  private readonly firstChunks: Int32Array;
  private readonly owners: readonly LogOwner[];
  /** An index into `owners`, plus one. */
  private readonly ownerOfGroup: Int32Array;
  /** The map asks about a chunk several times in a row. */
  private lastChunk = NOT_LAID;
  private lastSlot = NOT_LAID;

  constructor(
    layout: Layout,
    streams: readonly LaidStream[],
    private readonly order: SlotOrder,
  ) {
    this.ranges = streams
      .flatMap((owner) =>
        owner.spec.ranges.map((range, index) => ({
          ...range,
          owner,
          firstRank: owner.firstRanks[index],
        })),
      )
      .sort((a, b) => a.firstChunk - b.firstChunk);
    this.firstChunks = Int32Array.from(this.ranges, ({ firstChunk }) => firstChunk);
    this.owners = streams.flatMap((stream) =>
      stream.spec.logs.map((log, lane) => ({ stream, log, lane })),
    );
    this.ownerOfGroup = new Int32Array(layout.groups);
    for (const [index, { log }] of this.owners.entries())
      this.ownerOfGroup.fill(index + 1, log.firstGroup, log.endGroup);
  }

  slotOf(chunk: number): number {
    if (chunk === this.lastChunk) return this.lastSlot;
    const index = lastAtMost(this.firstChunks, chunk);
    if (index < 0 || chunk >= this.ranges[index].endChunk) return NOT_LAID;
    const { owner, firstRank, firstChunk } = this.ranges[index];
    this.lastChunk = chunk;
    return (this.lastSlot = owner.slotOf(firstRank + chunk - firstChunk));
  }

  /** For a group that was laid. NOT_LAID for a stale slot. */
  chunkAt(group: number, slotInGroup: number): number {
    const { stream, log, lane } = this.owners[this.ownerOfGroup[group] - 1];
    const number = log.numberAt(group, slotInGroup);
    return number === NOT_LAID ? NOT_LAID : stream.chunkAt(lane, number);
  }

  /** The first of the ranges that the group's chunks are from. */
  rangeOf(group: number): ChunkRange {
    return this.owners[this.ownerOfGroup[group] - 1].stream.spec.ranges[0];
  }

  firstFrom(chunk: number): number {
    const index = lastAtMost(this.firstChunks, chunk);
    if (index >= 0 && chunk < this.ranges[index].endChunk) return chunk;
    return index + 1 < this.ranges.length ? this.firstChunks[index + 1] : Infinity;
  }

  validChunksOf(group: number): number {
    const owner = this.ownerOfGroup[group];
    return owner === 0 ? 0 : this.owners[owner - 1].log.validChunksOf(group);
  }

  nthValidSlot(group: number, nth: number): number {
    return this.order.slotAt(group, nth);
  }
}
