import { Status } from "../../nvme/constants";
import type { SubmissionEntry } from "../../nvme/entries";
import { Fifo } from "../../sim/fifo";
import type { NvmeDriver } from "../driver/driver";
import type { QueuePair } from "../driver/queue-pair";

export type OnComplete = (status: number, result: number) => void;

interface Pending {
  readonly entry: SubmissionEntry;
  readonly data: Buffer | undefined;
  readonly onComplete: OnComplete;
  unmap: (() => void) | undefined;
}

/** Lets any number of connections use one queue. What does not fit waits its turn. */
export class SharedQueue {
  private readonly backlog = new Fifo<Pending>();
  private readonly byCommandId: (Pending | undefined)[] = [];

  /** `confirm` has the last word on the status of a command that the drive has carried out. */
  constructor(
    private readonly driver: NvmeDriver,
    private readonly queue: QueuePair,
    confirm: (entry: SubmissionEntry) => number,
  ) {
    queue.onCompletion = ({ commandId, status, result }): void => {
      const { entry, unmap, onComplete } = this.byCommandId[commandId] as Pending;
      this.byCommandId[commandId] = undefined;
      unmap?.();
      const next = this.backlog.shift();
      if (next !== undefined) this.issue(next);
      onComplete(status === Status.success ? confirm(entry) : status, result);
    };
  }

  get isBusy(): boolean {
    return this.queue.outstanding > 0;
  }

  /** The entry's own id and data pointer are replaced, so a client cannot name any other memory. */
  submit(entry: SubmissionEntry, data: Buffer | undefined, onComplete: OnComplete): void {
    const pending = { entry, data, onComplete, unmap: undefined };
    if (this.queue.isFull) this.backlog.push(pending);
    else this.issue(pending);
  }

  private issue(pending: Pending): void {
    const { driver, queue } = this;
    const { entry, data } = pending;
    entry.flags = entry.dword6 = entry.dword7 = entry.dword8 = entry.dword9 = 0;
    if (data !== undefined && queue.id === 0) {
      pending.unmap = driver.pointAt(entry, data);
    } else if (data !== undefined) {
      const address = driver.memory.map(data);
      entry.setDataBlock(address, data.length);
      pending.unmap = (): void => driver.memory.unmap(address);
    }
    this.byCommandId[queue.nextCommandId] = pending;
    queue.submit(entry);
  }
}
