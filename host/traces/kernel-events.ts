// Linux's block events as text: from blkparse, and from ftrace, trace-cmd and perf.
import { InputError } from "../../sim/errors";
import type { Op } from "../workloads/workload";
import { kindByFlags, RowKind, startsWithFlush, type TraceFormat, units } from "./format";
import { Derived, FieldKind, type RowScanner } from "./row-scanner";

const COLON = 0x3a;
const COMMA = 0x2c;

/** As in 259,0. */
function isDevice(row: RowScanner, field: number): boolean {
  const { bytes } = row.reader;
  let commas = 0;
  for (let at = row.starts[field]; at < row.ends[field]; at++) {
    if (bytes[at] === COMMA) commas++;
    else if (bytes[at] < 0x30 || bytes[at] > 0x39) return false;
  }
  return commas === 1;
}

/** Of an event whose flags are in `flags`, and are followed somewhere by "sector + count". */
function kindOfEvent(row: RowScanner, device: number, flags: number): Op | RowKind {
  if (flags >= row.fieldCount || !isDevice(row, device)) return RowKind.malformed;
  let plus = flags + 2;
  while (plus < row.fieldCount && !row.isWord(plus, "+")) plus++;
  const hasCount = plus + 1 < row.fieldCount;
  const hasExtent = hasCount && !(row.isNumber(plus + 1) && row.values[plus + 1] === 0);
  row.derive(Derived.device, device);
  row.derive(Derived.op, flags);
  if (hasCount) {
    row.derive(Derived.offset, plus - 1);
    row.derive(Derived.size, plus + 1);
  }
  return kindByFlags(row, flags, hasExtent);
}

const SHARED = {
  usualUnits: units("s", "sectors"),
  isSure: true,
  hasFineClock: true,
  flushesFirst: (row: RowScanner): boolean => startsWithFlush(row, Derived.op),
};
const COLUMNS = {
  device: Derived.device,
  op: Derived.op,
  offset: Derived.offset,
  size: Derived.size,
};

export function lesserEventNotice(wanted: string, used: string): string {
  return `It has no ${wanted} events, which are what reached the device, so its ${used} events are the requests.`;
}

function blkparseBy(action: string): TraceFormat {
  return {
    ...SHARED,
    name: "blkparse",
    layout: "device, CPU, sequence, time, process, action, RWBS, sector + count",
    columns: { ...COLUMNS, time: 3 },
    kindOf: (row) => {
      if (row.fieldCount < 7 || !row.isNumber(3) || !isDevice(row, 0)) return RowKind.malformed;
      const kind = row.isWord(5, action) ? kindOfEvent(row, 0, 6) : RowKind.other;
      return kind === RowKind.malformed ? RowKind.other : kind;
    },
    notices: action === "d" ? [] : [lesserEventNotice("D", action.toUpperCase())],
  };
}

/** Requests are the D events. A device without a queue, such as LVM's, has only Q. */
export const blkparse: TraceFormat = {
  ...blkparseBy("d"),
  readingsOf: () => ["d", "q"].map(blkparseBy),
};

/** The time follows the CPU in brackets, and any flags. A process's name before it may hold anything. */
function timeFieldOf(row: RowScanner): number {
  const { bytes } = row.reader;
  for (let field = 0; field + 1 < row.fieldCount; field++) {
    const end = row.ends[field];
    if (end < row.starts[field] + 2 || bytes[end - 1] !== COLON) continue;
    row.derive(Derived.time, field, 1);
    if (row.kinds[Derived.time] === FieldKind.decimal) return field;
    if (row.kinds[Derived.time] === FieldKind.integer && row.text(field + 1).includes("block_")) {
      throw new InputError(
        `${row.place}: the time is a count of ticks, whose length nandlab cannot know. Trace with a trace_clock such as local or mono.`,
      );
    }
  }
  return -1;
}

const STACK_FRAME = /^(=> |[\da-f]{4,16} )/i;
const ISSUE = "block_rq_issue";

function ftraceBy(event: string): TraceFormat {
  const label = `${event}:`;
  return {
    ...SHARED,
    name: "ftrace",
    layout: `process, CPU, time, ${ISSUE}, device, RWBS, sector + count`,
    columns: { ...COLUMNS, time: Derived.time },
    kindOf: (row) => {
      const time = timeFieldOf(row);
      if (time < 0) return STACK_FRAME.test(row.lineText) ? RowKind.other : RowKind.malformed;
      // ftrace's own blk tracer prints as blkparse does.
      if (event === ISSUE && isDevice(row, time + 1) && row.isWord(time + 2, "d"))
        return kindOfEvent(row, time + 1, time + 3);
      // perf may put a sample's period first.
      const name = row.isNumber(time + 1) ? time + 2 : time + 1;
      if (name >= row.fieldCount || !row.endsWith(name, label)) return RowKind.other;
      const kind = kindOfEvent(row, name + 1, name + 2);
      return kind === RowKind.other && !row.lineText.includes(" + ") ? RowKind.malformed : kind;
    },
    isMarked: (row) => timeFieldOf(row) >= 0 && /\[\d+\]|\bblock_\w+:/i.test(row.lineText),
    notices: event === ISSUE ? [] : [lesserEventNotice(ISSUE, event)],
  };
}

export const ftrace: TraceFormat = {
  ...ftraceBy(ISSUE),
  readingsOf: () =>
    [ISSUE, "block_rq_insert", "block_io_start", "block_bio_queue", "block_rq_complete"].map(
      ftraceBy,
    ),
};
