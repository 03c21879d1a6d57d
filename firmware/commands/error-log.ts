import { errorLogEntry } from "../../nvme/log-pages";
import type { Command } from "./command";

export const ERROR_LOG_ENTRIES = 64;
const NOT_APPLICABLE = 0xffff;

/** The latest failed commands, newest first. */
export class ErrorLog {
  count = 0;
  private readonly entries: Buffer[] = [];

  record({ entry, queue, status }: Command): void {
    const encoded = errorLogEntry.encode({
      errorCount: ++this.count,
      submissionQueueId: queue.id,
      commandId: entry.commandId,
      statusField: status << 1,
      parameterLocation: NOT_APPLICABLE,
      block: queue.id === 0 ? 0 : entry.firstBlock,
      namespaceId: entry.namespaceId >>> 0,
    });
    if (this.entries.unshift(encoded) > ERROR_LOG_ENTRIES) this.entries.pop();
  }

  encode(): Buffer {
    return Buffer.concat(this.entries, ERROR_LOG_ENTRIES * errorLogEntry.bytes);
  }
}
