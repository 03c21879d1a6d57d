import { Structure } from "./structure";

export const errorLogEntry = new Structure(64, {
  errorCount: { at: 0, bytes: 8 },
  submissionQueueId: { at: 8, bytes: 2 },
  commandId: { at: 10, bytes: 2 },
  /** The status, shifted left past the phase bit. */
  statusField: { at: 12, bytes: 2 },
  parameterLocation: { at: 14, bytes: 2 },
  block: { at: 16, bytes: 8 },
  namespaceId: { at: 24, bytes: 4 },
});

export const DATA_UNIT_BYTES = 1000 * 512;

/** Bits of `criticalWarning`. */
export const CriticalWarning = {
  spareIsLow: 1 << 0,
  temperature: 1 << 1,
  readOnly: 1 << 3,
} as const;

export const smartLog = new Structure(512, {
  criticalWarning: { at: 0, bytes: 1 },
  temperatureKelvin: { at: 1, bytes: 2 },
  availableSparePercent: { at: 3, bytes: 1 },
  spareThresholdPercent: { at: 4, bytes: 1 },
  usedPercent: { at: 5, bytes: 1 },
  enduranceGroupWarning: { at: 6, bytes: 1 },
  dataUnitsRead: { at: 32, bytes: 16 },
  dataUnitsWritten: { at: 48, bytes: 16 },
  readCommands: { at: 64, bytes: 16 },
  writeCommands: { at: 80, bytes: 16 },
  powerCycles: { at: 112, bytes: 16 },
  powerOnHours: { at: 128, bytes: 16 },
  unsafeShutdowns: { at: 144, bytes: 16 },
  mediaErrors: { at: 160, bytes: 16 },
  errorLogEntries: { at: 176, bytes: 16 },
  warningMinutes: { at: 192, bytes: 4 },
  criticalMinutes: { at: 196, bytes: 4 },
});

/** Log 09h. Its gigabytes are 10^9 bytes, rounded up. */
export const enduranceGroupLog = new Structure(512, {
  criticalWarning: { at: 0, bytes: 1 },
  availableSparePercent: { at: 3, bytes: 1 },
  spareThresholdPercent: { at: 4, bytes: 1 },
  usedPercent: { at: 5, bytes: 1 },
  /** What may be written in its life, at a write amplification of 1. */
  enduranceGigabytes: { at: 32, bytes: 16 },
  readGigabytes: { at: 48, bytes: 16 },
  writtenGigabytes: { at: 64, bytes: 16 },
  mediaWrittenGigabytes: { at: 80, bytes: 16 },
  readCommands: { at: 96, bytes: 16 },
  writeCommands: { at: 112, bytes: 16 },
  mediaErrors: { at: 128, bytes: 16 },
  errorLogEntries: { at: 144, bytes: 16 },
  capacityBytes: { at: 160, bytes: 16 },
});

export const firmwareSlotLog = new Structure(512, {
  activeSlot: { at: 0, bytes: 1 },
  slot1Revision: { at: 8, bytes: 8, padding: " " },
});

/** Log C0h of the OCP datacenter SSD specification. */
export const ocpSmartLog = new Structure(512, {
  mediaWrittenBytes: { at: 0, bytes: 16 },
  mediaReadBytes: { at: 16, bytes: 16 },
  badUserBlocks: { at: 32, bytes: 6 },
  goodUserBlocksPercent: { at: 38, bytes: 2 },
  badSystemBlocks: { at: 40, bytes: 6 },
  goodSystemBlocksPercent: { at: 46, bytes: 2 },
  parityRecoveries: { at: 48, bytes: 8 },
  uncorrectableReads: { at: 56, bytes: 8 },
  softDecodes: { at: 64, bytes: 8 },
  refreshedBlocks: { at: 81, bytes: 7 },
  maxEraseCount: { at: 88, bytes: 4 },
  minEraseCount: { at: 92, bytes: 4 },
  freeBlocksPercent: { at: 120, bytes: 1 },
  version: { at: 494, bytes: 2 },
});

export const OCP_GUID_AT = 496;
export const OCP_GUID = Buffer.from("afd514c97c6f4f9ca4f2bfea2810afc5", "hex").reverse();

const COUNTER_LOG_FORMAT = 1;

const counterHeader = new Structure(64, {
  format: { at: 0, bytes: 2 },
  count: { at: 2, bytes: 2 },
});

const counterRow = new Structure(64, {
  name: { at: 0, bytes: 56, padding: "\0" },
  value: { at: 56, bytes: 8 },
});

/** Our vendor page. Each row carries its name, so new counters never move old ones. */
export function encodeCounterLog(counters: Readonly<Record<string, number>>): Buffer {
  const rows = Object.entries(counters).map(([name, value]) => counterRow.encode({ name, value }));
  const header = counterHeader.encode({ format: COUNTER_LOG_FORMAT, count: rows.length });
  return Buffer.concat([header, ...rows]);
}

export function decodeCounterLog(page: Buffer): Record<string, number> {
  const counters: Record<string, number> = {};
  const { count } = counterHeader.decode(page);
  for (let row = 0; row < count; row++) {
    const start = counterHeader.bytes + row * counterRow.bytes;
    const { name, value } = counterRow.decode(page.subarray(start));
    counters[name] = value;
  }
  return counters;
}
