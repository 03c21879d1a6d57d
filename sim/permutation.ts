import { type Random, scramble } from "./random";

const ROUNDS = 4;

/** A random order of 0 to size - 1 that takes no memory: a Feistel network, walked into range. */
export class Permutation {
  private readonly halfRange: number;
  private readonly keys = new Int32Array(ROUNDS);

  constructor(
    private readonly size: number,
    private readonly random: Random,
  ) {
    this.halfRange = 2 ** Math.max(1, Math.ceil(Math.log2(size) / 2));
    this.reshuffle();
  }

  reshuffle(): void {
    for (let round = 0; round < ROUNDS; round++) this.keys[round] = this.random.int32();
  }

  at(index: number): number {
    const { halfRange, keys } = this;
    let value = index;
    do {
      let left = Math.floor(value / halfRange) | 0;
      let right = (value - left * halfRange) | 0;
      for (let round = 0; round < ROUNDS; round++) {
        const mixed = left ^ (scramble(right ^ keys[round]) & (halfRange - 1));
        left = right;
        right = mixed;
      }
      value = left * halfRange + right;
    } while (value >= this.size);
    return value;
  }
}
