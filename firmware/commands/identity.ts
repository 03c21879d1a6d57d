import {
  ALL_NAMESPACES,
  BLOCK_FORMATS_BYTES,
  IdentifyKind,
  MEMORY_PAGE_BYTES,
  NAMESPACE_ID,
  Status,
  VERSION_1_4,
} from "../../nvme/constants";
import type { SubmissionEntry } from "../../nvme/entries";
import {
  IDENTIFY_BYTES,
  identifyController,
  identifyNamespace,
  OptionalIo,
  SUBSYSTEM_NQN,
} from "../../nvme/identify";
import type { DriveState } from "./drive-state";
import { ERROR_LOG_ENTRIES } from "./error-log";
import { WARNING_KELVIN } from "./features";

export const FIRMWARE_REVISION = "1";
export const MAX_ASYNC_EVENT_REQUESTS = 4;

const NAMESPACE_UUID = Buffer.from("6e616e646c614261a264726976653030", "hex");
const UUID_DESCRIPTOR_TYPE = 3;

function controllerPage(state: DriveState): Buffer {
  const { datasetManagement, writeZeroes, featureSelect, compare } = OptionalIo;
  const hasContent = state.ftl.parts.layout.hasContent;
  return identifyController.encode({
    serialNumber: "NANDLAB0",
    modelNumber: "nandlab simulated SSD",
    firmwareRevision: FIRMWARE_REVISION,
    maxTransferExponent: Math.log2(state.maxTransferBytes / MEMORY_PAGE_BYTES),
    controllerId: 1,
    version: VERSION_1_4,
    controllerType: 1,
    // Endurance groups, and Flexible Data Placement.
    attributes: (1 << 4) | (1 << 19),
    lastEnduranceGroup: 1,
    // Format NVM, and directives.
    optionalAdminCommands: 0b100010,
    lastAsyncEventRequest: MAX_ASYNC_EVENT_REQUESTS - 1,
    // One slot, read-only.
    firmwareUpdates: 0b11,
    // SMART by namespace; offsets and long lengths.
    logPageAttributes: 0b101,
    lastErrorLogEntry: ERROR_LOG_ENTRIES - 1,
    warningKelvin: WARNING_KELVIN,
    criticalKelvin: WARNING_KELVIN + 15,
    capacityBytes: state.board.capacityBytes,
    submissionEntrySizes: 0x66,
    completionEntrySizes: 0x44,
    namespaceCount: 1,
    optionalIoCommands:
      datasetManagement | writeZeroes | featureSelect | (hasContent ? compare : 0),
    // The upper bits say that Flush takes the broadcast namespace.
    volatileWriteCache: 0b110 | Number(state.hasWriteCache),
    sglSupport: 1,
    subsystemNqn: SUBSYSTEM_NQN,
  });
}

function namespacePage(state: DriveState): Buffer {
  const blocks = state.capacityBlocks;
  return identifyNamespace.encode({
    sizeBlocks: blocks,
    capacityBlocks: blocks,
    usedBlocks: blocks,
    lastFormat: BLOCK_FORMATS_BYTES.length - 1,
    currentFormat: BLOCK_FORMATS_BYTES.indexOf(state.blockBytes),
    // Deallocated blocks read as zeros, and Write Zeroes deallocates.
    deallocateFeatures: 0b1001,
    capacityBytes: state.board.capacityBytes,
    enduranceGroup: 1,
    format0BlockExponent: Math.log2(BLOCK_FORMATS_BYTES[0]),
    format1BlockExponent: Math.log2(BLOCK_FORMATS_BYTES[1]),
  });
}

/** The page that an Identify command asks for, or the status that refuses it. */
export function identify(state: DriveState, entry: SubmissionEntry): Buffer | number {
  const { namespaceId } = entry;
  const page = Buffer.alloc(IDENTIFY_BYTES);
  switch (entry.dword10 & 0xff) {
    case IdentifyKind.controller:
      return controllerPage(state);
    case IdentifyKind.namespace:
      return namespaceId === NAMESPACE_ID ? namespacePage(state) : Status.invalidNamespace;
    case IdentifyKind.activeNamespaces:
      if (namespaceId >>> 0 >= (ALL_NAMESPACES - 1) >>> 0) return Status.invalidNamespace;
      if (namespaceId === 0) page.writeUInt32LE(NAMESPACE_ID);
      return page;
    case IdentifyKind.namespaceDescriptors:
      if (namespaceId !== NAMESPACE_ID) return Status.invalidNamespace;
      page.set([UUID_DESCRIPTOR_TYPE, NAMESPACE_UUID.length, 0, 0, ...NAMESPACE_UUID]);
      return page;
    default:
      return Status.invalidField;
  }
}
