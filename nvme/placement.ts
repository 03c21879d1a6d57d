import { Structure } from "./structure";

// The Streams directive of NVMe 1.4, and Flexible Data Placement (TP 4146).

export const streamParameters = new Structure(32, {
  maxStreams: { at: 0, bytes: 2 },
  available: { at: 2, bytes: 2 },
  openInSubsystem: { at: 4, bytes: 2 },
  writeBlocks: { at: 16, bytes: 4 },
  /** In units of `writeBlocks`. */
  granularity: { at: 20, bytes: 2 },
  allocated: { at: 22, bytes: 2 },
  openInNamespace: { at: 24, bytes: 2 },
});

/** Log 20h. A `placementConfiguration` for each follows. */
export const placementConfigurations = new Structure(16, {
  lastConfiguration: { at: 0, bytes: 2 },
  logBytes: { at: 4, bytes: 4 },
});

/** Four bytes for each reclaim unit handle follow, padded to eight. */
export const placementConfiguration = new Structure(64, {
  descriptorBytes: { at: 0, bytes: 2 },
  attributes: { at: 2, bytes: 1 },
  reclaimGroups: { at: 4, bytes: 4 },
  handles: { at: 8, bytes: 2 },
  lastPlacementId: { at: 10, bytes: 2 },
  namespaces: { at: 12, bytes: 4 },
  reclaimUnitBytes: { at: 16, bytes: 8 },
});

/** Log 22h. */
export const placementStatistics = new Structure(64, {
  hostBytes: { at: 0, bytes: 16 },
  mediaBytes: { at: 16, bytes: 16 },
  erasedBytes: { at: 32, bytes: 16 },
});

/** In log 20h, a reclaim unit handle's type. */
export const HANDLE_TYPES = { initial: 1, persistent: 2 } as const;
export type Isolation = keyof typeof HANDLE_TYPES;

/** The drive's configurations by index, and the isolation that all of each one's handles have. */
export const ISOLATIONS: readonly Isolation[] = ["persistent", "initial"];

/** The one operation of I/O Management Receive, and of Send: the handles' status, and their update. */
export const HANDLE_OPERATION = 1;

/** A `handleStatus` for each follows. */
export const handleStatusHeader = new Structure(16, { handles: { at: 14, bytes: 2 } });

export const handleStatus = new Structure(32, {
  placementId: { at: 0, bytes: 2 },
  handle: { at: 2, bytes: 2 },
  writableBlocks: { at: 8, bytes: 8 },
});

/** The controller's own have bit 7 set. */
export const enum PlacementEvent {
  unitNotFullyWritten = 0x00,
  timeLimitExceeded = 0x01,
  resetModifiedHandles = 0x02,
  invalidPlacementId = 0x03,
  mediaReallocated = 0x80,
  handleImplicitlyModified = 0x81,
}

export const PLACEMENT_EVENT_LOG_BYTES = 4096;

/** Log 23h has their count in a header of the same size, and then the events, oldest first. */
export const placementEvent = new Structure(64, {
  type: { at: 0, bytes: 1 },
  /** Which are valid: 1 the placement id, 2 the namespace, 4 the reclaim group and handle. */
  flags: { at: 1, bytes: 1 },
  placementId: { at: 2, bytes: 2 },
  timestampMs: { at: 4, bytes: 6 },
  namespaceId: { at: 12, bytes: 4 },
  /** Only for reallocated media. */
  movedBlocks: { at: 18, bytes: 2 },
  handle: { at: 34, bytes: 1 },
});
