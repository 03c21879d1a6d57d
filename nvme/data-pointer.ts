import { MEMORY_PAGE_BYTES, Status } from "./constants";
import { joinDwords, type SubmissionEntry, USES_SGL } from "./entries";
import type { HostMemory } from "./host-memory";

const PRP_BYTES = 8;

type Visit = (segment: Buffer, segmentStart: number, bufferStart: number, bytes: number) => void;

/** The host memory that a command's PRPs or SGL descriptor name, as one run of bytes. */
export class DataPointer {
  private readonly segments: Buffer[] = [];

  /** Follows the entry's pointers for `bytes`, and returns a status. */
  resolve(memory: HostMemory, entry: SubmissionEntry, bytes: number): number {
    this.segments.length = 0;
    const first = joinDwords(entry.dword6, entry.dword7);
    if ((entry.flags & USES_SGL) === 0) {
      return this.resolvePrps(memory, first, joinDwords(entry.dword8, entry.dword9), bytes);
    }
    if (entry.dword9 >>> 24 !== 0) return Status.sglTypeInvalid;
    if (entry.dword8 >>> 0 !== bytes) return Status.sglLengthInvalid;
    return this.add(memory, first, bytes);
  }

  copyToHost(hostStart: number, source: Buffer, start: number, end: number): void {
    this.walk(hostStart, start, end, (segment, at, from, bytes) => {
      source.copy(segment, at, from, from + bytes);
    });
  }

  copyFromHost(hostStart: number, target: Buffer, start: number, end: number): void {
    this.walk(hostStart, start, end, (segment, at, to, bytes) => {
      segment.copy(target, to, at, at + bytes);
    });
  }

  matches(hostStart: number, other: Buffer, start: number, end: number): boolean {
    let isSame = true;
    this.walk(hostStart, start, end, (segment, at, from, bytes) => {
      isSame &&= segment.compare(other, from, from + bytes, at, at + bytes) === 0;
    });
    return isSame;
  }

  private walk(hostStart: number, start: number, end: number, visit: Visit): void {
    let skipBytes = hostStart;
    for (let index = 0, position = start; position < end; index++) {
      const segment = this.segments[index];
      const bytes = Math.min(segment.length - skipBytes, end - position);
      if (bytes > 0) {
        visit(segment, skipBytes, position, bytes);
        position += bytes;
      }
      skipBytes = Math.max(0, skipBytes - segment.length);
    }
  }

  private add(memory: HostMemory, address: number, bytes: number): number {
    const segment = memory.bytesAt(address, bytes);
    if (segment === undefined) return Status.dataTransferError;
    this.segments.push(segment);
    return Status.success;
  }

  private addPage(memory: HostMemory, address: number, leftBytes: number): number {
    if (address % MEMORY_PAGE_BYTES !== 0) return Status.prpOffsetInvalid;
    return this.add(memory, address, Math.min(leftBytes, MEMORY_PAGE_BYTES));
  }

  private resolvePrps(memory: HostMemory, first: number, second: number, bytes: number): number {
    if (first % 4 !== 0) return Status.prpOffsetInvalid;
    const firstBytes = Math.min(bytes, MEMORY_PAGE_BYTES - (first % MEMORY_PAGE_BYTES));
    const status = this.add(memory, first, firstBytes);
    const leftBytes = bytes - firstBytes;
    if (status !== Status.success || leftBytes === 0) return status;
    if (leftBytes <= MEMORY_PAGE_BYTES) return this.addPage(memory, second, leftBytes);
    return this.resolveList(memory, second, leftBytes);
  }

  private resolveList(memory: HostMemory, listAddress: number, bytes: number): number {
    if (listAddress % PRP_BYTES !== 0) return Status.prpOffsetInvalid;
    for (let address = listAddress, leftBytes = bytes; leftBytes > 0;) {
      const slot = memory.bytesAt(address, PRP_BYTES);
      if (slot === undefined) return Status.dataTransferError;
      const target = joinDwords(slot.readInt32LE(0), slot.readInt32LE(4));
      address += PRP_BYTES;
      // The last slot of a list's page leads to the next page of the list, if one is needed.
      if (address % MEMORY_PAGE_BYTES === 0 && leftBytes > MEMORY_PAGE_BYTES) {
        if (target % MEMORY_PAGE_BYTES !== 0) return Status.prpOffsetInvalid;
        address = target;
        continue;
      }
      const status = this.addPage(memory, target, leftBytes);
      if (status !== Status.success) return status;
      leftBytes -= MEMORY_PAGE_BYTES;
    }
    return Status.success;
  }
}
