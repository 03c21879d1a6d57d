import { type QueueClass, Register } from "../../nvme/constants";
import type { NvmeDevice } from "../../nvme/device";
import {
  COMPLETION_ENTRY_BYTES,
  CompletionEntry,
  SUBMISSION_ENTRY_BYTES,
  SubmissionEntry,
} from "../../nvme/entries";
import { type HostMemory, dwordsOf } from "../../nvme/host-memory";

/** The host's end of a submission queue and its completion queue. */
export class QueuePair {
  /** The entry is reused for the next completion. */
  onCompletion: (completion: CompletionEntry) => void = () => {};
  readonly submissionAddress: number;
  readonly completionAddress: number;
  outstanding = 0;

  private readonly submissions: Int32Array;
  private readonly completions: Int32Array;
  private readonly completion = new CompletionEntry();
  private readonly doorbell: number;
  private readonly freeIds: Uint16Array;
  private tail = 0;
  private head = 0;
  private phase = 1;
  /** By command id, a copy of each command in flight. Kept only by a queue that may be cut off. */
  private kept: Map<number, SubmissionEntry> | undefined = undefined;
  private isCutOff = false;

  constructor(
    private device: NvmeDevice,
    memory: HostMemory,
    readonly id: number,
    readonly size: number,
    readonly queueClass: QueueClass,
  ) {
    const submissionRing = Buffer.alloc(size * SUBMISSION_ENTRY_BYTES);
    const completionRing = Buffer.alloc(size * COMPLETION_ENTRY_BYTES);
    this.submissionAddress = memory.map(submissionRing);
    this.completionAddress = memory.map(completionRing);
    this.submissions = dwordsOf(submissionRing);
    this.completions = dwordsOf(completionRing);
    this.doorbell = Register.doorbells + 8 * id;
    this.freeIds = Uint16Array.from({ length: size - 1 }, (_, commandId) => commandId);
  }

  /** With one command fewer than entries, neither ring can overflow. */
  get isFull(): boolean {
    return this.outstanding === this.size - 1;
  }

  /** The id that the next command will get. */
  get nextCommandId(): number {
    return this.freeIds[this.outstanding];
  }

  submit(entry: SubmissionEntry): void {
    entry.commandId = this.freeIds[this.outstanding++];
    this.kept?.set(entry.commandId, Object.assign(new SubmissionEntry(), entry));
    if (!this.isCutOff) this.ring(entry);
  }

  keepCommands(): void {
    this.kept ??= new Map();
  }

  /** The drive has lost its power. Commands wait from now until `resend`. */
  cutOff(): void {
    this.isCutOff = true;
  }

  /** Starts the rings again, for a controller that has yet to be told of them. */
  rewind(device: NvmeDevice): void {
    this.device = device;
    this.completions.fill(0);
    this.tail = this.head = 0;
    this.phase = 1;
  }

  resend(): void {
    this.isCutOff = false;
    for (const entry of this.kept?.values() ?? []) this.ring(entry);
  }

  /** Takes every completion whose phase bit marks it as new. */
  reap(): void {
    const { completion } = this;
    while (completion.readFrom(this.completions, this.head, this.phase)) {
      if (++this.head === this.size) {
        this.head = 0;
        this.phase ^= 1;
      }
      this.device.writeRegister(this.doorbell + 4, this.head);
      this.freeIds[--this.outstanding] = completion.commandId;
      this.kept?.delete(completion.commandId);
      this.onCompletion(completion);
    }
  }

  private ring(entry: SubmissionEntry): void {
    entry.writeTo(this.submissions, this.tail);
    if (++this.tail === this.size) this.tail = 0;
    this.device.writeRegister(this.doorbell, this.tail);
  }
}
