import { Register } from "../../nvme/constants";
import type { NvmeDevice } from "../../nvme/device";
import {
  COMPLETION_ENTRY_BYTES,
  CompletionEntry,
  SUBMISSION_ENTRY_BYTES,
  type SubmissionEntry,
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

  constructor(
    private readonly device: NvmeDevice,
    memory: HostMemory,
    readonly id: number,
    readonly size: number,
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
    entry.writeTo(this.submissions, this.tail);
    if (++this.tail === this.size) this.tail = 0;
    this.device.writeRegister(this.doorbell, this.tail);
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
      this.onCompletion(completion);
    }
  }
}
