import {
  DATASET_RANGE_BYTES,
  DEALLOCATE,
  FORCE_UNIT_ACCESS,
  IoOpcode,
  NAMESPACE_ID,
  Status,
} from "../../nvme/constants";
import { SubmissionEntry } from "../../nvme/entries";
import type { ServedDrive } from "./served-drive";

/** One command names this many blocks at most. */
const MOST_BLOCKS = 65536;

export interface BlockRequest {
  readonly opcode: IoOpcode;
  /** Within the drive. */
  readonly offsetBytes: number;
  readonly bytes: number;
  readonly isForced: boolean;
  /** For a read or a write. */
  readonly data: Buffer | undefined;
}

function entryFor(opcode: IoOpcode): SubmissionEntry {
  const entry = new SubmissionEntry();
  entry.opcode = opcode;
  entry.namespaceId = NAMESPACE_ID;
  return entry;
}

export function submitFlush({ io }: ServedDrive, onDone: (status: number) => void): void {
  io.submit(entryFor(IoOpcode.flush), undefined, onDone);
}

/** What each of `parts` calls with its status. After the last, `onDone` hears the first failure, if any. */
export function afterParts(
  parts: number,
  onDone: (status: number) => void,
): (status: number) => void {
  let worst: number = Status.success;
  return (status) => {
    worst ||= status;
    if (--parts === 0) onDone(worst);
  };
}

/** Carries out a request for whole blocks, with as many commands as it takes. */
export function submitBlockRequest(
  drive: ServedDrive,
  request: BlockRequest,
  onDone: (status: number) => void,
): void {
  const { opcode, offsetBytes, bytes, data } = request;
  if (opcode === IoOpcode.flush) return submitFlush(drive, onDone);
  if (opcode === IoOpcode.datasetManagement) return submitTrim(drive, request, onDone);
  const { blockBytes, maxTransferBytes } = drive.driver;
  const stepBytes = data === undefined ? MOST_BLOCKS * blockBytes : maxTransferBytes;
  const partDone = afterParts(Math.ceil(bytes / stepBytes), onDone);
  for (let done = 0; done < bytes; done += stepBytes) {
    const entry = entryFor(opcode);
    entry.setBlocks(
      (offsetBytes + done) / blockBytes,
      Math.min(stepBytes, bytes - done) / blockBytes,
    );
    if (request.isForced) entry.dword12 |= FORCE_UNIT_ACCESS;
    drive.io.submit(
      entry,
      bytes <= stepBytes ? data : data?.subarray(done, done + stepBytes),
      partDone,
    );
  }
}

/** Dataset Management has no FUA, so a flush follows it. */
function submitTrim(
  drive: ServedDrive,
  { offsetBytes, bytes, isForced }: BlockRequest,
  onDone: (status: number) => void,
): void {
  const { blockBytes } = drive.driver;
  const entry = entryFor(IoOpcode.datasetManagement);
  const range = Buffer.alloc(DATASET_RANGE_BYTES);
  range.writeUInt32LE(bytes / blockBytes, 4);
  range.writeBigUInt64LE(BigInt(offsetBytes / blockBytes), 8);
  entry.dword11 = DEALLOCATE;
  drive.io.submit(entry, range, (status) =>
    isForced && status === Status.success ? submitFlush(drive, onDone) : onDone(status),
  );
}
