// V8 gives each field the narrowest type that it has held, and compiles code around that.

/**
 * Zero, as a double. A time or byte count that starts as a plain 0 is taken for a small integer,
 * and all the code that touches it is thrown away and compiled again when it outgrows 31 bits.
 */
export const DOUBLE_ZERO: number = -0;

/** The result of arithmetic on doubles stays a double even when whole, and indexes arrays slowly. */
export function asSmallInteger(value: number): number {
  return (value | 0) === value ? value | 0 : value;
}
