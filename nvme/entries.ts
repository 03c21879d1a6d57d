export const SUBMISSION_ENTRY_BYTES = 64;
export const COMPLETION_ENTRY_BYTES = 16;

/** In `flags`: the data pointer is a scatter-gather descriptor, not a pair of PRPs. */
export const USES_SGL = 0x40;

const TWO_TO_32 = 2 ** 32;

/** Exact up to 2^53, and anything larger is out of every range that we check. */
export function joinDwords(low: number, high: number): number {
  return (high >>> 0) * TWO_TO_32 + (low >>> 0);
}

export function highDword(value: number): number {
  return (value / TWO_TO_32) | 0;
}

/** A command's 64 bytes. Dwords are signed. */
export class SubmissionEntry {
  opcode = 0;
  flags = 0;
  commandId = 0;
  namespaceId = 0;
  // Dwords 6 to 9 are two PRPs, or an SGL descriptor's address, length and type.
  dword6 = 0;
  dword7 = 0;
  dword8 = 0;
  dword9 = 0;
  dword10 = 0;
  dword11 = 0;
  dword12 = 0;
  dword13 = 0;
  dword14 = 0;
  dword15 = 0;

  get firstBlock(): number {
    return joinDwords(this.dword10, this.dword11);
  }

  get blockCount(): number {
    return (this.dword12 & 0xffff) + 1;
  }

  setBlocks(firstBlock: number, blockCount: number): void {
    this.dword10 = firstBlock | 0;
    this.dword11 = highDword(firstBlock);
    this.dword12 = blockCount - 1;
  }

  /** Points at one run of host memory, with an SGL data block descriptor. */
  setDataBlock(address: number, bytes: number): void {
    this.flags = USES_SGL;
    this.dword6 = address | 0;
    this.dword7 = highDword(address);
    this.dword8 = bytes | 0;
    this.dword9 = 0;
  }

  writeTo(queue: DataView, slot: number): void {
    const at = slot * SUBMISSION_ENTRY_BYTES;
    queue.setInt32(at, this.opcode | (this.flags << 8) | (this.commandId << 16), true);
    queue.setInt32(at + 4, this.namespaceId, true);
    queue.setInt32(at + 24, this.dword6, true);
    queue.setInt32(at + 28, this.dword7, true);
    queue.setInt32(at + 32, this.dword8, true);
    queue.setInt32(at + 36, this.dword9, true);
    queue.setInt32(at + 40, this.dword10, true);
    queue.setInt32(at + 44, this.dword11, true);
    queue.setInt32(at + 48, this.dword12, true);
    queue.setInt32(at + 52, this.dword13, true);
    queue.setInt32(at + 56, this.dword14, true);
    queue.setInt32(at + 60, this.dword15, true);
  }

  readFrom(queue: DataView, slot: number): void {
    const at = slot * SUBMISSION_ENTRY_BYTES;
    const dword0 = queue.getInt32(at, true);
    this.opcode = dword0 & 0xff;
    this.flags = (dword0 >> 8) & 0xff;
    this.commandId = dword0 >>> 16;
    this.namespaceId = queue.getInt32(at + 4, true);
    this.dword6 = queue.getInt32(at + 24, true);
    this.dword7 = queue.getInt32(at + 28, true);
    this.dword8 = queue.getInt32(at + 32, true);
    this.dword9 = queue.getInt32(at + 36, true);
    this.dword10 = queue.getInt32(at + 40, true);
    this.dword11 = queue.getInt32(at + 44, true);
    this.dword12 = queue.getInt32(at + 48, true);
    this.dword13 = queue.getInt32(at + 52, true);
    this.dword14 = queue.getInt32(at + 56, true);
    this.dword15 = queue.getInt32(at + 60, true);
  }
}

const STATUS_MASK = 0x7ff;
const DO_NOT_RETRY = 1 << 14;

/** A completion's 16 bytes. */
export class CompletionEntry {
  result = 0;
  submissionHead = 0;
  submissionQueueId = 0;
  commandId = 0;
  status = 0;

  writeTo(queue: DataView, slot: number, phase: number): void {
    const at = slot * COMPLETION_ENTRY_BYTES;
    // Every error that this controller reports would come back on a retry.
    const statusField = this.status === 0 ? 0 : this.status | DO_NOT_RETRY;
    queue.setInt32(at, this.result, true);
    queue.setInt32(at + 8, this.submissionHead | (this.submissionQueueId << 16), true);
    queue.setInt32(at + 12, this.commandId | (phase << 16) | (statusField << 17), true);
  }

  /** Returns false, reading nothing, if the slot's phase bit says that it is not new. */
  readFrom(queue: DataView, slot: number, phase: number): boolean {
    const at = slot * COMPLETION_ENTRY_BYTES;
    const dword3 = queue.getInt32(at + 12, true);
    if (((dword3 >> 16) & 1) !== phase) return false;
    this.result = queue.getInt32(at, true);
    this.submissionHead = queue.getUint16(at + 8, true);
    this.submissionQueueId = queue.getUint16(at + 10, true);
    this.commandId = dword3 & 0xffff;
    this.status = (dword3 >> 17) & STATUS_MASK;
    return true;
  }
}
