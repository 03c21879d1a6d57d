// Numbers from the NVM Express base specification, revision 1.4.

export const enum AdminOpcode {
  deleteSubmissionQueue = 0x00,
  createSubmissionQueue = 0x01,
  getLogPage = 0x02,
  deleteCompletionQueue = 0x04,
  createCompletionQueue = 0x05,
  identify = 0x06,
  abort = 0x08,
  setFeatures = 0x09,
  getFeatures = 0x0a,
  asyncEventRequest = 0x0c,
  keepAlive = 0x18,
  directiveSend = 0x19,
  directiveReceive = 0x1a,
  fabrics = 0x7f,
  format = 0x80,
}

export const enum IoOpcode {
  flush = 0x00,
  write = 0x01,
  read = 0x02,
  compare = 0x05,
  writeZeroes = 0x08,
  datasetManagement = 0x09,
  managementReceive = 0x12,
  managementSend = 0x1d,
}

/** The status code type in the high byte, and the status code in the low one. */
export const enum Status {
  success = 0x000,
  invalidOpcode = 0x001,
  invalidField = 0x002,
  commandIdConflict = 0x003,
  dataTransferError = 0x004,
  invalidNamespace = 0x00b,
  commandSequenceError = 0x00c,
  sglLengthInvalid = 0x00f,
  sglTypeInvalid = 0x011,
  prpOffsetInvalid = 0x013,
  transientTransportError = 0x022,
  placementDisabled = 0x029,
  lbaOutOfRange = 0x080,
  completionQueueInvalid = 0x100,
  invalidQueueId = 0x101,
  invalidQueueSize = 0x102,
  asyncEventLimitExceeded = 0x105,
  invalidInterruptVector = 0x108,
  invalidLogPage = 0x109,
  invalidFormat = 0x10a,
  invalidQueueDeletion = 0x10c,
  featureNotSaveable = 0x10d,
  featureNotChangeable = 0x10e,
  featureNotNamespaceSpecific = 0x10f,
  streamAllocationFailed = 0x17f,
  // From 180h on, a code's meaning depends on the command.
  writeToReadOnlyRange = 0x182,
  writeFault = 0x280,
  unrecoveredRead = 0x281,
  compareFailure = 0x285,
  internalPathError = 0x300,
}

export const enum Register {
  capabilitiesLow = 0x00,
  capabilitiesHigh = 0x04,
  version = 0x08,
  configuration = 0x14,
  status = 0x1c,
  adminQueueSizes = 0x24,
  adminSubmissionLow = 0x28,
  adminSubmissionHigh = 0x2c,
  adminCompletionLow = 0x30,
  adminCompletionHigh = 0x34,
  /** Each queue has two: its submission tail, then its completion head. */
  doorbells = 0x1000,
}

export const enum Configuration {
  enable = 1,
  /** AMS, in bits 13:11, is 1. */
  weightedRoundRobin = 1 << 11,
  shutdownMask = 3 << 14,
  /** 64-byte submission entries and 16-byte completions. */
  entrySizes = (6 << 16) | (4 << 20),
}

/** In the low half of CAP. */
export const OFFERS_WEIGHTED_ROUND_ROBIN = 1 << 17;

/** In bits 2:1 of Create I/O Submission Queue's dword 11. */
export const enum QueueClass {
  urgent = 0,
  high = 1,
  medium = 2,
  low = 3,
}

export const enum ControllerStatus {
  ready = 1,
  fatal = 2,
  shuttingDown = 1 << 2,
  shutDown = 2 << 2,
}

export const enum IdentifyKind {
  namespace = 0,
  controller = 1,
  activeNamespaces = 2,
  namespaceDescriptors = 3,
}

export const enum Feature {
  arbitration = 0x01,
  powerManagement = 0x02,
  temperatureThreshold = 0x04,
  errorRecovery = 0x05,
  volatileWriteCache = 0x06,
  numberOfQueues = 0x07,
  interruptCoalescing = 0x08,
  interruptVector = 0x09,
  writeAtomicity = 0x0a,
  asyncEvents = 0x0b,
  keepAliveTimer = 0x0f,
  flexiblePlacement = 0x1d,
  placementEvents = 0x1e,
  /** Ours. Dword 11 is the stream, 12 its read p99.9 in µs, and 13 the most data that it holds, in MiB. */
  readTarget = 0xc0,
}

/** In Set Features' dword 10. */
export const SAVE_FEATURE = 1 << 31;

/** In bits 10:8 of Get Features' dword 10. */
export const enum FeatureSelect {
  current = 0,
  saved = 2,
  capabilities = 3,
}

export const enum FeatureCapability {
  saveable = 1 << 0,
  perNamespace = 1 << 1,
  changeable = 1 << 2,
}

/** In bits 23:20 of a write's dword 12, with its stream or placement id in the top half of dword 13. */
export const enum Directive {
  identify = 0,
  streams = 1,
  placement = 2,
}

export const enum LogId {
  errors = 0x01,
  smart = 0x02,
  firmwareSlots = 0x03,
  enduranceGroup = 0x09,
  placementConfigurations = 0x20,
  placementHandles = 0x21,
  placementStatistics = 0x22,
  placementEvents = 0x23,
  discovery = 0x70,
  ocpSmart = 0xc0,
  counters = 0xd0,
  errorSteps = 0xd1,
}

export const VERSION_1_4 = 0x00010400;
export const NAMESPACE_ID = 1;
export const ENDURANCE_GROUP_ID = 1;
/** FFFFFFFFh. Dwords are held signed, which V8 never has to box. */
export const ALL_NAMESPACES = -1;
export const MEMORY_PAGE_BYTES = 4096;
export const MAX_QUEUE_ENTRIES = 65536;

/** In dword 12 of a read or write. */
export const FORCE_UNIT_ACCESS = 1 << 30;
/** In dword 11 of Dataset Management. */
export const DEALLOCATE = 1 << 2;
export const DATASET_RANGE_BYTES = 16;

/** Logical block sizes, by format number. */
export const BLOCK_FORMATS_BYTES: readonly number[] = [512, 4096];
