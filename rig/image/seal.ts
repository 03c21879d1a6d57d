import { crc32 } from "node:zlib";

/** Fills a record's first four bytes. Seeded with its number, so that a sound record in the wrong place fails too. */
export function seal(record: Buffer, number: number): Buffer {
  record.writeUInt32LE(crc32(record.subarray(4), number >>> 0));
  return record;
}

export function isSealed(record: Buffer, number: number): boolean {
  return record.readUInt32LE(0) === crc32(record.subarray(4), number >>> 0);
}
