import {
  ALL_NAMESPACES,
  DATASET_RANGE_BYTES,
  IoOpcode,
  NAMESPACE_ID,
  Status,
} from "../../nvme/constants";
import { joinDwords } from "../../nvme/entries";
import type { Command } from "./command";
import type { DriveState } from "./drive-state";

export interface BlockRange {
  readonly firstBlock: number;
  readonly blockCount: number;
}

export function datasetListBytes({ entry }: Command): number {
  return ((entry.dword10 & 0xff) + 1) * DATASET_RANGE_BYTES;
}

export function readDatasetRanges(command: Command): BlockRange[] {
  const list = Buffer.alloc(datasetListBytes(command));
  command.data.copyFromHost(0, list, 0, list.length);
  return Array.from({ length: list.length / DATASET_RANGE_BYTES }, (_, index) => {
    const at = index * DATASET_RANGE_BYTES;
    const firstBlock = joinDwords(list.readInt32LE(at + 8), list.readInt32LE(at + 12));
    return { firstBlock, blockCount: list.readUInt32LE(at + 4) };
  });
}

export function isInNamespace(state: DriveState, range: BlockRange): boolean {
  return range.firstBlock + range.blockCount <= state.capacityBlocks;
}

/** The status with which an I/O command must be refused, or success. Resolves its data pointer. */
export function checkIoCommand(state: DriveState, command: Command): number {
  const { entry, data } = command;
  const { opcode, namespaceId } = entry;
  const hasContent = state.ftl.parts.layout.hasContent;
  // Without content there is nothing to compare, and Identify does not offer it.
  const movesData =
    opcode === IoOpcode.read ||
    opcode === IoOpcode.write ||
    (opcode === IoOpcode.compare && hasContent);

  if (opcode === IoOpcode.flush && namespaceId === ALL_NAMESPACES) return Status.success;
  const isKnown =
    movesData ||
    opcode === IoOpcode.flush ||
    opcode === IoOpcode.writeZeroes ||
    opcode === IoOpcode.datasetManagement;
  if (!isKnown) return Status.invalidOpcode;
  if (namespaceId !== NAMESPACE_ID) return Status.invalidNamespace;
  if (opcode === IoOpcode.flush) return Status.success;
  const isReading = opcode === IoOpcode.read || opcode === IoOpcode.compare;
  if (!isReading && state.ftl.parts.health.isReadOnly) return Status.writeToReadOnlyRange;
  if (opcode === IoOpcode.datasetManagement) {
    return data.resolve(state.bus.memory, entry, datasetListBytes(command));
  }

  const bytes = entry.blockCount * state.blockBytes;
  if (movesData && bytes > state.maxTransferBytes) return Status.invalidField;
  if (!isInNamespace(state, entry)) return Status.lbaOutOfRange;
  return movesData && hasContent ? data.resolve(state.bus.memory, entry, bytes) : Status.success;
}
