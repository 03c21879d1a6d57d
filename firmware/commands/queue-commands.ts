import { MEMORY_PAGE_BYTES, QueueClass, Status } from "../../nvme/constants";
import { COMPLETION_ENTRY_BYTES, joinDwords, SUBMISSION_ENTRY_BYTES } from "../../nvme/entries";
import { dwordsOf } from "../../nvme/host-memory";
import type { Command } from "./command";
import type { DriveState } from "./drive-state";
import { CompletionQueue, MAX_IO_QUEUES, SubmissionQueue } from "./queues";

const IS_CONTIGUOUS = 1;
const HAS_INTERRUPTS = 2;

/** The memory of a queue that is being created, or the status that refuses it. */
function ringOf(state: DriveState, { entry }: Command, entryBytes: number): Int32Array | number {
  const size = (entry.dword10 >>> 16) + 1;
  const address = joinDwords(entry.dword6, entry.dword7);
  if (size < 2) return Status.invalidQueueSize;
  if ((entry.dword11 & IS_CONTIGUOUS) === 0) return Status.invalidField;
  if (address % MEMORY_PAGE_BYTES !== 0) return Status.prpOffsetInvalid;
  const bytes = state.bus.memory.bytesAt(address, size * entryBytes);
  return bytes === undefined ? Status.invalidField : dwordsOf(bytes);
}

export function createCompletionQueue(state: DriveState, command: Command): number {
  const { dword10, dword11 } = command.entry;
  const { completions, grantedCompletions } = state.queues;
  const id = dword10 & 0xffff;
  if (id > grantedCompletions || completions[id] !== undefined) return Status.invalidQueueId;
  const ring = ringOf(state, command, COMPLETION_ENTRY_BYTES);
  if (typeof ring === "number") return ring;
  const vector = (dword11 & HAS_INTERRUPTS) === 0 ? undefined : dword11 >>> 16;
  if (vector !== undefined && vector > MAX_IO_QUEUES) return Status.invalidInterruptVector;
  completions[id] = new CompletionQueue(ring, (dword10 >>> 16) + 1, vector);
  return Status.success;
}

export function createSubmissionQueue(state: DriveState, command: Command): number {
  const { dword10, dword11 } = command.entry;
  const { submissions, grantedSubmissions, grantedCompletions } = state.queues;
  const id = dword10 & 0xffff;
  const completionId = dword11 >>> 16;
  if (id > grantedSubmissions || submissions[id] !== undefined) return Status.invalidQueueId;
  if (completionId === 0 || completionId > grantedCompletions) return Status.invalidQueueId;
  const completions = state.queues.completions[completionId];
  if (completions === undefined) return Status.completionQueueInvalid;
  const ring = ringOf(state, command, SUBMISSION_ENTRY_BYTES);
  if (typeof ring === "number") return ring;
  const queueClass = state.arbiter.isWeighted ? (dword11 >> 1) & 3 : QueueClass.medium;
  submissions[id] = new SubmissionQueue(id, ring, (dword10 >>> 16) + 1, completions, queueClass);
  return Status.success;
}

export function deleteCompletionQueue({ queues }: DriveState, { entry }: Command): number {
  const id = entry.dword10 & 0xffff;
  const queue = queues.completions[id];
  if (id === 0 || queue === undefined) return Status.invalidQueueId;
  if (queues.submissions.some((source) => source?.completions === queue)) {
    return Status.invalidQueueDeletion;
  }
  queues.completions[id] = undefined;
  return Status.success;
}

/** Commands already fetched finish first. The rest are dropped, as the specification allows. */
export function deleteSubmissionQueue({ queues }: DriveState, command: Command): void {
  const id = command.entry.dword10 & 0xffff;
  const queue = queues.submissions[id];
  if (id === 0 || queue === undefined || queue.onDrained !== undefined) {
    return command.finish(Status.invalidQueueId);
  }
  queue.tail = queue.head;
  queue.onDrained = (): void => {
    if (!queue.isAbandoned) queues.submissions[id] = undefined;
    command.finish(Status.success);
  };
  if (queue.outstanding === 0) queue.onDrained();
}
