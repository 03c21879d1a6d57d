/** The most that one call can move. */
export const MAX_BITS = 24;

/** Writes bits, the most significant first. */
export class BitWriter {
  private position = 0;
  private pending = 0;
  private pendingBits = 0;

  constructor(private readonly bytes: Buffer) {}

  write(value: number, bits: number): void {
    const pending = (this.pending = (this.pending << bits) | value);
    let left = this.pendingBits + bits;
    while (left >= 8) this.bytes[this.position++] = pending >> (left -= 8);
    this.pendingBits = left;
  }

  /** Elias's gamma code, for a number from 1 up that is usually small. */
  writeGamma(value: number): void {
    const bits = 32 - Math.clz32(value);
    this.write(0, bits - 1);
    this.write(value, bits);
  }

  finish(): Buffer {
    this.write(0, -this.pendingBits & 7);
    return this.bytes.subarray(0, this.position);
  }
}

/** Reads what a BitWriter wrote, and zeros after its end. */
export class BitReader {
  private position = 0;
  private pending = 0;
  private pendingBits = 0;

  constructor(private readonly bytes: Buffer) {}

  /** The next MAX_BITS bits, which stay unread. */
  peek(): number {
    for (; this.pendingBits < MAX_BITS; this.pendingBits += 8) {
      const byte = this.position < this.bytes.length ? this.bytes[this.position++] : 0;
      this.pending = (this.pending << 8) | byte;
    }
    return (this.pending >> (this.pendingBits - MAX_BITS)) & ((1 << MAX_BITS) - 1);
  }

  /** Only after `peek`. */
  skip(bits: number): void {
    this.pendingBits -= bits;
  }

  read(bits: number): number {
    const value = this.peek() >> (MAX_BITS - bits);
    this.skip(bits);
    return value;
  }

  readGamma(): number {
    const zeros = Math.min(Math.clz32(this.peek()) - (32 - MAX_BITS), MAX_BITS - 1);
    this.skip(zeros);
    return this.read(zeros + 1);
  }
}
