import {
  ALL_NAMESPACES,
  BLOCK_FORMATS_BYTES,
  ENDURANCE_GROUP_ID,
  IdentifyKind,
  MEMORY_PAGE_BYTES,
  NAMESPACE_ID,
  Status,
  VERSION_1_4,
} from "../../nvme/constants";
import type { SubmissionEntry } from "../../nvme/entries";
import {
  EUI64_AT,
  IDENTIFY_BYTES,
  identifyController,
  identifyNamespace,
  NGUID_AT,
  OptionalIo,
  SUBSYSTEM_NQN,
} from "../../nvme/identify";
import type { DriveState } from "./drive-state";
import { ERROR_LOG_ENTRIES } from "./error-log";
import { CRITICAL_KELVIN, WARNING_KELVIN } from "./thermometer";

export const FIRMWARE_REVISION = "1";
export const MAX_ASYNC_EVENT_REQUESTS = 4;

/** For a drive with no identity of its own. */
const BENCH_SERIAL_NUMBER = "NANDLAB0";
const BENCH_UUID = Buffer.from("6e616e646c614261a264726976653030", "hex");

const enum DescriptorType {
  eui64 = 1,
  nguid = 2,
  uuid = 3,
}

function serialNumberOf({ identity }: DriveState): string {
  if (identity === undefined) return BENCH_SERIAL_NUMBER;
  return `NL${identity.toString("hex", 0, 9).toUpperCase()}`;
}

/** Hosts remember these, so how they are made must never change. */
function namespaceIds({
  identity = BENCH_UUID,
}: DriveState): Record<keyof typeof DescriptorType, Buffer> {
  // A random UUID, by its version and variant.
  const uuid = Buffer.from(identity);
  uuid[6] = (uuid[6] & 0x0f) | 0x40;
  uuid[8] = (uuid[8] & 0x3f) | 0x80;
  // Locally administered, as we have no OUI. An NGUID ends in one too.
  const eui64 = Buffer.from(identity.subarray(8));
  eui64[0] = (eui64[0] & 0xfc) | 0x02;
  return { uuid, eui64, nguid: Buffer.concat([identity.subarray(0, 8), eui64]) };
}

function descriptorPage(state: DriveState): Buffer {
  const { uuid, nguid, eui64 } = namespaceIds(state);
  const descriptor = (type: DescriptorType, id: Buffer): Buffer =>
    Buffer.from([type, id.length, 0, 0, ...id]);
  return Buffer.concat(
    [
      descriptor(DescriptorType.uuid, uuid),
      descriptor(DescriptorType.nguid, nguid),
      descriptor(DescriptorType.eui64, eui64),
    ],
    IDENTIFY_BYTES,
  );
}

function controllerPage(state: DriveState): Buffer {
  const { datasetManagement, writeZeroes, featureSelect, compare } = OptionalIo;
  const hasContent = state.ftl.parts.layout.hasContent;
  return identifyController.encode({
    serialNumber: serialNumberOf(state),
    modelNumber: "nandlab simulated SSD",
    firmwareRevision: FIRMWARE_REVISION,
    maxTransferExponent: Math.log2(state.maxTransferBytes / MEMORY_PAGE_BYTES),
    controllerId: 1,
    version: VERSION_1_4,
    controllerType: 1,
    // Endurance groups, and Flexible Data Placement.
    attributes: (1 << 4) | (1 << 19),
    lastEnduranceGroup: ENDURANCE_GROUP_ID,
    // Format NVM, and directives.
    optionalAdminCommands: 0b100010,
    lastAsyncEventRequest: MAX_ASYNC_EVENT_REQUESTS - 1,
    // One slot, read-only.
    firmwareUpdates: 0b11,
    // SMART by namespace; offsets and long lengths.
    logPageAttributes: 0b101,
    lastErrorLogEntry: ERROR_LOG_ENTRIES - 1,
    warningKelvin: WARNING_KELVIN,
    criticalKelvin: CRITICAL_KELVIN,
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
  const { nguid, eui64 } = namespaceIds(state);
  const page = identifyNamespace.encode({
    sizeBlocks: blocks,
    capacityBlocks: blocks,
    usedBlocks: blocks,
    lastFormat: BLOCK_FORMATS_BYTES.length - 1,
    currentFormat: BLOCK_FORMATS_BYTES.indexOf(state.blockBytes),
    // Deallocated blocks read as zeros, and Write Zeroes deallocates.
    deallocateFeatures: 0b1001,
    capacityBytes: state.board.capacityBytes,
    enduranceGroup: ENDURANCE_GROUP_ID,
    format0BlockExponent: Math.log2(BLOCK_FORMATS_BYTES[0]),
    format1BlockExponent: Math.log2(BLOCK_FORMATS_BYTES[1]),
  });
  nguid.copy(page, NGUID_AT);
  eui64.copy(page, EUI64_AT);
  return page;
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
      return namespaceId === NAMESPACE_ID ? descriptorPage(state) : Status.invalidNamespace;
    default:
      return Status.invalidField;
  }
}
