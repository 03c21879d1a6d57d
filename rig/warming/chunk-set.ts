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
    const { words } = this;
    for (let chunk = firstChunk; chunk < endChunk; chunk++) {
      const word = words[chunk >> 5];
      const bit = 1 << (chunk & 31);
      if (word === -1) chunk |= 31;
      else if ((word & bit) === 0) {
        words[chunk >> 5] = word | bit;
        this.size++;
        this.firstWord = Math.min(this.firstWord, chunk >> 5);
        this.lastWord = Math.max(this.lastWord, chunk >> 5);
      }
    }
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
}
