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

/** Log 20h, with one configuration. Four bytes for each reclaim unit handle follow. */
export const placementConfigurations = new Structure(80, {
  logBytes: { at: 4, bytes: 4 },
  descriptorBytes: { at: 16, bytes: 2 },
  /** Bit 7 says that it is valid. */
  attributes: { at: 18, bytes: 1 },
  reclaimGroups: { at: 20, bytes: 4 },
  handles: { at: 24, bytes: 2 },
  lastPlacementId: { at: 26, bytes: 2 },
  namespaces: { at: 28, bytes: 4 },
  reclaimUnitBytes: { at: 32, bytes: 8 },
});

/** Log 22h. */
export const placementStatistics = new Structure(64, {
  hostBytes: { at: 0, bytes: 16 },
  mediaBytes: { at: 16, bytes: 16 },
  erasedBytes: { at: 32, bytes: 16 },
});
