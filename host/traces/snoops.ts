// biosnoop and iosnoop print a row as each request completes. Their options add columns.
import { NS_PER_MS, NS_PER_US } from "../../sim/units";
import {
  type Columns,
  fieldAt,
  kindByFlags,
  RowKind,
  startsWithFlush,
  type TraceFormat,
  units,
} from "./format";
import { normalize } from "./header";
import type { TimeUnit } from "./units";

interface Snoop {
  readonly name: string;
  /** Columns that follow each other in its header, and in no other. */
  readonly marks: RegExp;
  /** The first word of each column's name. */
  readonly names: Partial<Record<keyof Columns | "start", RegExp>>;
  readonly timeUnit: TimeUnit;
  readonly latencyUnitNs: number;
}

const SNOOPS: readonly Snoop[] = [
  {
    // BCC's, in Python and in C.
    name: "biosnoop",
    marks: /comm pid disk t sector bytes/,
    names: {
      time: /^time$/,
      device: /^disk$/,
      op: /^t$/,
      offset: /^sector$/,
      size: /^bytes$/,
      latency: /^lat$/,
    },
    timeUnit: "s",
    latencyUnitNs: NS_PER_MS,
  },
  {
    // That of perf-tools.
    name: "iosnoop",
    marks: /comm pid type dev block bytes/,
    names: {
      start: /^start$/,
      time: /^end$/,
      device: /^dev$/,
      op: /^type$/,
      offset: /^block$/,
      size: /^bytes$/,
      latency: /^lat$/,
    },
    timeUnit: "s",
    latencyUnitNs: NS_PER_MS,
  },
  {
    // That of the DTraceToolkit.
    name: "iosnoop",
    marks: /uid pid (ppid )?d block size/,
    names: {
      start: /^stime$/,
      time: /^time$/,
      device: /^device$/,
      op: /^d$/,
      offset: /^block$/,
      size: /^size$/,
      latency: /^delta$/,
    },
    timeUnit: "us",
    latencyUnitNs: NS_PER_US,
  },
];

function snoopFormat(snoop: Snoop, header: readonly string[], names: string[]): TraceFormat {
  // A process's name may hold spaces, so what follows it counts from the end. So does what follows a date.
  const loose = names.findIndex((name) => name === "comm" || name === "strtime");
  const hasDate = names[loose] === "strtime";
  const columnOf = (role: keyof Snoop["names"]): number | undefined => {
    const at = names.findIndex((name) => snoop.names[role]?.test(name));
    if (at < 0) return undefined;
    return loose < 0 || at < loose ? at : hasDate ? at + 3 : at - names.length;
  };
  const start = columnOf("start");
  const [op, offset, size] = (["op", "offset", "size"] as const).map(columnOf) as number[];
  const [time, device] = [start ?? columnOf("time"), columnOf("device")];
  const latency = start === undefined ? columnOf("latency") : undefined;
  const leastFields = Math.max(size + 1, names.length - 2);
  return {
    name: snoop.name,
    layout: header.join(", "),
    columns: { time, device, op, offset, size, latency },
    kindOf: (row) => {
      const sizeField = fieldAt(row, size);
      if (row.fieldCount < leastFields || !row.isNumber(sizeField)) return RowKind.malformed;
      const kind = kindByFlags(row, fieldAt(row, op), row.values[sizeField] > 0);
      // Where biosnoop missed a request's start, it prints no disk, and no true sector.
      const isBlank = snoop.name === "biosnoop" && row.isNumber(fieldAt(row, device as number));
      return isBlank && kind !== RowKind.malformed ? RowKind.other : kind;
    },
    flushesFirst: (row) => startsWithFlush(row, fieldAt(row, op)),
    usualUnits: units(snoop.timeUnit, "sectors", "bytes"),
    isSure: true,
    completions: time === undefined ? undefined : { latencyUnitNs: snoop.latencyUnitNs },
    notices: time === undefined ? ["It has no times. iosnoop -s prints them."] : [],
  };
}

export function snoopNamed(header: readonly string[]): TraceFormat | undefined {
  const names = header.map((name) => normalize(name.toLowerCase()).split(" ")[0]);
  const snoop = SNOOPS.find(({ marks }) => marks.test(names.join(" ")));
  return snoop && snoopFormat(snoop, header, names);
}

/** The default columns, for output whose header grep has taken away. */
export const biosnoop: TraceFormat = {
  ...(snoopNamed("TIME(s) COMM PID DISK T SECTOR BYTES LAT(ms)".split(" ")) as TraceFormat),
  isMarked: (row) =>
    /^\d+\.\d{6,9} .* \d+ +[a-z]\S* +[A-Z]+ +\d+ +\d+ +\d+\.\d+$/.test(row.lineText),
};
