import { InputError, printable, quote } from "../../sim/errors";
import { GiB, KiB, MiB, NS_PER_SECOND, SECTOR_BYTES } from "../../sim/units";
import type { HostSettings } from "../settings";

export const TIME_UNITS_NS = {
  ps: 1e-3,
  ns: 1,
  "100ns": 100,
  us: 1e3,
  ms: 1e6,
  s: 1e9,
  min: 60e9,
  h: 3600e9,
} as const;
export const ADDRESS_UNITS_BYTES = {
  bytes: 1,
  sectors: SECTOR_BYTES,
  KiB,
  "4KiB": 4 * KiB,
  MiB,
  GiB,
} as const;

export type TimeUnit = keyof typeof TIME_UNITS_NS;
export type AddressUnit = keyof typeof ADDRESS_UNITS_BYTES;

export interface Units {
  readonly timeUnit: TimeUnit;
  readonly offsetUnit: AddressUnit;
  readonly sizeUnit: AddressUnit;
}

/** What a header says. A unit such as cycles or pages has no fixed size, so the name that has it is kept. */
export interface StatedUnits extends Partial<Units> {
  readonly unsized?: Partial<Record<keyof Units, string>>;
}

/** A trace's first requests, in its own units. */
export interface Sample {
  readonly path: string;
  /** The fields of the first row. */
  readonly firstRow: readonly string[];
  readonly times: number[];
  readonly offsets: number[];
  readonly sizes: number[];
  /** The most digits that a time has after its point. */
  timePlaces: number;
}

const SETTINGS = {
  timeUnit: "trace.timeUnit",
  offsetUnit: "trace.addressUnit",
  sizeUnit: "trace.sizeUnit",
} as const;
const ROLES = Object.keys(SETTINGS) as (keyof Units)[];

/** No drive or tracer keeps this up. */
const MOST_REQUESTS_A_SECOND = 50e6;
const MOST_SECTORS = (32 * MiB) / SECTOR_BYTES;

function shareOf(values: readonly number[], test: (value: number, at: number) => boolean): number {
  return values.filter(test).length / Math.max(1, values.length);
}

export const isWholeSectors = (value: number): boolean => value % SECTOR_BYTES === 0;

/** The share of requests that start where the one before ended, if an offset's unit is `ratio` of a size's. */
function runShare({ offsets, sizes }: Sample, ratio: number): number {
  return shareOf(offsets, (offset, at) => (offset - offsets[at - 1]) * ratio === sizes[at - 1]);
}

function refuse({ path }: Sample, cause: string, role: keyof Units): never {
  throw new InputError(
    `${printable(path)}: ${cause}. Name the unit in a header, or with --set ${SETTINGS[role]}=UNIT.`,
  );
}

/** The unit in which the time is a date of this century. */
export function unitAsDate(time: number): TimeUnit | undefined {
  const isWindowsTime = time > 1.2e17 && time < 1.5e17;
  if (isWindowsTime) return "100ns";
  return (["s", "ms", "us", "ns"] as const).find((unit) => {
    const seconds = (time * TIME_UNITS_NS[unit]) / NS_PER_SECOND;
    return seconds > 0.9e9 && seconds < 2.5e9;
  });
}

/** A spreadsheet can add ".0" to whole numbers, so it takes a fraction to suggest seconds. */
function inferTimeUnit(sample: Sample): TimeUnit {
  const { times } = sample;
  if (times.length === 0) return "us";
  const asDate = unitAsDate(times[0]);
  if (asDate !== undefined) return asDate;
  const unit = times.every(Number.isInteger) ? "us" : "s";
  const secondsOf = (ticks: number): number => (ticks * TIME_UNITS_NS[unit]) / NS_PER_SECOND;
  const spanSeconds = secondsOf(Math.max(...times) - Math.min(...times) + 1);
  const unknown = `its times have no unit, and in ${unit}`;
  if (spanSeconds > secondsOf(1) && times.length / spanSeconds > MOST_REQUESTS_A_SECOND)
    refuse(sample, `${unknown} it would have over 50 million requests a second`, "timeUnit");
  if (
    times.length >= 10 &&
    shareOf(times, (time, at) => secondsOf(time - times[at - 1]) > 60) > 0.8
  )
    refuse(sample, `${unknown} its requests would be minutes apart`, "timeUnit");
  return unit;
}

/** Beside offsets in blocks, sizes come in bytes as often as in blocks. */
function inferSizeUnit(sample: Sample, offsetUnit: AddressUnit): AddressUnit {
  const { sizes, offsets } = sample;
  if (offsetUnit === "bytes") return "bytes";
  const [asBlocks, asBytes] = [1, ADDRESS_UNITS_BYTES[offsetUnit]].map((ratio) =>
    runShare(sample, ratio),
  );
  if (asBlocks > asBytes && asBlocks > 0.1) return offsetUnit;
  if (asBytes > 0.1 || sizes.length === 0 || shareOf(sizes, isWholeSectors) >= 0.9) return "bytes";
  if (sizes.every((size, at) => size % 8 === 7 && offsets[at] % 8 === 0)) {
    throw new InputError(
      `${printable(sample.path)}: its sizes, such as ${sizes[0]}, seem to count blocks from 0, as NVMe's do. ` +
        `If so, name the column nlb. If not, say so with --set trace.sizeUnit=UNIT.`,
    );
  }
  if (sizes.every((size) => size <= MOST_SECTORS)) return offsetUnit;
  refuse(sample, "its sizes have no unit, and fit neither bytes nor sectors", "sizeUnit");
}

function checkSizesAsBytes(sample: Sample, role: keyof Units): void {
  const isSmall = (size: number): boolean => size < SECTOR_BYTES;
  if (shareOf(sample.sizes, isSmall) <= 0.5) return;
  const cause = `most of its sizes, such as ${sample.sizes.find(isSmall)}, are too small to be bytes`;
  refuse(sample, `${cause}, and may be sectors`, role);
}

function checkOffsetsAsBytes(sample: Sample, sizeBytes: number): void {
  const { offsets, sizes } = sample;
  if (!sizes.every((size) => isWholeSectors(size * sizeBytes))) return;
  const isOdd = (offset: number): boolean => !isWholeSectors(offset);
  const runsAsSectors = runShare(sample, SECTOR_BYTES / sizeBytes) > 0.1;
  const arePagesAsSectors = shareOf(offsets, (offset) => offset % 8 === 0) >= 0.9;
  if (shareOf(offsets, isOdd) <= 0.5 || !(runsAsSectors || arePagesAsSectors || sizeBytes > 1))
    return;
  const cause = `most of its offsets, such as ${offsets.find(isOdd)}, would be off the sector as bytes`;
  refuse(sample, `${cause}, and may be sectors`, "offsetUnit");
}

/**
 * Each unit comes from the first of these that has it: a setting, the header, the format, the values.
 * `isSure` says that the file is beyond doubt in its format.
 */
export function decideUnits(
  sample: Sample,
  { stated, usual, isSure }: { stated: StatedUnits; usual: Partial<Units>; isSure: boolean },
  settings: HostSettings,
): Units & { notices: string[] } {
  const given = Object.fromEntries(
    ROLES.map((role) => [role, settings[SETTINGS[role]]]).filter(([, unit]) => unit !== "auto"),
  ) as Partial<Units>;
  for (const role of ROLES) {
    const unit = stated.unsized?.[role];
    const isWindowsTime = role === "timeUnit" && unitAsDate(sample.times[0]) === "100ns";
    const isGiven =
      (given[role] ?? (role === "sizeUnit" ? given.offsetUnit : undefined)) !== undefined;
    if (unit !== undefined && !isGiven && !isWindowsTime)
      refuse(sample, `nandlab does not know the size of the unit in ${quote(unit)}`, role);
  }
  const ownOffsetUnit = stated.offsetUnit ?? usual.offsetUnit ?? "bytes";
  const offsetUnit = given.offsetUnit ?? ownOffsetUnit;
  const sizeUnitOf = (): AddressUnit => {
    const keepsUsual = ownOffsetUnit === (usual.offsetUnit ?? ownOffsetUnit);
    const own =
      stated.sizeUnit ??
      (keepsUsual ? usual.sizeUnit : undefined) ??
      inferSizeUnit(sample, ownOffsetUnit);
    const isStatedAlone = stated.sizeUnit !== undefined && stated.offsetUnit === undefined;
    return own === ownOffsetUnit && !(isStatedAlone && own === "bytes") ? offsetUnit : own;
  };
  const units = {
    timeUnit: given.timeUnit ?? stated.timeUnit ?? usual.timeUnit ?? inferTimeUnit(sample),
    offsetUnit,
    sizeUnit: given.sizeUnit ?? sizeUnitOf(),
  };
  const isGuess = (role: keyof Units): boolean =>
    !isSure && units[role] === "bytes" && (given[role] ?? stated[role]) === undefined;
  const isOffsetGuess = isGuess("offsetUnit");
  if (isGuess("sizeUnit") && given.offsetUnit === undefined)
    checkSizesAsBytes(sample, isOffsetGuess ? "offsetUnit" : "sizeUnit");
  if (isOffsetGuess) checkOffsetsAsBytes(sample, ADDRESS_UNITS_BYTES[units.sizeUnit]);

  const notices = ROLES.filter((role) => (stated[role] ?? units[role]) !== units[role]).map(
    (role) =>
      `The header has ${role.replace("Unit", "s")} in ${stated[role]}, and the settings overrule it.`,
  );
  const looksLikeBytes =
    sample.sizes.length > 0 &&
    sample.sizes.every((size) => isWholeSectors(size) && size >= 4 * KiB) &&
    sample.offsets.every(isWholeSectors);
  const isUsualSize = (given.sizeUnit ?? given.offsetUnit ?? stated.sizeUnit) === undefined;
  if (looksLikeBytes && units.sizeUnit === "sectors" && isUsualSize && !isSure)
    notices.push(
      "Its first requests are all 2 MiB or more. If it counts in bytes, set trace.addressUnit.",
    );
  return { ...units, notices };
}
