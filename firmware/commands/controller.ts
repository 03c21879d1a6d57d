import {
  Configuration,
  ControllerStatus,
  MAX_QUEUE_ENTRIES,
  OFFERS_WEIGHTED_ROUND_ROBIN,
  Register,
  VERSION_1_4,
  MEMORY_PAGE_BYTES,
} from "../../nvme/constants";
import type { HostBus, NvmeDevice } from "../../nvme/device";
import { COMPLETION_ENTRY_BYTES, joinDwords, SUBMISSION_ENTRY_BYTES } from "../../nvme/entries";
import { dwordsOf } from "../../nvme/host-memory";
import { type Errand, startErrand } from "../../sim/errand";
import { AdminCommands, ErrorEvent } from "./admin-commands";
import { Dispatcher } from "./dispatcher";
import type { DriveState } from "./drive-state";
import { buildLogPage } from "./logs";
import { CompletionQueue, SubmissionQueue } from "./queues";

const NEEDS_CONTIGUOUS_QUEUES = 1 << 16;
const READY_WITHIN_HALF_SECONDS = 30;
const HAS_NVM_COMMAND_SET = 1 << 5;
/** Command set and page size, of which we support only value 0. */
const UNSUPPORTED_CONFIGURATION = 0x7f0;

/** The drive's face: its registers and doorbells. */
export class Controller implements NvmeDevice {
  readonly admin: AdminCommands;
  private readonly dispatcher: Dispatcher;
  private readonly registers = new Map<number, number>([
    [
      Register.capabilitiesLow,
      (MAX_QUEUE_ENTRIES - 1) |
        NEEDS_CONTIGUOUS_QUEUES |
        OFFERS_WEIGHTED_ROUND_ROBIN |
        (READY_WITHIN_HALF_SECONDS << 24),
    ],
    [Register.capabilitiesHigh, HAS_NVM_COMMAND_SET],
    [Register.version, VERSION_1_4],
  ]);

  constructor(private readonly state: DriveState) {
    this.admin = new AdminCommands(state);
    this.dispatcher = new Dispatcher(state, this.admin);
  }

  attach(bus: HostBus): void {
    this.state.bus = bus;
  }

  readRegister(offset: number): number {
    return this.registers.get(offset) ?? 0;
  }

  writeRegister(offset: number, value: number): void {
    if (offset >= Register.doorbells) {
      const doorbell = (offset - Register.doorbells) >> 2;
      if ((doorbell & 1) === 0) this.moveTail(doorbell >> 1, value);
      else this.moveHead(doorbell >> 1, value);
    } else if (offset === Register.configuration) {
      this.configure(value);
    } else if (offset >= Register.adminQueueSizes && offset <= Register.adminCompletionHigh) {
      this.registers.set(offset, value);
    }
  }

  resetSettings(): void {
    this.admin.resetSettings();
  }

  peekLogPage(logId: number): Buffer | undefined {
    return buildLogPage(this.state, logId);
  }

  private moveTail(id: number, tail: number): void {
    const queue = this.state.queues.submissions[id];
    if (queue === undefined || queue.onDrained !== undefined) {
      return this.admin.raise(ErrorEvent.invalidDoorbell);
    }
    if (tail < 0 || tail >= queue.size) return this.admin.raise(ErrorEvent.invalidDoorbellValue);
    queue.tail = tail;
    this.dispatcher.notify(queue);
  }

  private moveHead(id: number, head: number): void {
    const queue = this.state.queues.completions[id];
    if (queue === undefined) return this.admin.raise(ErrorEvent.invalidDoorbell);
    if (!queue.allowsHead(head)) return this.admin.raise(ErrorEvent.invalidDoorbellValue);
    queue.head = head;
    while (queue.backlog.length > 0 && !queue.isFull) queue.backlog.shift()?.post();
  }

  private configure(value: number): void {
    const before = this.readRegister(Register.configuration);
    const changed = before ^ value;
    this.registers.set(Register.configuration, value);
    if ((changed & Configuration.enable) !== 0) {
      if ((value & Configuration.enable) !== 0) this.enable(value);
      else this.reset();
    }
    if ((changed & value & Configuration.shutdownMask) !== 0) startErrand(this.shutDown());
  }

  private enable(configuration: number): void {
    const { queues, arbiter } = this.state;
    const sizes = this.readRegister(Register.adminQueueSizes);
    const submissionSize = (sizes & 0xfff) + 1;
    const completionSize = ((sizes >> 16) & 0xfff) + 1;
    const submissions = this.ringAt(
      Register.adminSubmissionLow,
      submissionSize * SUBMISSION_ENTRY_BYTES,
    );
    const completions = this.ringAt(
      Register.adminCompletionLow,
      completionSize * COMPLETION_ENTRY_BYTES,
    );
    const isSupported =
      (configuration & UNSUPPORTED_CONFIGURATION) === 0 && arbiter.start((configuration >> 11) & 7);
    if (!isSupported || !submissions || !completions || submissionSize < 2 || completionSize < 2) {
      this.registers.set(Register.status, ControllerStatus.fatal);
      return;
    }
    const completionQueue = (queues.completions[0] = new CompletionQueue(
      completions,
      completionSize,
      0,
    ));
    queues.submissions[0] = new SubmissionQueue(0, submissions, submissionSize, completionQueue);
    this.registers.set(Register.status, ControllerStatus.ready);
    const { lifetime, journal } = this.state.ftl.parts;
    if (lifetime.stored.isShutDown === 0) return;
    lifetime.stored.isShutDown = 0;
    lifetime.record();
    journal.whenSettled(() => {});
  }

  private ringAt(lowRegister: number, bytes: number): Int32Array | undefined {
    const address = joinDwords(this.readRegister(lowRegister), this.readRegister(lowRegister + 4));
    const ring = this.state.bus.memory.bytesAt(address, bytes);
    return address % MEMORY_PAGE_BYTES === 0 ? ring && dwordsOf(ring) : undefined;
  }

  /** Also when the power fails, after which the host hears nothing more. */
  reset(): void {
    this.state.queues.reset();
    this.admin.reset();
    this.registers.set(Register.status, 0);
  }

  private *shutDown(): Errand {
    const { checkpointer, parts } = this.state.ftl;
    const ready = this.readRegister(Register.status) & ControllerStatus.ready;
    const shuttingDown = ready | ControllerStatus.shuttingDown;
    // A reset in the meantime cancels it.
    const isCancelled = (): boolean => this.readRegister(Register.status) !== shuttingDown;
    this.registers.set(Register.status, shuttingDown);
    yield this.state.buffer.emptied;
    if (isCancelled()) return;
    parts.lifetime.stored.isShutDown = 1;
    yield parts.health.unlessStuck(checkpointer.taken);
    if (!isCancelled()) this.registers.set(Register.status, ready | ControllerStatus.shutDown);
  }
}
