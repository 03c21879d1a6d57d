function countBits(word: number): number {
  if (word === -1) return 32;
  let count = 0;
  for (let left = word; left !== 0; left &= left - 1) count++;
  return count;
}

/** A set of chunks, at a bit each, and only where some are marked. */
export class ChunkSet {
  size = 0;
  private readonly words: Int32Array;
  /** No word outside these holds a member, so a large drive is not scanned. */
  private firstWord: number;
  private lastWord = -1;

  constructor(chunks: number) {
    this.words = new Int32Array(Math.ceil(chunks / 32));
    this.firstWord = this.words.length;
  }

  addRange(firstChunk: number, endChunk: number): void {
    if (firstChunk >= endChunk) return;
    this.firstWord = Math.min(this.firstWord, firstChunk >> 5);
    this.lastWord = Math.max(this.lastWord, (endChunk - 1) >> 5);
    this.setRange(firstChunk, endChunk, -1);
  }

  removeRange(firstChunk: number, endChunk: number): void {
    this.setRange(firstChunk, endChunk, 0);
  }

  /** The runs of members that are at least this long, to the nearest whole word within them. */
  runs(leastChunks: number): [firstChunk: number, endChunk: number][] {
    const { words, lastWord } = this;
    const runs: [number, number][] = [];
    for (let first = this.firstWord; first <= lastWord; first++) {
      let end = first;
      while (end <= lastWord && words[end] === -1) end++;
      if ((end - first) * 32 >= leastChunks) runs.push([first * 32, end * 32]);
      first = end;
    }
    return runs;
  }

  /** The first member from `chunk` on, or -1. */
  nextFrom(chunk: number): number {
    const { words, firstWord, lastWord } = this;
    let mask = chunk >> 5 < firstWord ? -1 : -1 << (chunk & 31);
    for (let index = Math.max(chunk >> 5, firstWord); index <= lastWord; index++, mask = -1) {
      const word = words[index] & mask;
      if (word !== 0) return index * 32 + 31 - Math.clz32(word & -word);
    }
    return -1;
  }

  /** `bits` are all ones or all zeros. */
  private setRange(firstChunk: number, endChunk: number, bits: number): void {
    const { words } = this;
    const lastIndex = (endChunk - 1) >> 5;
    for (
      let index = firstChunk >> 5, mask = -1 << (firstChunk & 31);
      index <= lastIndex;
      index++, mask = -1
    ) {
      if (index === lastIndex) mask &= -1 >>> (31 - ((endChunk - 1) & 31));
      const changed = (words[index] ^ bits) & mask;
      words[index] ^= changed;
      this.size += bits === 0 ? -countBits(changed) : countBits(changed);
    }
  }
}
