import { Status } from "./constants";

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

/** The low bits of any opcode. */
export const SENDS_DATA = 1;
export const GETS_DATA = 2;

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

  writeTo(queue: Int32Array, slot: number): void {
    const at = slot << 4;
    queue[at] = this.opcode | (this.flags << 8) | (this.commandId << 16);
    queue[at + 1] = this.namespaceId;
    queue[at + 6] = this.dword6;
    queue[at + 7] = this.dword7;
    queue[at + 8] = this.dword8;
    queue[at + 9] = this.dword9;
    queue[at + 10] = this.dword10;
    queue[at + 11] = this.dword11;
    queue[at + 12] = this.dword12;
    queue[at + 13] = this.dword13;
    queue[at + 14] = this.dword14;
    queue[at + 15] = this.dword15;
  }

  readFrom(queue: Int32Array, slot: number): void {
    const at = slot << 4;
    const dword0 = queue[at];
    this.opcode = dword0 & 0xff;
    this.flags = (dword0 >> 8) & 0xff;
    this.commandId = dword0 >>> 16;
    this.namespaceId = queue[at + 1];
    this.dword6 = queue[at + 6];
    this.dword7 = queue[at + 7];
    this.dword8 = queue[at + 8];
    this.dword9 = queue[at + 9];
    this.dword10 = queue[at + 10];
    this.dword11 = queue[at + 11];
    this.dword12 = queue[at + 12];
    this.dword13 = queue[at + 13];
    this.dword14 = queue[at + 14];
    this.dword15 = queue[at + 15];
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

  writeTo(queue: Int32Array, slot: number, phase: number): void {
    const at = slot << 2;
    // Every other error would come back on a retry.
    const mayRetry =
      this.status === Status.success ||
      this.status === Status.transientTransportError ||
      this.status === Status.internalPathError;
    const statusField = mayRetry ? this.status : this.status | DO_NOT_RETRY;
    queue[at] = this.result;
    queue[at + 2] = this.submissionHead | (this.submissionQueueId << 16);
    queue[at + 3] = this.commandId | (phase << 16) | (statusField << 17);
  }

  /** Returns false, reading nothing, if the slot's phase bit says that it is not new. */
  readFrom(queue: Int32Array, slot: number, phase: number): boolean {
    const at = slot << 2;
    const dword3 = queue[at + 3];
    if (((dword3 >> 16) & 1) !== phase) return false;
    this.result = queue[at];
    this.submissionHead = queue[at + 2] & 0xffff;
    this.submissionQueueId = queue[at + 2] >>> 16;
    this.commandId = dword3 & 0xffff;
    this.status = (dword3 >> 17) & STATUS_MASK;
    return true;
  }
}
