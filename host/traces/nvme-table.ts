// Tables of NVMe commands, as analyzers and firmware log them.
import { Op } from "../workloads/workload";
import { type Columns, RowKind } from "./format";
import { Derived, type RowScanner } from "./row-scanner";

/** Those of the NVM Command Set. Write Zeroes moves no data, and drives deallocate for it. */
const OPCODES: Readonly<Record<number, Op>> = {
  0x00: Op.flush,
  0x01: Op.write,
  0x02: Op.read,
  0x08: Op.trim,
  0x09: Op.trim,
};
const FUA_BIT = 1 << 30;

/** These take a header's normalized names. */
export function isNvmeTable(names: readonly string[]): boolean {
  return names.some((name) => /^(slba|nlb|opc|nsid|cdw ?1[02])( |$)|^number of logical/.test(name));
}

export function countsFromZero(sizeName: string): boolean {
  if (/\b(1|one)( ?s)? ?based\b/.test(sizeName)) return false;
  return /^nlb\b|^number of logical|\b(0|zero)( ?s)? ?based\b/.test(sizeName);
}

export function kindByOpcode(opcode: number): Op | RowKind {
  return OPCODES[opcode] ?? (opcode <= 0xff ? RowKind.other : RowKind.malformed);
}

/** Applies what else a row says of a command: its queue, FUA, and an extent in NVMe's own form. */
export function nvmeFields(
  names: readonly string[],
  { offset, size }: Columns,
): { columns: Partial<Columns>; refine(row: RowScanner, op: Op): Op | RowKind } {
  const [queue, fua, highOffset] = [/^s?qid$/, /^fua$/, /^cdw ?11\b/].map((pattern) =>
    names.findIndex((name) => pattern.test(name)),
  );
  const isInDwords = /^cdw/.test(names[size]);
  const isFromZero = isInDwords || countsFromZero(names[size]);
  const valueOf = (row: RowScanner, column: number): number =>
    column >= 0 && column < row.fieldCount && row.isWhole(column) ? row.values[column] : NaN;
  const refine = (row: RowScanner, op: Op): Op | RowKind => {
    // Queue 0 is the admin queue, where opcodes mean other things.
    if (valueOf(row, queue) === 0) return RowKind.other;
    if (op === Op.flush) return op;
    // Dataset Management's ranges are in its data, and not in the command.
    if (isInDwords && op === Op.trim) return RowKind.other;
    row.derive(Derived.offset, offset);
    row.derive(Derived.size, size);
    const hasFua = isInDwords ? (row.values[size] & FUA_BIT) !== 0 : valueOf(row, fua) === 1;
    if (isInDwords) {
      row.values[Derived.offset] += 2 ** 32 * (valueOf(row, highOffset) || 0);
      row.values[Derived.size] &= 0xffff;
    }
    if (isFromZero) row.values[Derived.size]++;
    return hasFua && op === Op.write ? Op.forcedWrite : op;
  };
  return { columns: { offset: Derived.offset, size: Derived.size }, refine };
}
