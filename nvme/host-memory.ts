const REGION_SPAN = 2 ** 32;

/** The host's address space, as the drive sees it. An address's high dword picks the buffer. */
export class HostMemory {
  // Address 0 stays unmapped, so a forgotten pointer is an error.
  private readonly regions: (Buffer | undefined)[] = [undefined];
  private readonly vacant: number[] = [];

  /** Returns the buffer's address, which is page-aligned. */
  map(buffer: Buffer): number {
    const region = this.vacant.pop() ?? this.regions.length;
    this.regions[region] = buffer;
    return region * REGION_SPAN;
  }

  unmap(address: number): void {
    const region = Math.floor(address / REGION_SPAN);
    this.regions[region] = undefined;
    this.vacant.push(region);
  }

  /** The bytes at an address, shared and not copied; undefined if they are not all mapped. */
  bytesAt(address: number, bytes: number): Buffer | undefined {
    const region = this.regions[Math.floor(address / REGION_SPAN)];
    const start = address % REGION_SPAN;
    if (region === undefined || start + bytes > region.length) return undefined;
    return bytes === region.length ? region : region.subarray(start, start + bytes);
  }
}

/** NVMe is little-endian, as is every machine that the prebuilt codec runs on. */
export function dwordsOf(bytes: Buffer): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
}
