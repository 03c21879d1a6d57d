import type { ReadCache } from "./read-cache";

const TRACKED_READERS = 16;
const NO_CHUNK = -2;

/** Spots readers that go through the addresses in order, and keeps the cache ahead of them. */
export class ReadAhead {
  /** By reader, the last chunk that it asked for, and the first that has not been fetched for it. */
  private readonly lastChunks = new Int32Array(TRACKED_READERS).fill(NO_CHUNK);
  private readonly unfetchedChunks = new Int32Array(TRACKED_READERS);
  /** Each is spared once, so that random reads do not push these out. */
  private readonly isInOrder = new Uint8Array(TRACKED_READERS);
  private turn = 0;

  constructor(
    private readonly cache: ReadCache,
    private readonly aheadChunks: number,
    private readonly hostChunks: number,
  ) {}

  /** After the read's own chunks have been asked for. */
  saw(firstChunk: number, lastChunk: number): void {
    const { lastChunks, unfetchedChunks, isInOrder } = this;
    let reader = lastChunks.indexOf(firstChunk - 1);
    // Reads of less than a chunk stay in one for a while.
    if (reader < 0) reader = lastChunks.indexOf(firstChunk);
    if (reader < 0) return this.track(lastChunk);
    if (lastChunks[reader] === lastChunk) return;
    lastChunks[reader] = lastChunk;
    isInOrder[reader] = 1;
    let chunk = Math.max(unfetchedChunks[reader], lastChunk + 1);
    // Half of the window at a time, so that the chunks of a page share one read.
    if (chunk - lastChunk - 1 > this.aheadChunks >> 1) return;
    const endChunk = Math.min(this.hostChunks, lastChunk + 1 + this.aheadChunks);
    while (chunk < endChunk && this.cache.prefetch(chunk)) chunk++;
    unfetchedChunks[reader] = chunk;
  }

  private track(lastChunk: number): void {
    const { isInOrder } = this;
    for (;;) {
      this.turn = (this.turn + 1) % TRACKED_READERS;
      if (isInOrder[this.turn] === 0) break;
      isInOrder[this.turn] = 0;
    }
    this.unfetchedChunks[this.turn] = 0;
    this.lastChunks[this.turn] = lastChunk;
  }
}
