import { Structure } from "./structure";

export const IDENTIFY_BYTES = 4096;
export const SUBSYSTEM_NQN = "nqn.2026-12.dev.nandlab:drive0";
/** A drive's identity, from which its serial number and its namespace's identifiers are made. */
export const IDENTITY_BYTES = 16;
/** In the namespace's page. */
export const NGUID_AT = 104;
export const EUI64_AT = 120;

export const identifyController = new Structure(IDENTIFY_BYTES, {
  serialNumber: { at: 4, bytes: 20, padding: " " },
  modelNumber: { at: 24, bytes: 40, padding: " " },
  firmwareRevision: { at: 64, bytes: 8, padding: " " },
  /** CMIC. Bit 1 says that the subsystem may have several controllers. */
  multiPath: { at: 76, bytes: 1 },
  /** MDTS: the largest transfer is this power of two times the memory page. */
  maxTransferExponent: { at: 77, bytes: 1 },
  controllerId: { at: 78, bytes: 2 },
  version: { at: 80, bytes: 4 },
  /** CTRATT. */
  attributes: { at: 96, bytes: 4 },
  controllerType: { at: 111, bytes: 1 },
  optionalAdminCommands: { at: 256, bytes: 2 },
  lastAsyncEventRequest: { at: 259, bytes: 1 },
  firmwareUpdates: { at: 260, bytes: 1 },
  logPageAttributes: { at: 261, bytes: 1 },
  lastErrorLogEntry: { at: 262, bytes: 1 },
  warningKelvin: { at: 266, bytes: 2 },
  criticalKelvin: { at: 268, bytes: 2 },
  capacityBytes: { at: 280, bytes: 16 },
  /** KAS, in tenths of a second. */
  keepAliveStep: { at: 320, bytes: 2 },
  lastEnduranceGroup: { at: 340, bytes: 2 },
  submissionEntrySizes: { at: 512, bytes: 1 },
  completionEntrySizes: { at: 513, bytes: 1 },
  maxCommands: { at: 514, bytes: 2 },
  namespaceCount: { at: 516, bytes: 4 },
  optionalIoCommands: { at: 520, bytes: 2 },
  volatileWriteCache: { at: 525, bytes: 1 },
  sglSupport: { at: 536, bytes: 4 },
  subsystemNqn: { at: 768, bytes: 256, padding: "\0" },
  /** IOCCSZ and IORCSZ, in units of 16 bytes. */
  commandCapsuleSize: { at: 1792, bytes: 4 },
  responseCapsuleSize: { at: 1796, bytes: 4 },
  maxSglDescriptors: { at: 1803, bytes: 1 },
});

/** Bits of `optionalIoCommands`. */
export const OptionalIo = {
  compare: 1 << 0,
  datasetManagement: 1 << 2,
  writeZeroes: 1 << 3,
  featureSelect: 1 << 4,
} as const;

export const identifyNamespace = new Structure(IDENTIFY_BYTES, {
  sizeBlocks: { at: 0, bytes: 8 },
  capacityBlocks: { at: 8, bytes: 8 },
  usedBlocks: { at: 16, bytes: 8 },
  lastFormat: { at: 25, bytes: 1 },
  currentFormat: { at: 26, bytes: 1 },
  /** NMIC: several controllers may have it at once. */
  isShared: { at: 30, bytes: 1 },
  deallocateFeatures: { at: 33, bytes: 1 },
  capacityBytes: { at: 48, bytes: 16 },
  enduranceGroup: { at: 102, bytes: 2 },
  format0BlockExponent: { at: 130, bytes: 1 },
  format1BlockExponent: { at: 134, bytes: 1 },
});
