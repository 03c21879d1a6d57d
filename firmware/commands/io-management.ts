import { IoOpcode, NAMESPACE_ID, Status } from "../../nvme/constants";
import { HANDLE_OPERATION, handleStatus, handleStatusHeader } from "../../nvme/placement";
import type { Timer } from "../../sim/clock";
import { Fifo } from "../../sim/fifo";
import { Barrier } from "../buffer/barrier";
import { NO_GROUP } from "../ftl/group-buckets";
import type { Lane } from "../ftl/lane";
import type { WritePoint } from "../ftl/write-point";
import type { Command } from "./command";
import type { DriveState } from "./drive-state";
import { listOf, reply } from "./transfer";

const NO_OPERATION = 0;

export function isIoManagement(opcode: number): boolean {
  return opcode === IoOpcode.managementReceive || opcode === IoOpcode.managementSend;
}

function openPointsOf(lane: Lane, handle: number): WritePoint[] {
  return lane.hostPoints.filter(({ stream, group }) => stream === handle && group !== NO_GROUP);
}

/** What is still in the buffer counts as written, at its plain size. */
function statusOf({ ftl, buffer, blockBytes }: DriveState, bytes: number): Buffer {
  const { streams, groupBytes, lanes, chunkBytes } = ftl.parts.layout;
  const unitBytes = groupBytes * lanes;
  const rows = buffer.unpackedChunksByStream().map((chunks, handle) => {
    const roomBytes = ftl.placement.lanes.reduce(
      (sum, lane) => sum + (openPointsOf(lane, handle).at(-1)?.roomBytes ?? groupBytes),
      -chunks * chunkBytes,
    );
    const writableBytes = roomBytes > 0 ? roomBytes : unitBytes + (roomBytes % unitBytes);
    return handleStatus.encode({
      placementId: handle,
      handle,
      writableBlocks: writableBytes / blockBytes,
    });
  });
  return Buffer.concat([handleStatusHeader.encode({ handles: streams }), ...rows], bytes);
}

/** I/O Management Receive and Send: the reclaim unit handles' status, and their update. */
export class IoManagement {
  /** A barrier may pass in the middle of a write point's work, which is no time to close it. */
  private readonly dueUpdates = new Fifo<() => void>();
  private readonly updateTimer: Timer;

  constructor(private readonly state: DriveState) {
    this.updateTimer = state.board.createTimer(() => this.dueUpdates.shift()?.());
  }

  execute(command: Command): void {
    const { state } = this;
    const { opcode, namespaceId, dword10, dword11 } = command.entry;
    const operation = dword10 & 0xff;
    if (namespaceId !== NAMESPACE_ID) return command.finish(Status.invalidNamespace);
    if (operation === NO_OPERATION) return command.finish(Status.success);
    if (operation !== HANDLE_OPERATION) return command.finish(Status.invalidField);
    if (!state.fdp.isOn) return command.finish(Status.placementDisabled);
    if (opcode === IoOpcode.managementSend) return this.update(command);
    const bytes = 4 * ((dword11 >>> 0) + 1);
    reply(
      state,
      command,
      bytes > state.maxTransferBytes ? Status.invalidField : statusOf(state, bytes),
    );
  }

  /** Earlier writes belong in the old reclaim units, so the buffer is emptied before those are closed. */
  private update(command: Command): void {
    const { ftl, buffer, tags, board } = this.state;
    const count = (command.entry.dword10 >>> 16) + 1;
    if (count > tags.streams) return command.finish(Status.invalidField);
    const list = listOf(this.state, command, 2 * count);
    if (typeof list === "number") return command.finish(list);
    const handles = Array.from({ length: count }, (_, index) => list.readUInt16LE(2 * index));
    if (handles.some((handle) => handle >= tags.streams))
      return command.finish(Status.invalidField);
    if (ftl.parts.health.isReadOnly) return command.finish(Status.writeToReadOnlyRange);
    const barrier: Barrier = new Barrier(ftl, () => {
      if (barrier.hasFailed) return command.finish(Status.writeFault);
      this.dueUpdates.push(() => {
        for (const handle of handles) this.closeUnit(handle);
        command.finish(Status.success);
      });
      board.clock.schedule(this.updateTimer, board.clock.nowNs);
    });
    barrier.open(false);
    buffer.persistAll(barrier);
    barrier.close();
  }

  private closeUnit(handle: number): void {
    const { ftl, fdp } = this.state;
    const points = ftl.placement.lanes.flatMap((lane) => openPointsOf(lane, handle));
    fdp.updated(handle, points.length > 0);
    for (const point of points) point.close();
  }
}
