import { InputError, quote } from "./errors";

export const KiB = 1024;
export const MiB = 1024 * KiB;
export const GiB = 1024 * MiB;
export const TiB = 1024 * GiB;

export const NS_PER_US = 1e3;
export const NS_PER_MS = 1e6;
export const NS_PER_SECOND = 1e9;

export const NS_PER_DAY = 86_400 * NS_PER_SECOND;
export const SECTOR_BYTES = 512;

/** A kind of quantity, and the ways in which people write it. */
export interface Measure {
  /** The unit that values are held in. */
  readonly baseUnit: string;
  /** Units to print in, smallest first. */
  readonly printed: Readonly<Record<string, number>>;
  /** Further units to accept. "" means that a bare number is not ambiguous. */
  readonly accepted: Readonly<Record<string, number>>;
  readonly example: string;
}

export const SIZE: Measure = {
  baseUnit: "bytes",
  printed: { B: 1, KiB, MiB, GiB, TiB },
  accepted: { "": 1, K: KiB, M: MiB, G: GiB, T: TiB, kB: 1e3, MB: 1e6, GB: 1e9, TB: 1e12 },
  example: "16KiB",
};

export const TIME: Measure = {
  baseUnit: "ns",
  printed: { ns: 1, us: NS_PER_US, ms: NS_PER_MS, s: NS_PER_SECOND },
  accepted: { µs: NS_PER_US, μs: NS_PER_US, min: 60e9, h: 3600e9 },
  example: "75us",
};

export const AGE: Measure = {
  baseUnit: "ns",
  printed: { s: NS_PER_SECOND, h: 3600e9, d: NS_PER_DAY },
  accepted: {
    ...TIME.printed,
    ...TIME.accepted,
    days: NS_PER_DAY,
    mo: (365 / 12) * NS_PER_DAY,
    y: 365 * NS_PER_DAY,
  },
  example: "13h, 90d or 1y",
};

export const CELSIUS: Measure = {
  baseUnit: "°C",
  printed: { "": 1 },
  accepted: { C: 1, "°C": 1 },
  example: "85",
};

export const BANDWIDTH: Measure = {
  baseUnit: "bytes/s",
  printed: { "B/s": 1, "kB/s": 1e3, "MB/s": 1e6, "GB/s": 1e9 },
  // Flash buses are one byte wide, so a transfer is a byte.
  accepted: { "KiB/s": KiB, "MiB/s": MiB, "GiB/s": GiB, "MT/s": 1e6 },
  example: "333MB/s",
};

export const FREQUENCY: Measure = {
  baseUnit: "Hz",
  printed: { Hz: 1, kHz: 1e3, MHz: 1e6, GHz: 1e9 },
  accepted: {},
  example: "2GHz",
};

export const SHARE: Measure = {
  baseUnit: "share",
  printed: { "": 1 },
  accepted: { "%": 0.01 },
  example: "0.25 or 25%",
};

export const NUMBER: Measure = { baseUnit: "", printed: { "": 1 }, accepted: {}, example: "8" };

export function parseQuantity(text: string, measure: Measure): number {
  const match = /^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\S*)$/i.exec(text.trim());
  if (match !== null) {
    const [amount, typedUnit] = [Number(match[1]), match[2].toLowerCase()];
    if (amount === 0 && typedUnit === "") return 0;
    for (const [unit, factor] of Object.entries({ ...measure.printed, ...measure.accepted })) {
      // Rounding removes binary noise, so that 3.8ms is exactly 3,800,000 ns.
      if (unit.toLowerCase() === typedUnit) return Number((amount * factor).toPrecision(15));
    }
    if (typedUnit === "") {
      throw new InputError(`${quote(text)} needs a unit, as in ${measure.example}.`);
    }
  }
  throw new InputError(`cannot read ${quote(text)}. Write it like ${measure.example}.`);
}

/** Text that `parseQuantity` turns back into the very same value. */
export function formatExact(value: number, measure: Measure): string {
  const units = Object.entries(measure.printed);
  for (const [unit, factor] of units.toReversed()) {
    const text = `${Number((value / factor).toFixed(3))}${unit}`;
    if (value >= factor && parseQuantity(text, measure) === value) return text;
  }
  return `${value / units[0][1]}${units[0][0]}`;
}

/** Three or four digits, for people. */
export function formatRounded(value: number, measure: Measure): string {
  const units = Object.entries(measure.printed);
  // What rounds up to a thousand of one unit is one of the next.
  const [unit, factor] = units.findLast(([, size]) => value >= 0.9995 * size) ?? units[0];
  const amount = value / factor;
  return `${amount >= 1000 ? Math.round(amount) : Number(amount.toPrecision(3))} ${unit}`;
}

export function formatBytes(bytes: number): string {
  return formatRounded(bytes, SIZE);
}

/** "1 row", "12,000 rows". */
export function countOf(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : plural}`;
}

export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

export function roundDown(value: number, multiple: number): number {
  return Math.floor(value / multiple) * multiple;
}
