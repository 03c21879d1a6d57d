import { DOUBLE_ZERO } from "../sim/numbers";
import { MAX_STREAMS } from "./ftl/stream-policy";

/** Why a page was programmed. The index is in the page's label, so the order is fixed, and 7 is taken. */
export const PROGRAM_CAUSES = [
  "host",
  "gc",
  "wear",
  "refresh",
  "metadata",
  "parity",
  "fold",
] as const;
export type ProgramCause = (typeof PROGRAM_CAUSES)[number];

/** Those of data that is moved, and not new. */
export const MOVING_CAUSES: readonly ProgramCause[] = ["gc", "wear", "refresh", "fold"];

export class ClassCounters {
  chunks = 0;
  bytesIn = DOUBLE_ZERO;
  bytesOut = DOUBLE_ZERO;
  /** Kept from the codec. */
  bypassed = 0;
  /** Sent to the codec in vain, and stored raw. */
  mispredicted = 0;
}

/** What the firmware has done since the drive was made. The host reads it through log pages. */
export class Counters {
  readonly programsByCause = new Float64Array(PROGRAM_CAUSES.length);
  /** Pages of new data and of moved data, by stream. */
  readonly hostProgramsByStream = new Float64Array(MAX_STREAMS);
  readonly movedProgramsByStream = new Float64Array(MAX_STREAMS);
  readonly byClass: ClassCounters[] = [];

  readonly totals = {
    commandsFetched: 0,
    commandsCompleted: 0,
    readCommands: 0,
    writeCommands: 0,
    hostReadBytes: DOUBLE_ZERO,
    hostWrittenBytes: DOUBLE_ZERO,
    bufferHits: 0,
    bufferStalls: 0,
    cacheHits: 0,
    readModifyWrites: 0,
    chunksCompressed: 0,
    chunksStoredRaw: 0,
    zeroChunks: 0,
    extentsStored: 0,
    chunksInExtents: 0,
    extentsRepacked: 0,
    dictionariesStored: 0,
    dictionariesDropped: 0,
    dictionaryBytes: 0,
    plainBytes: DOUBLE_ZERO,
    storedBytes: DOUBLE_ZERO,
    paddingBytes: DOUBLE_ZERO,
    mapHits: 0,
    mapMisses: 0,
    mapWritebacks: 0,
    checkpoints: 0,
    checkpointPages: 0,
    groupsCollected: 0,
    urgentCollections: 0,
    wearMoves: 0,
    refreshes: 0,
    softDecodes: 0,
    pagesRebuilt: 0,
    pagesLost: 0,
    chunksLost: 0,
    unreadSectors: 0,
    unrecoveredReads: 0,
    copybacks: 0,
    throttledCommands: 0,
    multiPlaneCommands: 0,
    suspensions: 0,
    streamConflicts: 0,
    chipMoves: 0,
    /** Pages of the host's data, without their parity. */
    slcPrograms: 0,
    groupsFolded: 0,
    forcedFolds: 0,
    commandsFailed: 0,
    /** Part of `hostReadBytes`, of which the bit error rate is a share. */
    failedReadBytes: DOUBLE_ZERO,
  };
}
