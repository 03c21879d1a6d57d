const TWO_TO_32 = 2 ** 32;

/** Spreads every input bit over the whole 32-bit result. */
export function scramble(value: number): number {
  let mixed = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return mixed ^ (mixed >>> 16);
}

/** Seeded random numbers (the sfc32 generator). */
export class Random {
  private readonly state = new Int32Array(4);

  /** Each purpose gets its own sequence, so one part's draws never shift another's. */
  constructor(seed: number, purpose: string) {
    const text = `${seed}/${purpose}`;
    for (let word = 0; word < 4; word++) {
      let hash = word + 1;
      for (let index = 0; index < text.length; index++) {
        hash = scramble(hash + text.charCodeAt(index));
      }
      this.state[word] = hash;
    }
    for (let round = 0; round < 12; round++) this.int32();
  }

  int32(): number {
    const state = this.state;
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return result;
  }

  /** Uniform in [0, 1), with 53 random bits. */
  fraction(): number {
    return ((this.int32() >>> 11) + (this.int32() >>> 0) / TWO_TO_32) / 2 ** 21;
  }

  /** A uniform whole number in [0, limit). */
  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }
}
