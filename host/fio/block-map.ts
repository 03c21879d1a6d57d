/** Which blocks have been visited. Each level has a bit for each full word of the one below, so a free block is found at once. */
export class BlockMap {
  private readonly levels: Int32Array[] = [];

  constructor(private readonly blocks: number) {
    for (let bits = blocks; this.levels.length === 0 || bits > 1; bits = Math.ceil(bits / 32))
      this.levels.push(new Int32Array(Math.ceil(bits / 32)));
  }

  clear(): void {
    for (const words of this.levels) words.fill(0);
  }

  /** The first at or after `block`, going round; -1 if all are visited. */
  nextFree(block: number): number {
    const later = this.firstClear(0, block);
    const found = later < this.blocks ? later : this.firstClear(0, 0);
    return found < this.blocks ? found : -1;
  }

  /** Marks up to `count` blocks, stopping at one that is visited. Returns how many. */
  visit(first: number, count: number): number {
    for (let done = 0; done < count; done++) {
      let bit = first + done;
      if (bit >= this.blocks || (this.levels[0][Math.floor(bit / 32)] >>> (bit % 32)) & 1)
        return done;
      for (let level = 0; level < this.levels.length; level++) {
        const word = Math.floor(bit / 32);
        if ((this.levels[level][word] |= 1 << (bit % 32)) !== -1) break;
        bit = word;
      }
    }
    return count;
  }

  private firstClear(level: number, from: number): number {
    const words = this.levels[level];
    let word = Math.floor(from / 32);
    if (word >= words.length) return Infinity;
    let clear = ~words[word] & (-1 << (from % 32));
    if (clear === 0) {
      word = level + 1 < this.levels.length ? this.firstClear(level + 1, word + 1) : Infinity;
      if (word >= words.length) return Infinity;
      clear = ~words[word];
    }
    return word * 32 + 31 - Math.clz32(clear & -clear);
  }
}
