import { MAX_QUEUE_ENTRIES, QueueClass } from "../../nvme/constants";
import { CompletionEntry } from "../../nvme/entries";
import { Fifo } from "../../sim/fifo";

/** The controller's end of a completion queue. */
export class CompletionQueue {
  head = 0;
  private tail = 0;
  private phase = 1;
  private readonly entry = new CompletionEntry();
  /** Completions that found the queue full. */
  readonly backlog = new Fifo<{ post(): void }>();

  /** `vector` is undefined for a queue that the host polls. */
  constructor(
    private readonly memory: Int32Array,
    readonly size: number,
    readonly vector: number | undefined,
  ) {}

  get isFull(): boolean {
    return (this.tail + 1 === this.size ? 0 : this.tail + 1) === this.head;
  }

  /** Whether the host may move the head there: not past what has been posted. */
  allowsHead(head: number): boolean {
    const { size } = this;
    const consumed = head - this.head + (head < this.head ? size : 0);
    const posted = this.tail - this.head + (this.tail < this.head ? size : 0);
    return head >= 0 && head < size && consumed <= posted;
  }

  post(source: SubmissionQueue, commandId: number, status: number, result: number): void {
    const entry = this.entry;
    entry.submissionQueueId = source.id;
    entry.submissionHead = source.head;
    entry.commandId = commandId;
    entry.status = status;
    entry.result = result;
    entry.writeTo(this.memory, this.tail, this.phase);
    if (++this.tail < this.size) return;
    this.tail = 0;
    this.phase ^= 1;
  }
}

/** The controller's end of a submission queue. */
export class SubmissionQueue {
  head = 0;
  tail = 0;
  /** Commands fetched and not yet completed. */
  outstanding = 0;
  readonly idsInUse = new Uint8Array(MAX_QUEUE_ENTRIES);
  /** Waiting for its turn at the command slots. */
  isInLine = false;
  /** After a reset, its commands finish without a word. */
  isAbandoned = false;
  /** Set while it is being deleted. */
  onDrained: (() => void) | undefined = undefined;

  constructor(
    readonly id: number,
    readonly memory: Int32Array,
    readonly size: number,
    readonly completions: CompletionQueue,
    readonly queueClass = QueueClass.medium,
  ) {}

  get waiting(): number {
    return this.tail - this.head + (this.tail < this.head ? this.size : 0);
  }
}

export const MAX_IO_QUEUES = 1024;

/** Queues by id. Id 0 is the admin pair. */
export class QueueTable {
  readonly submissions: (SubmissionQueue | undefined)[] = [];
  readonly completions: (CompletionQueue | undefined)[] = [];
  grantedSubmissions = MAX_IO_QUEUES;
  grantedCompletions = MAX_IO_QUEUES;

  get hasIoQueues(): boolean {
    return this.completions.some((queue, id) => id > 0 && queue !== undefined);
  }

  reset(): void {
    for (const queue of this.submissions) {
      if (queue === undefined) continue;
      queue.isAbandoned = true;
      queue.tail = queue.head;
    }
    for (const queue of this.completions) {
      while (queue !== undefined && queue.backlog.length > 0) queue.backlog.shift()?.post();
    }
    this.submissions.length = this.completions.length = 0;
    this.grantedSubmissions = this.grantedCompletions = MAX_IO_QUEUES;
  }
}
