import { Part } from "../../boards/probe/trail";
import { Status } from "../../nvme/constants";
import { GETS_DATA, SENDS_DATA } from "../../nvme/entries";
import type { Timer } from "../../sim/clock";
import { NO_BYTES } from "../../sim/memory";
import { Pool } from "../../sim/pool";
import type { Command } from "./command";
import type { DriveState } from "./drive-state";
import type { VendorCommand } from "./vendor";

interface Delay {
  readonly timer: Timer;
  onDue: () => void;
}

/** Runs the commands that a user's firmware defines, and charges their cycles. */
export class VendorCommands {
  private readonly delays = new Pool(() => this.createDelay());

  constructor(private readonly state: DriveState) {}

  /** Returns false if the opcode is not one of these. */
  tryExecute(command: Command): boolean {
    const { state } = this;
    const { entry } = command;
    const queueKind = command.queue.id === 0 ? "admin" : "io";
    const handler = state.vendor.commands?.find(
      ({ opcode, queue = "admin" }) => opcode === entry.opcode && queue === queueKind,
    );
    if (handler === undefined) return false;
    const bytes = (entry.opcode & (SENDS_DATA | GETS_DATA)) === 0 ? 0 : 4 * (entry.dword10 >>> 0);
    let status: number = bytes > state.maxTransferBytes ? Status.invalidField : Status.success;
    if (status === Status.success && bytes > 0)
      status = command.data.resolve(state.bus.memory, entry, bytes);
    if (status === Status.success) this.receive(command, handler, bytes);
    else command.finish(status);
    return true;
  }

  private receive(command: Command, handler: VendorCommand, bytes: number): void {
    const { clock, link, cores } = this.state.board;
    const data = (handler.opcode & SENDS_DATA) === 0 ? NO_BYTES : Buffer.alloc(bytes);
    command.data.copyFromHost(0, data, 0, data.length);
    const receivedNs = data.length === 0 ? clock.nowNs : link.receiveData(clock.nowNs, bytes);
    const doneNs = cores.job("command").run(receivedNs, handler.cycles);
    command.trail?.extend(Part.link, receivedNs);
    command.trail?.extend(Part.core, doneNs);
    const delay = this.delays.take();
    delay.onDue = (): void => this.answer(command, handler, data, bytes);
    clock.schedule(delay.timer, doneNs);
  }

  private answer(command: Command, handler: VendorCommand, data: Buffer, bytes: number): void {
    const { clock, link } = this.state.board;
    const { entry } = command;
    const reply = handler.execute({
      dword10: entry.dword10 >>> 0,
      dword11: entry.dword11 >>> 0,
      dword12: entry.dword12 >>> 0,
      dword13: entry.dword13 >>> 0,
      dword14: entry.dword14 >>> 0,
      dword15: entry.dword15 >>> 0,
      data,
    });
    const status = reply?.status ?? Status.success;
    command.result = (reply?.result ?? 0) | 0;
    if ((handler.opcode & GETS_DATA) === 0 || status !== Status.success)
      return command.finish(status);
    command.data.copyToHost(0, Buffer.concat([reply?.data ?? NO_BYTES], bytes), 0, bytes);
    command.finish(status, link.sendData(clock.nowNs, bytes));
  }

  private createDelay(): Delay {
    const timer = this.state.board.createTimer(() => {
      this.delays.release(delay);
      delay.onDue();
    });
    const delay: Delay = { timer, onDue: () => {} };
    return delay;
  }
}
