/** A run of the drive's bytes, seen as chunks, with a cursor over them. */
export class ChunkSpan {
  /** The next chunk to work on. */
  chunk = 0;
  firstChunk = 0;
  lastChunk = -1;
  private firstFromByte = 0;
  private lastToByte = 0;

  constructor(private readonly chunkBytes: number) {}

  set(startByte: number, endByte: number): void {
    const { chunkBytes } = this;
    this.chunk = this.firstChunk = (startByte / chunkBytes) | 0;
    this.lastChunk = endByte > startByte ? ((endByte - 1) / chunkBytes) | 0 : -1;
    this.firstFromByte = (startByte - this.firstChunk * chunkBytes) | 0;
    this.lastToByte = (endByte - this.lastChunk * chunkBytes) | 0;
  }

  fromByte(chunk: number): number {
    return chunk === this.firstChunk ? this.firstFromByte : 0;
  }

  toByte(chunk: number): number {
    return chunk === this.lastChunk ? this.lastToByte : this.chunkBytes;
  }

  /** Where the chunk's part lies in the command's data. */
  hostByte(chunk: number): number {
    return (chunk - this.firstChunk) * this.chunkBytes + this.fromByte(chunk) - this.firstFromByte;
  }
}
