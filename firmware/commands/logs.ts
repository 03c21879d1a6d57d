import { LogId } from "../../nvme/constants";
import { encodeErrorStepLog } from "../../nvme/error-step-log";
import {
  DATA_UNIT_BYTES,
  encodeCounterLog,
  firmwareSlotLog,
  OCP_GUID,
  OCP_GUID_AT,
  ocpSmartLog,
  smartLog,
  CriticalWarning,
} from "../../nvme/log-pages";
import { NS_PER_SECOND } from "../../sim/units";
import { PROGRAM_CAUSES } from "../counters";
import {
  placementConfigurationsLog,
  placementHandlesLog,
  placementStatisticsLog,
} from "./directives";
import type { DriveState } from "./drive-state";
import { FIRMWARE_REVISION } from "./identity";

const SPARE_THRESHOLD_PERCENT = 10;
const OCP_LOG_VERSION = 3;

function smart({ board, ftl, errors }: DriveState): Buffer {
  const { lifetime, reserve, health } = ftl.parts;
  const {
    hostReadBytes,
    hostWrittenBytes,
    readCommands,
    writeCommands,
    powerCycles,
    unsafeShutdowns,
    unrecoveredReads,
  } = lifetime.now;
  const ratedErases = board.geometry.blocks * board.settings["flash.endurance"];
  const availableSparePercent = Math.ceil(100 * reserve.spareShare);
  return smartLog.encode({
    criticalWarning:
      (availableSparePercent < SPARE_THRESHOLD_PERCENT ? CriticalWarning.spareIsLow : 0) |
      (health.isReadOnly ? CriticalWarning.readOnly : 0),
    temperatureKelvin: 273 + board.settings["flash.temperature"],
    availableSparePercent,
    spareThresholdPercent: SPARE_THRESHOLD_PERCENT,
    usedPercent: (100 * board.cells.totals.erases) / ratedErases,
    dataUnitsRead: Math.ceil(hostReadBytes / DATA_UNIT_BYTES),
    dataUnitsWritten: Math.ceil(hostWrittenBytes / DATA_UNIT_BYTES),
    readCommands,
    writeCommands,
    powerCycles,
    powerOnHours: board.clock.nowNs / NS_PER_SECOND / 3600,
    unsafeShutdowns,
    mediaErrors: unrecoveredReads,
    errorLogEntries: errors.count,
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

const builders = new Map<number, (state: DriveState) => Buffer | undefined>([
  [LogId.errors, (state) => state.errors.encode()],
  [LogId.smart, smart],
  [
    LogId.firmwareSlots,
    () => firmwareSlotLog.encode({ activeSlot: 1, slot1Revision: FIRMWARE_REVISION }),
  ],
  [LogId.placementConfigurations, placementConfigurationsLog],
  [LogId.placementHandles, placementHandlesLog],
  [LogId.placementStatistics, placementStatisticsLog],
  [LogId.ocpSmart, ocpSmart],
  [LogId.counters, vendorCounters],
  [
    LogId.errorSteps,
    ({ ftl: { errors } }) =>
      errors && encodeErrorStepLog({ names: errors.stepNames, counts: errors.counts }),
  ],
]);

/** Undefined for a page that this drive lacks. */
export function buildLogPage(state: DriveState, logId: number): Buffer | undefined {
  const own = state.vendor.logPages?.find(({ id }) => id === logId);
  return own === undefined ? builders.get(logId)?.(state) : Buffer.from(own.read());
}
