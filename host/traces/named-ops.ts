// The ways in which a table names its operations.
import { InputError } from "../../sim/errors";
import type { HostSettings } from "../settings";
import { Op } from "../workloads/workload";
import {
  type Columns,
  kindByFlags,
  LETTERS,
  ONE_READS,
  type OpWords,
  RowKind,
  wordReader,
  ZERO_READS,
} from "./format";
import { isNvmeTable, kindByOpcode } from "./nvme-table";
import { FieldKind, type RowScanner } from "./row-scanner";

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

export function opReader(
  names: readonly string[],
  { op, offset, size }: Columns,
  settings: HostSettings,
): (row: RowScanner) => Op | RowKind {
  const given = settings["trace.readFlag"];
  const readFlag = given === "auto" ? readFlagIn(names[op]) : given;
  const isNvme = isNvmeTable(names);
  const namesOpcodes =
    /op ?code|opc/.test(names[op]) || (isNvme && /^(op|cmd|command)\b/.test(names[op]));
  const kindIn = wordReader([
    ...(readFlag === undefined ? LETTERS : readFlag === "1" ? ONE_READS : ZERO_READS),
    ...MORE_WORDS,
    // Of SCSI's, only 08h is a command of NVMe's too.
    ...SCSI_OPCODES.filter(([word]) => !isNvme || !word.endsWith("08")),
  ]);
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
  const kindByName = (row: RowScanner): Op | RowKind => {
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
  return (row) => {
    const kind = kindIn(row, op);
    if (kind !== RowKind.malformed) return kind;
    return row.isWhole(op) ? kindByNumber(row) : kindByName(row);
  };
}
