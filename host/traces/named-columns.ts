import { quote } from "../../sim/errors";
import type { HostSettings } from "../settings";
import { Op } from "../workloads/workload";
import { type Columns, RowKind, startsWithFlush, type TraceFormat } from "./format";
import {
  holdsCompletions,
  holdsGaps,
  holdsHex,
  normalize,
  surelyHoldsTimes,
  timeUnitIn,
} from "./header";
import { opReader } from "./named-ops";
import { countsFromZero, isNvmeTable, nvmeFields } from "./nvme-table";
import { type Sample, TIME_UNITS_NS } from "./units";

/** Under a name such as elapsed_us, values that do not rise over the trace are latencies. */
function isClock({ times }: Sample): boolean {
  const half = Math.max(1, times.length >> 1);
  return times.filter((time, at) => time < times[at - half]).length <= half / 10;
}

function timing(
  header: readonly string[],
  names: readonly string[],
  { time, latency, ...others }: Columns,
): Pick<TraceFormat, "completions" | "timesAreGaps" | "notices"> {
  if (time === undefined) {
    const unused = header.filter((name, at) => name !== "-" && !Object.values(others).includes(at));
    const notice = `It has no times by their name. If ${unused.map(quote).join(" or ")} holds them, call that column time, in the header or with --columns.`;
    return { notices: unused.length > 0 ? [notice] : [] };
  }
  const name = quote(header[time]);
  if (holdsGaps(names[time]))
    return { timesAreGaps: true, notices: [`${name} is the time since the request before.`] };
  if (!holdsCompletions(names[time])) return {};
  const unit = latency === undefined ? undefined : timeUnitIn(names[latency]);
  if (unit !== undefined) return { completions: { latencyUnitNs: TIME_UNITS_NS[unit] } };
  return { notices: [`${name} holds completions, and each request is issued at that time.`] };
}

function fromZeroNotice(name: string, { sizes }: Sample): string {
  const seemsFromOne = sizes.length > 0 && sizes.every((size) => size > 1 && size % 8 === 1);
  const doubt = " Its values look as if they count from 1. If they do, call the column blocks.";
  return `${quote(name)} counts from 0, as in NVMe: 7 is 8 blocks.${seemsFromOne ? doubt : ""}`;
}

/** Any delimited table, by its header or `trace.columns`. */
export function formatByNames(
  header: readonly string[],
  named: Columns,
  settings: HostSettings,
): TraceFormat {
  const names = header.map(normalize);
  const timed = timing(header, names, named);
  const own = { ...named, latency: timed.completions && named.latency };
  const leastFields = 1 + Math.max(...Object.values(own).map((column) => column ?? 0));
  const flushFields = 1 + Math.max(named.op, named.time ?? 0);
  const inHex = [named.op, named.offset, named.size].filter((column) => holdsHex(names[column]));
  const opOf = opReader(names, named, settings);
  const isFromZero = countsFromZero(names[named.size]);
  const nvme = isNvmeTable(names) || isFromZero ? nvmeFields(names, named) : undefined;
  /** blkparse's, in a table that keeps all of its events. */
  const action =
    names[named.op] === "rwbs" ? names.findIndex((name) => /^(action|event)$/.test(name)) : -1;
  const format: TraceFormat = {
    ...timed,
    name: "table",
    layout: header.join(", "),
    columns: { ...own, ...nvme?.columns },
    usualUnits: () =>
      /^cdw/.test(names[named.size]) ? { offsetUnit: "sectors", sizeUnit: "sectors" } : {},
    kindOf: (row) => {
      if (row.fieldCount < flushFields || row.fieldCount > names.length) return RowKind.malformed;
      if (action >= 0 && row.text(action).length <= 2 && !row.isWord(action, "d"))
        return RowKind.other;
      for (let index = 0; index < inHex.length; index++) row.rereadAsHex(inHex[index]);
      const kind = opOf(row);
      if (kind < 0) return kind;
      if (kind !== Op.flush && row.fieldCount < leastFields) return RowKind.malformed;
      return nvme?.refine(row, kind as Op) ?? kind;
    },
    flushesFirst: (row) => startsWithFlush(row, named.op),
  };
  const { time } = named;
  const isTimeInDoubt =
    time !== undefined && !surelyHoldsTimes(names[time]) && timed.timesAreGaps !== true;
  const readingsOf = (sample: Sample): readonly TraceFormat[] => {
    if (isTimeInDoubt && !isClock(sample))
      return (
        formatByNames(header, { ...named, time: undefined }, settings).readingsOf?.(sample) ?? []
      );
    const notices = isFromZero ? [fromZeroNotice(header[named.size], sample)] : [];
    return [{ ...format, notices: [...(timed.notices ?? []), ...notices] }];
  };
  return { ...format, readingsOf };
}
