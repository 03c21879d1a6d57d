import type { CoreJob } from "../../boards/cores";
import { Part } from "../../boards/probe/trail";
import { IoOpcode, Status } from "../../nvme/constants";
import { SUBMISSION_ENTRY_BYTES, USES_SGL } from "../../nvme/entries";
import type { AdminCommands } from "./admin-commands";
import { Command, type CommandHandler, NOT_SEEN } from "./command";
import type { DriveState } from "./drive-state";
import { IoManagement, isIoManagement } from "./io-management";
import { IoTask } from "./io-task";
import type { SubmissionQueue } from "./queues";
import { VendorCommands } from "./vendor-commands";

const FIRST_VENDOR_OPCODE = 0x80;
const FUSED_MASK = 0x03;
const RESERVED_POINTER_KIND = 0xc0;
const POINTER_KIND_MASK = 0xc0;

/** Fetches commands in turn from the queues, gives each to a core, and posts its completion. */
export class Dispatcher implements CommandHandler {
  private readonly spareCommands: Command[] = [];
  private readonly vendorCommands: VendorCommands;
  private readonly management: IoManagement;
  private readonly slotLimit: number;
  private readonly job: CoreJob;
  private readonly commandCycles: number;
  private readonly cyclesPerByte: number;

  constructor(
    private readonly state: DriveState,
    private readonly admin: AdminCommands,
  ) {
    const { board, settings, layout } = state.ftl.parts;
    this.vendorCommands = new VendorCommands(state);
    this.management = new IoManagement(state);
    this.slotLimit = Math.min(settings["nvme.commandSlots"], board.link.maxCommands) | 0;
    this.job = board.cores.job("command");
    this.commandCycles = board.settings["cycles.command"];
    this.cyclesPerByte = board.settings["cycles.chunk"] / layout.chunkBytes;
  }

  /** The host has moved a queue's tail. */
  notify(queue: SubmissionQueue): void {
    // Admin commands need no slot, so they get through however busy the drive is.
    while (queue.head !== queue.tail && (queue.id === 0 || this.hasFreeSlot)) this.fetch(queue);
    this.state.arbiter.offer(queue);
  }

  execute(command: Command): void {
    const { entry, queue } = command;
    const { hooks, thermometer } = this.state;
    if (thermometer.isWatching && queue.id !== 0 && this.throttles(command)) return;
    if (
      hooks !== undefined &&
      queue.id !== 0 &&
      command.arrivedNs === NOT_SEEN &&
      hooks.holds(command)
    )
      return;
    const isMalformed =
      (entry.flags & FUSED_MASK) !== 0 ||
      (entry.flags & POINTER_KIND_MASK) === RESERVED_POINTER_KIND ||
      (queue.id === 0 && entry.flags >= USES_SGL);
    if (command.status !== Status.success) command.finish(command.status);
    else if (isMalformed || queue.isAbandoned) command.finish(Status.invalidField);
    else if (entry.opcode >= FIRST_VENDOR_OPCODE && this.vendorCommands.tryExecute(command)) return;
    else if (queue.id === 0) this.admin.execute(command);
    else if (isIoManagement(entry.opcode)) this.management.execute(command);
    else (command.ioTask ??= new IoTask(this.state, command)).start();
  }

  post(command: Command): void {
    const { state } = this;
    const { queue, entry, status } = command;
    const completions = queue.completions;
    if (!queue.isAbandoned) {
      if (completions.isFull) return completions.backlog.push(command);
      if (status !== Status.success) state.errors.record(command);
      completions.post(queue, entry.commandId, status, command.result);
    }
    if (status !== Status.commandIdConflict) queue.idsInUse[entry.commandId] = 0;
    state.counters.totals.commandsCompleted++;
    if (status !== Status.success) state.counters.totals.commandsFailed++;
    command.trail?.done();
    this.spareCommands.push(command);
    if (queue.id !== 0) state.activeIoCommands--;
    if (queue.id !== 0) state.hooks?.completed(command);
    command.arrivedNs = NOT_SEEN;
    if (--queue.outstanding === 0) queue.onDrained?.();
    if (state.arbiter.length > 0) this.serveLine();
    if (!queue.isAbandoned && completions.vector !== undefined) {
      state.bus.interrupt(completions.vector);
    }
  }

  private throttles(command: Command): boolean {
    const { thermometer, board, counters } = this.state;
    const turnNs = thermometer.nextTurnNs();
    const isHeld = turnNs > board.clock.nowNs;
    if (isHeld && !command.isThrottled) counters.totals.throttledCommands++;
    command.isThrottled = isHeld;
    if (!isHeld) return false;
    command.trail?.extend(Part.core, turnNs);
    board.clock.schedule(command.executeTimer, turnNs);
    return true;
  }

  private get hasFreeSlot(): boolean {
    return this.state.activeIoCommands < this.slotLimit;
  }

  private serveLine(): void {
    const { arbiter } = this.state;
    while (arbiter.length > 0 && this.hasFreeSlot) {
      const queue = arbiter.take();
      // It may have been deleted, or reset, while it waited.
      if (queue.head !== queue.tail) this.fetch(queue);
      arbiter.offer(queue);
    }
  }

  private fetch(queue: SubmissionQueue): void {
    const { state } = this;
    const { clock, link, frontEnd } = state.board;
    const command = this.spareCommands.pop() ?? new Command(state.board, this, queue);
    const entry = command.entry;
    entry.readFrom(queue.memory, queue.head);
    if (++queue.head === queue.size) queue.head = 0;
    command.queue = queue;
    command.result = 0;
    command.status =
      queue.idsInUse[entry.commandId] === 0 ? Status.success : Status.commandIdConflict;
    queue.idsInUse[entry.commandId] = 1;
    queue.outstanding++;
    state.counters.totals.commandsFetched++;

    let cycles = this.commandCycles;
    if (queue.id !== 0) {
      state.activeIoCommands++;
      const { opcode } = entry;
      if (opcode === IoOpcode.read || opcode === IoOpcode.write || opcode === IoOpcode.compare) {
        const bytes = Math.max(
          entry.blockCount * state.blockBytes,
          state.ftl.parts.layout.chunkBytes,
        );
        cycles += bytes * this.cyclesPerByte;
      }
    }
    const fetchedNs = link.receiveEntry(clock.nowNs, SUBMISSION_ENTRY_BYTES);
    let checkedNs = this.job.run(fetchedNs, cycles);
    // After the core, as one that was booked for a write's distant turn would be lost to reads meanwhile.
    if (queue.id !== 0) checkedNs = frontEnd.admit(checkedNs, entry.opcode === IoOpcode.write);
    command.trail?.begin(clock.nowNs);
    command.trail?.extend(Part.link, fetchedNs);
    command.trail?.extend(Part.core, checkedNs);
    clock.schedule(command.executeTimer, checkedNs);
  }
}
