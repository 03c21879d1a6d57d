// What fio writes: the I/O logs of write_iolog, and the logs of write_lat_log and its kin.
import { InputError, printable } from "../../sim/errors";
import { Op } from "../workloads/workload";
import { LETTERS, RowKind, type TraceFormat, units, wordReader } from "./format";
import { FieldKind, type RowScanner } from "./row-scanner";
import { isWholeSectors, type Sample } from "./units";

const actionIn = wordReader([
  ...LETTERS.slice(2),
  ["trim", Op.trim],
  ["sync", Op.flush],
  ["datasync", Op.flush],
  ["wait", RowKind.other],
]);
const fileActionIn = wordReader(["add", "open", "close"].map((word) => [word, RowKind.other]));

/** Version 3 puts a time in front. A file's name may hold spaces, so the rest counts from the end. */
export function iolog(version: 2 | 3): TraceFormat {
  const hasTime = version === 3;
  return {
    name: `iolog${version}`,
    layout: `${hasTime ? "time, " : ""}file, action, offset, length`,
    columns: {
      time: hasTime ? 0 : undefined,
      device: hasTime ? 1 : 0,
      op: -3,
      offset: -2,
      size: -1,
    },
    kindOf: (row) => {
      if (row.fieldCount < version || (hasTime && !row.isNumber(0))) return RowKind.malformed;
      if (!row.isNumber(row.fieldCount - 1)) return fileActionIn(row, row.fieldCount - 1);
      return row.fieldCount < version + 2 ? RowKind.malformed : actionIn(row, row.fieldCount - 3);
    },
    usualUnits: units("us", "bytes"),
    isSure: true,
  };
}

const LOG = { time: 0, value: 1, op: 2, size: 3, offset: 4, priority: 5, issueTime: 6 };
const DIRECTIONS = [Op.read, Op.write, Op.trim];

const isPriority = (row: RowScanner, field: number): boolean =>
  row.kinds[field] === FieldKind.hex || (row.isWhole(field) && row.values[field] <= 1);

const latencyLogRows: TraceFormat = {
  name: "fio-log",
  layout: "time, latency, direction, size, offset, priority, issue time",
  columns: { time: LOG.time, op: LOG.op, size: LOG.size, offset: LOG.offset },
  kindOf: (row) => {
    const fits =
      row.fieldCount > LOG.size &&
      row.fieldCount <= LOG.issueTime + 1 &&
      row.isWhole(LOG.time) &&
      row.isWhole(LOG.op) &&
      row.values[LOG.op] < DIRECTIONS.length &&
      (row.fieldCount <= LOG.priority || isPriority(row, LOG.priority));
    return fits ? DIRECTIONS[row.values[LOG.op]] : RowKind.malformed;
  },
  usualUnits: units("ms", "bytes"),
  isSure: true,
};

function readingOf({ path, firstRow, offsets }: Sample): TraceFormat {
  const refuse = (cause: string): never => {
    throw new InputError(`${printable(path)}: it is a log of fio's ${cause}.`);
  };
  if (Number(firstRow[LOG.size]) === 0)
    refuse("with averages, and no single requests. Run fio with log_offset=1 and no log_avg_msec");
  // Of five columns the last is the priority, or in logs from before there was one, the offset.
  const lacksOffsets =
    firstRow.length <= LOG.priority &&
    (/^0x/i.test(firstRow[LOG.offset] ?? "") || offsets.every((offset) => offset <= 1));
  if (lacksOffsets) refuse("with no offsets. Run fio with log_offset=1, which adds them");
  const reading = {
    ...latencyLogRows,
    kindOf: (row: RowScanner) =>
      row.fieldCount === firstRow.length ? latencyLogRows.kindOf(row) : RowKind.malformed,
    completions: { latencyUnitNs: 1 },
  };
  const { columns } = reading;
  if (Number(firstRow[LOG.issueTime]) > 0)
    return {
      ...reading,
      columns: { ...columns, time: LOG.issueTime },
      usualUnits: units("ns", "bytes"),
    };
  // Only its name tells that a log's values are not the time from issue to completion.
  if (/_(bw|iops|slat)\.[^/\\]*$/.test(path)) return reading;
  return { ...reading, columns: { ...columns, latency: LOG.value } };
}

export const latencyLog: TraceFormat = {
  ...latencyLogRows,
  // ascii5, tencent and replayed have as many columns. fio puts a space after each comma.
  isMarked: (row) => {
    const [value, size] = [row.values[LOG.value], row.values[LOG.size]];
    const isReplayed = row.fieldCount > LOG.issueTime && row.values[LOG.issueTime] === size;
    const isSpaced = /^\d+(, \w+)+$/.test(row.lineText);
    if (!row.isWhole(LOG.value) || !row.isWhole(LOG.size) || !isWholeSectors(size)) return false;
    return isSpaced ? value > 0 || size === 0 : value >= 1000 && size > 0 && !isReplayed;
  },
  readingsOf: (sample) => [readingOf(sample)],
};
