import { IoOpcode, Status } from "../../nvme/constants";
import { afterParts, type BlockRequest, submitBlockRequest } from "../serve/block-commands";
import type { ServedDrive } from "../serve/served-drive";
import { RangeLocks } from "./range-locks";

type OnDone = (status: number) => void;

/** Cuts a request where its whole blocks begin and end. */
function partsOf(request: BlockRequest, blockBytes: number): BlockRequest[] {
  const { offsetBytes, bytes, data } = request;
  if (offsetBytes % blockBytes === 0 && bytes % blockBytes === 0) return [request];
  const headBytes = Math.min(bytes, (blockBytes - (offsetBytes % blockBytes)) % blockBytes);
  const tailAt = bytes - ((bytes - headBytes) % blockBytes);
  return [
    [0, headBytes],
    [headBytes, tailAt],
    [tailAt, bytes],
  ]
    .filter(([from, to]) => from < to)
    .map(([from, to]) => ({
      ...request,
      offsetBytes: offsetBytes + from,
      bytes: to - from,
      data: data?.subarray(from, to),
    }));
}

/**
 * The drive, addressed in bytes. Part of a block is changed by reading the block and writing it
 * back, and no other request may change that block in between.
 */
export class ByteDrive {
  private readonly locks = new RangeLocks();

  constructor(private readonly drive: ServedDrive) {}

  submit(request: BlockRequest, onDone: OnDone): void {
    if (request.opcode === IoOpcode.flush) return submitBlockRequest(this.drive, request, onDone);
    const { blockBytes } = this.drive.driver;
    const parts = partsOf(request, blockBytes);
    const partDone = afterParts(parts.length, onDone);
    for (const part of parts) {
      if (part.opcode !== IoOpcode.read) this.change(part, blockBytes, partDone);
      else if (part.bytes < blockBytes) this.readWithinBlock(part, blockBytes, partDone);
      else submitBlockRequest(this.drive, part, partDone);
    }
  }

  private readWithinBlock(part: BlockRequest, blockBytes: number, onDone: OnDone): void {
    const block = blockAround(part, blockBytes);
    submitBlockRequest(this.drive, block, (status) => {
      block.data.copy(part.data as Buffer, 0, part.offsetBytes - block.offsetBytes);
      onDone(status);
    });
  }

  private change(part: BlockRequest, blockBytes: number, onDone: OnDone): void {
    const { drive } = this;
    const block = part.bytes < blockBytes ? blockAround(part, blockBytes) : undefined;
    this.locks.claim(block ?? part, block !== undefined, (release) => {
      const finish = (status: number): void => {
        release();
        onDone(status);
      };
      // An NVMe host may have formatted the drive meanwhile, and then the part is cut anew.
      const step = (request: BlockRequest, next: OnDone): void => {
        if (drive.driver.blockBytes === blockBytes) return submitBlockRequest(drive, request, next);
        release();
        this.submit(part, onDone);
      };
      if (block === undefined) return step(part, finish);
      step(block, (status) => {
        if (status !== Status.success) return finish(status);
        const at = part.offsetBytes - block.offsetBytes;
        block.data.fill(part.data ?? 0, at, at + part.bytes);
        step({ ...block, opcode: IoOpcode.write, isForced: part.isForced }, finish);
      });
    });
  }
}

/** A read of the one block that holds `part`. */
function blockAround(part: BlockRequest, blockBytes: number): BlockRequest & { data: Buffer } {
  return {
    opcode: IoOpcode.read,
    offsetBytes: part.offsetBytes - (part.offsetBytes % blockBytes),
    bytes: blockBytes,
    isForced: false,
    data: Buffer.alloc(blockBytes),
  };
}
