/** The numbers are on flash, so they can never change. */
export const enum RecordKind {
  /** First chunk, end chunk, sequence: versions up to the sequence are gone. */
  trim = 1,
  /** One of the FTL's blocks, and the block that stands in for it. */
  replaced = 2,
  /** A block of the reserve that has failed. */
  retired = 3,
  /** An index into LIFETIME_FACTS, and its value. */
  fact = 4,
  /** An epoch whose checkpoint is whole, and the first sequence and program order that it may lack. */
  commit = 5,
  /** A chunk, nothing, and a sequence: its versions up to that cannot be read. */
  lost = 6,
  /** A chunk that was lost, and has been written or trimmed. */
  found = 7,
}

export type JournalRecord = [kind: RecordKind, first: number, second: number, third: number];

/** Two 32-bit numbers and two doubles. Kind 0 ends a page. */
export const RECORD_BYTES = 24;

export function encodeRecords(records: readonly JournalRecord[], page: Buffer): void {
  page.fill(0);
  for (const [index, [kind, first, second, third]] of records.entries()) {
    const at = index * RECORD_BYTES;
    page.writeUInt32LE(kind, at);
    page.writeUInt32LE(first, at + 4);
    page.writeDoubleLE(second, at + 8);
    page.writeDoubleLE(third, at + 16);
  }
}

export function decodeRecords(page: Buffer): JournalRecord[] {
  const records: JournalRecord[] = [];
  for (
    let at = 0;
    at + RECORD_BYTES <= page.length && page.readUInt32LE(at) !== 0;
    at += RECORD_BYTES
  ) {
    records.push([
      page.readUInt32LE(at),
      page.readUInt32LE(at + 4),
      page.readDoubleLE(at + 8),
      page.readDoubleLE(at + 16),
    ]);
  }
  return records;
}
