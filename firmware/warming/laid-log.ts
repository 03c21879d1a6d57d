import { Permutation } from "../../sim/permutation";
import { type Random, scramble } from "../../sim/random";
import { NOT_LAID } from "../ftl/laid-data";

/** The order in which a group's slots count as valid. Each group begins at its own place in it. */
export class SlotOrder {
  private readonly slots: Int32Array;
  private readonly ranks: Int32Array;
  private readonly turnMask: number;

  /** Without `random`, it is the order of the slots themselves. */
  constructor(
    readonly chunksPerGroup: number,
    random?: Random,
  ) {
    const shuffle = random && new Permutation(chunksPerGroup, random);
    this.slots = new Int32Array(chunksPerGroup).map((_, rank) => shuffle?.at(rank) ?? rank);
    this.ranks = new Int32Array(chunksPerGroup);
    this.slots.forEach((slot, rank) => (this.ranks[slot] = rank));
    this.turnMask = random === undefined ? 0 : 0x3fffffff;
  }

  slotAt(group: number, nth: number): number {
    const { chunksPerGroup } = this;
    return group * chunksPerGroup + this.slots[(nth + this.turnOf(group)) % chunksPerGroup];
  }

  nthOf(group: number, slotInGroup: number): number {
    const nth = this.ranks[slotInGroup] - (this.turnOf(group) % this.chunksPerGroup);
    return nth < 0 ? nth + this.chunksPerGroup : nth;
  }

  private turnOf(group: number): number {
    return scramble(group) & this.turnMask;
  }
}

/** One stream's groups in one lane, which are neighbours. Its valid chunks are numbered through them. */
export class LaidLog {
  readonly endGroup: number;
  /** By group, and one more: the number of its first valid chunk. */
  private readonly starts: Int32Array;
  /** By a number's high bits, the first group that could hold it. */
  private readonly guide: Int32Array;
  private readonly guideShift: number;

  constructor(
    readonly firstGroup: number,
    counts: Int32Array,
    private readonly order: SlotOrder,
  ) {
    this.endGroup = firstGroup + counts.length;
    const starts = (this.starts = new Int32Array(counts.length + 1));
    counts.forEach((count, index) => (starts[index + 1] = starts[index] + count));
    const shift = (this.guideShift = 31 - Math.clz32(order.chunksPerGroup));
    let index = 0;
    this.guide = new Int32Array(((starts[counts.length] - 1) >> shift) + 1).map((_, high) => {
      while (starts[index + 1] <= high << shift) index++;
      return index;
    });
  }

  validChunksOf(group: number): number {
    return this.starts[group - this.firstGroup + 1] - this.starts[group - this.firstGroup];
  }

  slotOf(number: number): number {
    const { starts } = this;
    let index = this.guide[number >> this.guideShift];
    while (starts[index + 1] <= number) index++;
    return this.order.slotAt(this.firstGroup + index, number - starts[index]);
  }

  /** NOT_LAID for a stale slot. */
  numberAt(group: number, slotInGroup: number): number {
    const nth = this.order.nthOf(group, slotInGroup);
    return nth < this.validChunksOf(group) ? this.starts[group - this.firstGroup] + nth : NOT_LAID;
  }
}
