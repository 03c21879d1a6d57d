import { InputError, quote } from "../../sim/errors";
import type { HostSettings } from "../settings";
import { Op } from "../workloads/workload";
import {
  type Columns,
  kindByFlags,
  kindByWord,
  LETTERS,
  ONE_READS,
  type OpWords,
  RowKind,
  startsWithFlush,
  type TraceFormat,
  ZERO_READS,
} from "./format";
import { holdsCompletions, holdsGaps, normalize, timeUnitIn } from "./header";
import { countsFromZero, isNvmeTable, kindByOpcode, nvmeFields } from "./nvme-table";
import { FieldKind, type RowScanner } from "./row-scanner";
import { type Sample, TIME_UNITS_NS } from "./units";

const wordsFor = (kind: Op, words: string): OpWords => words.split(" ").map((word) => [word, kind]);

const MORE_WORDS: OpWords = [
  ...wordsFor(Op.read, "rs ra"),
  ...wordsFor(Op.write, "ws"),
  ...wordsFor(Op.trim, "trim discard d"),
  ...wordsFor(Op.flush, "flush sync f"),
];
const SCSI_OPCODES: OpWords = [
  ...wordsFor(Op.read, "08 28 88 a8 0x08 0x28 0x88 0xa8"),
  ...wordsFor(Op.write, "0a 2a 8a aa 0x0a 0x2a 0x8a 0xaa"),
  ...wordsFor(Op.flush, "35 91 0x35 0x91"),
];
/** Matched without their spaces and any "nvme_cmd_", which takes a string, so they come last. */
const COMMAND_NAMES: readonly (readonly [RegExp, Op | RowKind])[] = [
  [/^(rd|read(6|10|12|16)?)$/, Op.read],
  [/^(wr|write(6|10|12|16)?)$/, Op.write],
  [/^(dsm|datasetmanagement|deallocate|unmap|writezeroe?s)$/, Op.trim],
  [/^(flush|fsync|synchronizecache(10|16)?)$/, Op.flush],
  [/^(compare|verify|writeuncor(rectable)?|identify|getlogpage|[gs]etfeatures)$/, RowKind.other],
];
const RWBS = /^F?([RWD]E?F?A?S?M?|[NF]S?)$/;

/** Which of 0 and 1 is a read, if a name such as is_write says. */
export function readFlagIn(opName: string): "0" | "1" | undefined {
  const word = /^(?:io ?|op |request )?(?:is ?)?(read|write)(?: flag)?$/.exec(opName)?.[1];
  return word === undefined ? undefined : word === "read" ? "1" : "0";
}

function opReader(
  names: readonly string[],
  { op, offset, size }: Columns,
  settings: HostSettings,
): (row: RowScanner) => Op | RowKind {
  const given = settings["trace.readFlag"];
  const readFlag = given === "auto" ? readFlagIn(names[op]) : given;
  const isNvme = isNvmeTable(names);
  const namesOpcodes = /op ?code|opc/.test(names[op]);
  const words = [
    ...(readFlag === undefined ? LETTERS : readFlag === "1" ? ONE_READS : ZERO_READS),
    ...MORE_WORDS,
    ...(isNvme ? [] : SCSI_OPCODES),
  ];
  const kindByNumber = (row: RowScanner): Op | RowKind => {
    const value = row.values[op];
    const isBare = row.kinds[op] !== FieldKind.hex && row.ends[op] - row.starts[op] !== 2;
    if (!isBare)
      return isNvme || (namesOpcodes && value <= 2) ? kindByOpcode(value) : RowKind.malformed;
    if (value > 1)
      return isNvme && readFlag === undefined ? kindByOpcode(value) : RowKind.malformed;
    if (readFlag !== undefined) return String(value) === readFlag ? Op.read : Op.write;
    // A flush has no extent, so a 0 that has one is no opcode.
    const hasExtent = [offset, size].some(
      (at) => at < row.fieldCount && row.isWhole(at) && row.values[at] > 0,
    );
    if (isNvme && namesOpcodes && (value === 1 || !hasExtent)) return kindByOpcode(value);
    throw new InputError(
      `${row.place}: the operation is 0 or 1, and formats differ on which is a read. Say so with --set trace.readFlag=1 or 0.`,
    );
  };
  return (row) => {
    const kind = kindByWord(row, op, words);
    if (kind !== RowKind.malformed) return kind;
    if (row.isWhole(op)) return kindByNumber(row);
    const text = row.text(op);
    if (RWBS.test(text.toUpperCase()))
      return kindByFlags(
        row,
        op,
        size < row.fieldCount && !(row.isWhole(size) && row.values[size] === 0),
      );
    if (isNvme && /^[\da-f]{2}h?$/i.test(text)) return kindByOpcode(parseInt(text, 16));
    const name = text.toLowerCase().replace(/^nvme?_?(cmd|opc)?|[^a-z\d]/g, "");
    return COMMAND_NAMES.find(([pattern]) => pattern.test(name))?.[1] ?? RowKind.malformed;
  };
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
      if (row.fieldCount <= Math.max(named.op, named.time ?? 0) || row.fieldCount > names.length)
        return RowKind.malformed;
      if (action >= 0 && row.text(action).length <= 2 && !row.isWord(action, "d"))
        return RowKind.other;
      const kind = opOf(row);
      if (kind < 0) return kind;
      if (kind !== Op.flush && row.fieldCount < leastFields) return RowKind.malformed;
      return nvme?.refine(row, kind as Op) ?? kind;
    },
    flushesFirst: (row) => startsWithFlush(row, named.op),
  };
  if (!isFromZero) return format;
  const readingsOf = ({ sizes }: Sample): TraceFormat[] => {
    const seemsFromOne = sizes.length > 0 && sizes.every((size) => size > 1 && size % 8 === 1);
    const doubt = seemsFromOne
      ? ` Its values look as if they count from 1. If they do, call the column blocks.`
      : "";
    const notice = `${quote(header[named.size])} counts from 0, as in NVMe: 7 is 8 blocks.${doubt}`;
    return [{ ...format, notices: [...(timed.notices ?? []), notice] }];
  };
  return { ...format, readingsOf };
}
