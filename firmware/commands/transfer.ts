// Data for the commands that are neither reads nor writes.
import { Status } from "../../nvme/constants";
import type { Command } from "./command";
import type { DriveState } from "./drive-state";

/** Sends the data, if it is not a status, and completes the command. */
export function reply(state: DriveState, command: Command, dataOrStatus: Buffer | number): void {
  if (typeof dataOrStatus === "number") return command.finish(dataOrStatus);
  const { bus, board } = state;
  const bytes = dataOrStatus.length;
  const status = command.data.resolve(bus.memory, command.entry, bytes);
  if (status !== Status.success) return command.finish(status);
  command.data.copyToHost(0, dataOrStatus, 0, bytes);
  command.finish(status, board.link.sendData(board.clock.nowNs, bytes));
}

/** The short list that a command brings, or the status that refuses it. It takes no time beside the entry's. */
export function listOf({ bus }: DriveState, command: Command, bytes: number): Buffer | number {
  const list = Buffer.alloc(bytes);
  if (bytes === 0) return list;
  const status = command.data.resolve(bus.memory, command.entry, bytes);
  if (status !== Status.success) return status;
  command.data.copyFromHost(0, list, 0, bytes);
  return list;
}

/** Completes a command once what it has put in the journal is on flash. */
export function finishWhenRecorded({ ftl }: DriveState, command: Command): void {
  const { journal, health } = ftl.parts;
  journal.whenSettled(() => command.finish(health.isStuck ? Status.writeFault : Status.success));
}
