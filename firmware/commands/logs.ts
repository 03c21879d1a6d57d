import { LogId } from "../../nvme/constants";
import { encodeErrorStepLog } from "../../nvme/error-step-log";
import {
  DATA_UNIT_BYTES,
  encodeCounterLog,
  enduranceGroupLog,
  firmwareSlotLog,
  OCP_GUID,
  OCP_GUID_AT,
  ocpSmartLog,
  smartLog,
  CriticalWarning,
} from "../../nvme/log-pages";
import { NS_PER_SECOND } from "../../sim/units";
import { PROGRAM_CAUSES } from "../counters";
import type { DriveState } from "./drive-state";
import {
  placementConfigurationsLog,
  placementEventsLog,
  placementHandlesLog,
  placementStatisticsLog,
} from "./fdp-logs";
import { FIRMWARE_REVISION } from "./identity";

const SPARE_THRESHOLD_PERCENT = 10;
const OCP_LOG_VERSION = 3;

/** What SMART and the endurance group's log both tell, as the one group is the whole drive. */
interface Wear {
  readonly criticalWarning: number;
  readonly availableSparePercent: number;
  readonly spareThresholdPercent: number;
  readonly usedPercent: number;
  readonly readCommands: number;
  readonly writeCommands: number;
  readonly mediaErrors: number;
  readonly errorLogEntries: number;
}

function ratedErasesOf({ board }: DriveState): number {
  return board.geometry.blocks * board.settings["flash.endurance"];
}

function wearOf(state: DriveState): Wear {
  const { lifetime, reserve, health } = state.ftl.parts;
  const { readCommands, writeCommands, unrecoveredReads } = lifetime.now;
  const availableSparePercent = Math.ceil(100 * reserve.spareShare);
  return {
    criticalWarning:
      (availableSparePercent < SPARE_THRESHOLD_PERCENT ? CriticalWarning.spareIsLow : 0) |
      (health.isReadOnly ? CriticalWarning.readOnly : 0),
    availableSparePercent,
    spareThresholdPercent: SPARE_THRESHOLD_PERCENT,
    usedPercent: (100 * state.board.cells.totals.erases) / ratedErasesOf(state),
    readCommands,
    writeCommands,
    mediaErrors: unrecoveredReads,
    errorLogEntries: state.errors.count,
  };
}

function smart(state: DriveState): Buffer {
  const { board, ftl, thermometer } = state;
  const { hostReadBytes, hostWrittenBytes, powerCycles, unsafeShutdowns } = ftl.parts.lifetime.now;
  const wear = wearOf(state);
  const [warningMinutes, criticalMinutes] = thermometer.hotMinutes;
  return smartLog.encode({
    ...wear,
    criticalWarning:
      wear.criticalWarning | (thermometer.isPastThreshold ? CriticalWarning.temperature : 0),
    enduranceGroupWarning: wear.criticalWarning,
    temperatureKelvin: thermometer.kelvin,
    dataUnitsRead: Math.ceil(hostReadBytes / DATA_UNIT_BYTES),
    dataUnitsWritten: Math.ceil(hostWrittenBytes / DATA_UNIT_BYTES),
    powerCycles,
    powerOnHours: board.clock.nowNs / NS_PER_SECOND / 3600,
    unsafeShutdowns,
    warningMinutes,
    criticalMinutes,
  });
}

function enduranceGroup(state: DriveState): Buffer {
  const { geometry, cells, capacityBytes } = state.board;
  const { hostReadBytes, hostWrittenBytes } = state.ftl.parts.lifetime.now;
  const gigabytes = (bytes: number): number => Math.ceil(bytes / 1e9);
  return enduranceGroupLog.encode({
    ...wearOf(state),
    enduranceGigabytes: gigabytes(ratedErasesOf(state) * geometry.blockBytes),
    readGigabytes: gigabytes(hostReadBytes),
    writtenGigabytes: gigabytes(hostWrittenBytes),
    mediaWrittenGigabytes: gigabytes(cells.totals.programs * geometry.pageBytes),
    capacityBytes,
  });
}

function ocpSmart({ board, ftl }: DriveState): Buffer {
  const { ledger, layout, reserve, lifetime } = ftl.parts;
  const { pagesRebuilt, unrecoveredReads, softDecodes, refreshes } = lifetime.now;
  const freeGroups = ftl.placement.lanes.reduce((sum, lane) => sum + lane.free.count, 0);
  const page = ocpSmartLog.encode({
    mediaWrittenBytes: board.cells.totals.programs * layout.pageBytes,
    mediaReadBytes: board.cells.totals.reads * layout.pageBytes,
    badUserBlocks: layout.replacements.size,
    goodUserBlocksPercent: 100 * (1 - layout.replacements.size / board.geometry.blocks),
    badSystemBlocks: reserve.retired.size,
    goodSystemBlocksPercent: 100 * (1 - reserve.retired.size / board.geometry.reserveBlocks),
    parityRecoveries: pagesRebuilt,
    uncorrectableReads: unrecoveredReads,
    softDecodes,
    refreshedBlocks: refreshes * layout.members.count,
    maxEraseCount: ledger.eraseCounts.reduce((most, count) => Math.max(most, count)),
    minEraseCount: ledger.eraseCounts.reduce((least, count) => Math.min(least, count)),
    freeBlocksPercent: (100 * freeGroups) / layout.groups,
    version: OCP_LOG_VERSION,
  });
  OCP_GUID.copy(page, OCP_GUID_AT);
  return page;
}

function vendorCounters({ board, counters, vendor, ftl }: DriveState): Buffer {
  const rows: Record<string, number> = {
    "flash.reads": board.cells.totals.reads,
    "flash.programs": board.cells.totals.programs,
    "flash.erases": board.cells.totals.erases,
    "dies.availableNs": board.dies.length * board.clock.nowNs,
    "dies.busyNs": board.dies.reduce((sum, die) => sum + die.busyUntilNowNs, 0),
  };
  PROGRAM_CAUSES.forEach((cause, index) => {
    rows[`programsBy.${cause}`] = counters.programsByCause[index];
  });
  for (const [name, job] of board.cores.jobs) rows[`coreNs.${name}`] = job.busyNs;
  for (const [name, total] of Object.entries(counters.totals)) rows[`firmware.${name}`] = total;
  for (let stream = 0; stream < ftl.parts.layout.streams; stream++) {
    rows[`stream.${stream}.hostPrograms`] = counters.hostProgramsByStream[stream];
    rows[`stream.${stream}.movedPrograms`] = counters.movedProgramsByStream[stream];
  }
  for (const [index, ofClass] of counters.byClass.entries()) {
    for (const [name, total] of Object.entries(ofClass)) rows[`class.${index}.${name}`] = total;
  }
  for (const [name, total] of Object.entries(vendor.readCounters?.() ?? {}))
    rows[`custom.${name}`] = total;
  return encodeCounterLog(rows);
}

const builders = new Map<number, (state: DriveState, specific: number) => Buffer | undefined>([
  [LogId.errors, (state) => state.errors.encode()],
  [LogId.smart, smart],
  [
    LogId.firmwareSlots,
    () => firmwareSlotLog.encode({ activeSlot: 1, slot1Revision: FIRMWARE_REVISION }),
  ],
  [LogId.enduranceGroup, enduranceGroup],
  [LogId.placementConfigurations, placementConfigurationsLog],
  [LogId.placementHandles, placementHandlesLog],
  [LogId.placementStatistics, placementStatisticsLog],
  [LogId.placementEvents, placementEventsLog],
  [LogId.ocpSmart, ocpSmart],
  [LogId.counters, vendorCounters],
  [
    LogId.errorSteps,
    ({ errorPipeline: errors }) =>
      errors && encodeErrorStepLog({ names: errors.stepNames, counts: errors.counts }),
  ],
]);

/** Undefined for a page that this drive lacks. `specific` is the command's field for the log's own use. */
export function buildLogPage(state: DriveState, logId: number, specific = 0): Buffer | undefined {
  const own = state.vendor.logPages?.find(({ id }) => id === logId);
  return own === undefined ? builders.get(logId)?.(state, specific) : Buffer.from(own.read());
}
