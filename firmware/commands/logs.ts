import { LogId } from "../../nvme/constants";
import {
  DATA_UNIT_BYTES,
  encodeCounterLog,
  firmwareSlotLog,
  OCP_GUID,
  OCP_GUID_AT,
  ocpSmartLog,
  smartLog,
} from "../../nvme/log-pages";
import { NS_PER_SECOND } from "../../sim/units";
import { PROGRAM_CAUSES } from "../counters";
import type { DriveState } from "./drive-state";
import { FIRMWARE_REVISION } from "./identity";

/** Heat is not modelled: the drive is always at 30 °C. */
const TEMPERATURE_KELVIN = 303;
const OCP_LOG_VERSION = 3;

function smart({ board, counters, errors }: DriveState): Buffer {
  const { totals } = counters;
  const ratedErases = board.geometry.blocks * board.settings["flash.endurance"];
  return smartLog.encode({
    temperatureKelvin: TEMPERATURE_KELVIN,
    availableSparePercent: 100,
    spareThresholdPercent: 10,
    usedPercent: (100 * board.nand.erases) / ratedErases,
    dataUnitsRead: Math.ceil(totals.hostReadBytes / DATA_UNIT_BYTES),
    dataUnitsWritten: Math.ceil(totals.hostWrittenBytes / DATA_UNIT_BYTES),
    readCommands: totals.readCommands,
    writeCommands: totals.writeCommands,
    powerCycles: 1,
    powerOnHours: board.clock.nowNs / NS_PER_SECOND / 3600,
    errorLogEntries: errors.count,
  });
}

function ocpSmart({ board, ftl }: DriveState): Buffer {
  const { ledger, layout } = ftl.parts;
  const freeGroups = ftl.placement.lanes.reduce((sum, lane) => sum + lane.free.count, 0);
  const page = ocpSmartLog.encode({
    mediaWrittenBytes: board.nand.programs * layout.pageBytes,
    mediaReadBytes: board.nand.reads * layout.pageBytes,
    goodUserBlocksPercent: 100,
    goodSystemBlocksPercent: 100,
    maxEraseCount: ledger.eraseCounts.reduce((most, count) => Math.max(most, count)),
    minEraseCount: ledger.eraseCounts.reduce((least, count) => Math.min(least, count)),
    freeBlocksPercent: (100 * freeGroups) / layout.groups,
    version: OCP_LOG_VERSION,
  });
  OCP_GUID.copy(page, OCP_GUID_AT);
  return page;
}

function vendorCounters({ board, counters, vendor }: DriveState): Buffer {
  const rows: Record<string, number> = {
    "flash.reads": board.nand.reads,
    "flash.programs": board.nand.programs,
    "flash.erases": board.nand.erases,
  };
  PROGRAM_CAUSES.forEach((cause, index) => {
    rows[`programsBy.${cause}`] = counters.programsByCause[index];
  });
  for (const [name, job] of board.cores.jobs) rows[`coreNs.${name}`] = job.busyNs;
  for (const [name, total] of Object.entries(counters.totals)) rows[`firmware.${name}`] = total;
  for (const [index, ofClass] of counters.byClass.entries()) {
    for (const [name, total] of Object.entries(ofClass)) rows[`class.${index}.${name}`] = total;
  }
  for (const [name, total] of Object.entries(vendor.readCounters?.() ?? {}))
    rows[`custom.${name}`] = total;
  return encodeCounterLog(rows);
}

const builders = new Map<number, (state: DriveState) => Buffer>([
  [LogId.errors, (state) => state.errors.encode()],
  [LogId.smart, smart],
  [
    LogId.firmwareSlots,
    () => firmwareSlotLog.encode({ activeSlot: 1, slot1Revision: FIRMWARE_REVISION }),
  ],
  [LogId.ocpSmart, ocpSmart],
  [LogId.counters, vendorCounters],
]);

/** Undefined for a page that this drive lacks. */
export function buildLogPage(state: DriveState, logId: number): Buffer | undefined {
  const own = state.vendor.logPages?.find(({ id }) => id === logId);
  return own === undefined ? builders.get(logId)?.(state) : Buffer.from(own.read());
}
