import { Structure } from "./structure";

const FORMAT = 1;
export const MAX_STEP_NAME_BYTES = 32;

const header = new Structure(64, {
  format: { at: 0, bytes: 2 },
  steps: { at: 2, bytes: 2 },
  dies: { at: 4, bytes: 4 },
});

export interface ErrorStepLog {
  readonly names: readonly string[];
  /** By die, and then step. */
  readonly counts: Float64Array;
}

/** Our vendor page D1h: a header, the steps' names, and a 64-bit count for each die and step. */
export function encodeErrorStepLog({ names, counts }: ErrorStepLog): Buffer {
  return Buffer.concat([
    header.encode({ format: FORMAT, steps: names.length, dies: counts.length / names.length }),
    ...names.map((name) => Buffer.concat([Buffer.from(name)], MAX_STEP_NAME_BYTES)),
    Buffer.from(BigUint64Array.from(counts, BigInt).buffer),
  ]);
}

export function decodeErrorStepLog(page: Buffer): ErrorStepLog {
  const { steps, dies } = header.decode(page);
  const at = (step: number): number => header.bytes + step * MAX_STEP_NAME_BYTES;
  return {
    names: Array.from({ length: steps }, (_, step) =>
      page.toString("utf8", at(step), at(step + 1)).replace(/\0+$/, ""),
    ),
    counts: Float64Array.from({ length: steps * dies }, (_, index) =>
      Number(page.readBigUInt64LE(at(steps) + 8 * index)),
    ),
  };
}
