import { iolog, latencyLog } from "./fio-logs";
import {
  fieldAt,
  kindByFlags,
  LETTERS,
  ONE_READS,
  RowKind,
  startsWithFlush,
  tableFormat,
  type TraceFormat,
  units,
  ZERO_READS,
} from "./format";
import { blkparse, ftrace } from "./kernel-events";
import { FieldKind } from "./row-scanner";
import { biosnoop } from "./snoops";
import { type AddressUnit, isWholeSectors, type TimeUnit } from "./units";

/** A clock that counts whole ticks writes no fractions, so times that have them are in some other unit. */
function countingWhole(timeUnit: TimeUnit, addressUnit: AddressUnit): TraceFormat["usualUnits"] {
  return ({ times }) => units(times.every(Number.isInteger) ? timeUnit : undefined, addressUnit)();
}

const systorTable = tableFormat({
  name: "systor",
  layout: "time, response time, R or W, LUN, offset, size",
  fields: [6, 6],
  columns: { time: 0, op: 2, device: 3, offset: 4, size: 5 },
  words: LETTERS,
  usualUnits: units("s", "bytes"),
});

/** The published files have rows with no type. */
const systor: TraceFormat = {
  ...systorTable,
  kindOf: (row) =>
    row.fieldCount === 6 && row.kinds[2] === FieldKind.empty
      ? RowKind.other
      : systorTable.kindOf(row),
};

const ANDROID = { device: -5, op: -4, offset: -3, size: -2, time: -1 };

/** The Mobile Block I/O Traces. A process's name may hold commas, so the rest counts from the end. */
export const android: TraceFormat = {
  name: "android",
  layout: "process, device, R or W, sector, count, time",
  columns: ANDROID,
  kindOf: (row) =>
    row.fieldCount < 6 ? RowKind.malformed : kindByFlags(row, fieldAt(row, ANDROID.op), true),
  flushesFirst: (row) => startsWithFlush(row, fieldAt(row, ANDROID.op)),
  usualUnits: units("s", "sectors"),
  isSure: true,
  // Too many tables have this shape, so it takes its header.
  isMarked: () => false,
};

export const FORMATS: readonly TraceFormat[] = [
  tableFormat({
    name: "msr",
    layout: "time, host, disk, Read or Write, offset, size, response time",
    fields: [6, 7],
    columns: { time: 0, device: 2, op: 3, offset: 4, size: 5 },
    words: LETTERS,
    usualUnits: countingWhole("100ns", "bytes"),
  }),
  tableFormat({
    name: "msr4",
    layout: "time, Read or Write, offset, size",
    fields: [4, 4],
    columns: { time: 0, op: 1, offset: 2, size: 3 },
    words: LETTERS.slice(2),
    usualUnits: units(undefined, "bytes"),
  }),
  tableFormat({
    name: "ascii5",
    layout: "time, device, offset, size, 1 for a read or 0 for a write",
    fields: [5, 5],
    columns: { time: 0, device: 1, offset: 2, size: 3, op: 4 },
    words: ONE_READS,
    // Only the millisecond dialects write fractions, and only they ever count in bytes.
    usualUnits: ({ timePlaces, offsets, sizes }) => {
      const isInBytes = timePlaces > 0 && [...offsets, ...sizes].every(isWholeSectors);
      return units(timePlaces > 0 ? "ms" : "ns", isInBytes ? "bytes" : "sectors")();
    },
  }),
  tableFormat({
    name: "spc",
    layout: "unit, sector, size, R or W, time",
    fields: [5, 12],
    columns: { device: 0, offset: 1, size: 2, op: 3, time: 4 },
    words: LETTERS.slice(0, 2),
    usualUnits: units("s", "sectors", "bytes"),
  }),
  tableFormat({
    name: "fiu",
    layout: "time, process id, process, sector, count, R or W, major, minor, hash",
    fields: [9, 12],
    columns: { time: 0, offset: -6, size: -5, op: -4, device: -2 },
    words: LETTERS,
    usualUnits: units("ns", "sectors"),
  }),
  systor,
  tableFormat({
    name: "alibaba",
    layout: "device, R or W, offset, size, time",
    fields: [5, 5],
    columns: { device: 0, op: 1, offset: 2, size: 3, time: 4 },
    words: LETTERS,
    usualUnits: countingWhole("us", "bytes"),
  }),
  tableFormat({
    name: "tencent",
    layout: "time, sector, count, 0 for a read or 1 for a write, volume",
    fields: [5, 5],
    columns: { time: 0, offset: 1, size: 2, op: 3, device: 4 },
    words: ZERO_READS.slice(0, 2),
    usualUnits: units("s", "sectors"),
  }),
  tableFormat({
    name: "replayed",
    layout:
      "time, latency, 1 for a read or 0 for a write, size, offset, submit time, bytes returned",
    fields: [7, 7],
    columns: { time: 0, op: 2, size: 3, offset: 4 },
    words: ONE_READS.slice(0, 2),
    usualUnits: units("ms", "bytes"),
  }),
  android,
  blkparse,
  ftrace,
  biosnoop,
  latencyLog,
  iolog(3),
  iolog(2),
];
