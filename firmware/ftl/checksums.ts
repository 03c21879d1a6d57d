import { crc32 } from "node:zlib";
import { SimulationError } from "../../sim/errors";

/** Plain data is checksummed in units of this size, which is thus also the least that is read. */
export const UNIT_BYTES = 4096;

/** Seeded with the chunk's number, so that sound data from the wrong place fails too. */
export function checksumOfUnit(plain: Buffer, unit: number, chunk: number): number {
  const start = unit * UNIT_BYTES;
  const bytes = plain.length === UNIT_BYTES ? plain : plain.subarray(start, start + UNIT_BYTES);
  return crc32(bytes, chunk) | 0;
}

export function checkUnit(plain: Buffer, unit: number, chunk: number, expected: number): void {
  if (checksumOfUnit(plain, unit, chunk) === expected) return;
  throw new SimulationError(`chunk ${chunk} came back from flash with a wrong checksum`);
}

export function checksumOfPage(data: Buffer): number {
  return crc32(data) | 0;
}
