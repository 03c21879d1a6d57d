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

  /** Each variant is another order. */
  at(index: number, variant = 0): number {
    const { halfRange, keys } = this;
    let value = index;
    do {
      let left = Math.floor(value / halfRange) | 0;
      let right = (value - left * halfRange) | 0;
      for (let round = 0; round < ROUNDS; round++) {
        const mixed = left ^ (scramble(right ^ (keys[round] + (variant << 16))) & (halfRange - 1));
        left = right;
        right = mixed;
      }
      value = left * halfRange + right;
    } while (value >= this.size);
    return value;
  }

  /** The reverse of `at`. */
  indexOf(value: number, variant = 0): number {
    const { halfRange, keys } = this;
    let index = value;
    do {
      let left = Math.floor(index / halfRange) | 0;
      let right = (index - left * halfRange) | 0;
      for (let round = ROUNDS - 1; round >= 0; round--) {
        const unmixed =
          right ^ (scramble(left ^ (keys[round] + (variant << 16))) & (halfRange - 1));
        right = left;
        left = unmixed;
      }
      index = left * halfRange + right;
    } while (index >= this.size);
    return index;
  }
}
