import { DATASET_RANGE_BYTES, FORCE_UNIT_ACCESS, Status } from "../../nvme/constants";
import { highDword, type SubmissionEntry } from "../../nvme/entries";
import type { HostMemory } from "../../nvme/host-memory";
import { NO_BYTES } from "../../sim/memory";
import type { ContentCursor } from "../content/content-pool";
import type { FlushLedger } from "../content/flush-ledger";
import type { Verifier, Watch } from "../content/verifier";

/** What a read buffer holds beforehand, so that a read which moves nothing cannot pass. */
const POISON = 0xa5;

class Slot {
  buffer = NO_BYTES;
  address = 0;
  watch: Watch | undefined = undefined;
  isForced = false;
  onFlushed: (() => void) | undefined = undefined;
}

/** The memory behind each command id of one queue: it fills writes, and checks reads. */
export class Payloads {
  /** False where something above tells the verifier of writes and trims. */
  watchesChanges = true;
  private readonly slots: Slot[] = [];

  constructor(
    private readonly memory: HostMemory,
    readonly content: ContentCursor | undefined,
    private readonly verifier: Verifier | undefined,
    private readonly flushes?: FlushLedger,
  ) {}

  /** Only with content. `offsetBytes` is within the tenant's range. */
  prepareWrite(
    entry: SubmissionEntry,
    offsetBytes: number,
    bytes: number,
    contentOffset: number,
  ): void {
    const slot = this.attach(entry, bytes);
    this.content?.pool.copyTo(slot.buffer, 0, contentOffset, bytes);
    if (this.watchesChanges)
      slot.watch = this.verifier?.beginChange(offsetBytes, bytes, contentOffset);
    slot.isForced = (entry.dword12 & FORCE_UNIT_ACCESS) !== 0;
  }

  prepareRead(entry: SubmissionEntry, offsetBytes: number, bytes: number): void {
    const slot = this.attach(entry, bytes);
    slot.watch = this.verifier?.beginRead(offsetBytes, bytes);
    if (slot.watch !== undefined) slot.buffer.fill(POISON, 0, bytes);
  }

  prepareTrim(
    entry: SubmissionEntry,
    offsetBytes: number,
    bytes: number,
    blocks: [first: number, count: number],
  ): void {
    const slot = this.attach(entry, DATASET_RANGE_BYTES);
    slot.buffer.writeInt32LE(0, 0);
    slot.buffer.writeUInt32LE(blocks[1], 4);
    slot.buffer.writeInt32LE(blocks[0] | 0, 8);
    slot.buffer.writeInt32LE(highDword(blocks[0]), 12);
    if (this.watchesChanges) slot.watch = this.verifier?.beginChange(offsetBytes, bytes, undefined);
    slot.isForced = false;
  }

  prepareFlush({ commandId }: SubmissionEntry): void {
    if (this.flushes !== undefined) this.slotOf(commandId).onFlushed = this.flushes.beginFlush();
  }

  /** Returns false if the command was a read that brought wrong bytes. */
  complete(commandId: number, status: number): boolean {
    const { verifier } = this;
    if (verifier === undefined) return true;
    const slot = this.slotOf(commandId);
    const { watch, onFlushed } = slot;
    slot.watch = slot.onFlushed = undefined;
    if (status === Status.success) onFlushed?.();
    if (watch === undefined) return true;
    if (status === Status.success) {
      if (watch.before !== undefined) return verifier.endRead(watch, slot.buffer);
      verifier.endChange(watch, slot.isForced);
    } else if (status === Status.writeFault || watch.wasCut === true) verifier.abandonChange(watch);
    else verifier.forget(watch);
    return true;
  }

  private slotOf(commandId: number): Slot {
    while (this.slots.length <= commandId) this.slots.push(new Slot());
    return this.slots[commandId];
  }

  private attach(entry: SubmissionEntry, bytes: number): Slot {
    const slot = this.slotOf(entry.commandId);
    if (slot.buffer.length < bytes) {
      if (slot.address !== 0) this.memory.unmap(slot.address);
      slot.buffer = Buffer.alloc(2 ** Math.ceil(Math.log2(bytes)));
      slot.address = this.memory.map(slot.buffer);
    }
    entry.setDataBlock(slot.address, bytes);
    return slot;
  }
}
