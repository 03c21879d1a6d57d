// Draws drives from the settings schema itself, so that a new setting is tried with no change here.
import { firmwarePresets } from "../../firmware/presets";
import { type Precondition, PRECONDITIONS } from "../../report/report";
import { schemas } from "../../rig/schema";
import type { Random } from "../../sim/random";
import type { NumberRange, Schema, Setting } from "../../sim/setting";
import { KiB, MiB } from "../../sim/units";

export const SCHEMA: Schema = Object.assign({}, ...Object.values(schemas));

const JOBS = ["churn", "churn", "churn", "skewed", "reader"];
const CHANCE_OF_A_CHANGE = 0.2;
const CHANCE_OF_A_LIMIT = 0.1;
/** How far from its default a number usually falls, as a factor. */
const USUAL_SPREAD = 16;

/** In place of a setting's own range, where that would make a drive too large to fill in a second. */
const SMALL_RANGES: Readonly<Record<string, readonly [min: number, max: number]>> = {
  capacity: [MiB, 8 * MiB],
  "flash.channels": [1, 5],
  "flash.chips": [1, 3],
  "flash.dies": [1, 3],
  "flash.planes": [1, 3],
  "flash.blocks": [12, 120],
  "flash.pages": [2, 12],
  "flash.pageSize": [2 * KiB, 64 * KiB],
  "flash.overprovisioning": [0.07, 0.6],
  "flash.reserveBlocks": [16, 2000],
  "buffer.size": [4 * KiB, 2 * MiB],
  "cache.size": [4 * KiB, 2 * MiB],
  "map.cacheSize": [4 * KiB, MiB],
  "checkpoint.interval": [32 * KiB, 16 * MiB],
  "chunk.size": [4 * KiB, MiB],
  "group.width": [1, 6],
  "streams.count": [1, 6],
  "slc.share": [0.01, 0.5],
  "slc.leastShare": [0.005, 0.2],
  "slc.idleTime": [100e3, 50e6],
  "host.depth": [1, 256],
  "fault.weakDies": [0, 3],
  "fault.deadDie": [0, 3],
};

/** Without these, the drive would be the whole board, or most draws would leave a feature off. */
const ALWAYS_DRAWN = /^flash\.(channels|chips|dies|planes|blocks|pages|overprovisioning)$/;
const OFTEN_DRAWN = [
  /^(capacity|allocator|streams\.count|group\.width|slc\.\w+)$/,
  /^(chunk|extent|buffer)\.size$/,
  /^compression\.(codec|engine)$/,
  /^flash\.(cell|oneShot|independentReads|cache\w+)$/,
];
/** Each wears a tiny drive out so soon that little else would be tried. */
const SELDOM_DRAWN = /^(age\.|fault\.|flash\.(endurance|\w+(Bad|Fail)Share)$|host\.duration$)/;

export interface DrawnRun {
  /** The names of fio jobs in this folder, one for each tenant. */
  readonly jobs: readonly string[];
  readonly firmware: string;
  readonly set: Readonly<Record<string, string>>;
  readonly protect: readonly string[];
  readonly precondition: Precondition;
  readonly powerCuts: number;
  readonly seed: number;
}

function oneOf<Value>(random: Random, values: readonly Value[]): Value {
  return values[random.below(values.length)];
}

function drawNumber(random: Random, key: string, usual: unknown, range: NumberRange): number {
  let [min, max] = SMALL_RANGES[key] ?? [range.min, range.max];
  if (random.fraction() < CHANCE_OF_A_LIMIT) return oneOf(random, [min, max]);
  if (!(key in SMALL_RANGES) && typeof usual === "number" && usual > 0 && random.below(4) > 0)
    [min, max] = [Math.max(min, usual / USUAL_SPREAD), Math.min(max, usual * USUAL_SPREAD)];
  // Evenly over the orders of magnitude, of which a range from zero is given four.
  const least = min > 0 ? min : max / 1e4;
  const value = least * (max / least) ** random.fraction();
  if (range.only === "powers of two") return 2 ** Math.round(Math.log2(value));
  return range.only === "whole numbers" || value > 100
    ? Math.round(value)
    : Number(value.toPrecision(2));
}

function drawValue(random: Random, key: string, setting: Setting): string {
  const { numbers, words } = setting;
  if (numbers === undefined || (words.length > 0 && random.below(4) === 0))
    return oneOf(random, words);
  const canBeOff = numbers.min === 0 && key in SMALL_RANGES && random.below(5) === 0;
  return String(setting.format(canBeOff ? 0 : drawNumber(random, key, setting.default, numbers)));
}

function chanceOf(key: string): number {
  if (ALWAYS_DRAWN.test(key)) return 1;
  if (OFTEN_DRAWN.some((pattern) => pattern.test(key))) return 0.5;
  return SELDOM_DRAWN.test(key) ? CHANCE_OF_A_CHANGE / 4 : CHANCE_OF_A_CHANGE;
}

/** Some of the settings, as `--set` takes them. They need not go together. */
export function drawSettings(random: Random, schema: Schema): Record<string, string> {
  const rows = Object.entries(schema).filter(([key]) => random.fraction() < chanceOf(key));
  return Object.fromEntries(rows.map(([key, setting]) => [key, drawValue(random, key, setting)]));
}

/** `powerCuts` is the mean over many draws. */
export function drawRun(random: Random, seed: number, powerCuts: number): DrawnRun {
  // The jobs are fio's, so the settings of other kinds of workload would do nothing.
  const rows = Object.entries(SCHEMA).filter(
    ([key]) => !(key in schemas.host) || key.startsWith("host."),
  );
  return {
    jobs: Array.from({ length: oneOf(random, [1, 1, 2, 3]) }, () => oneOf(random, JOBS)),
    firmware: oneOf(random, Object.keys(firmwarePresets)),
    set: drawSettings(random, Object.fromEntries(rows)),
    precondition: oneOf(random, PRECONDITIONS),
    powerCuts: Math.round(oneOf(random, [0, 0.2, 1.3, 2.5]) * powerCuts),
    protect: random.below(4) === 0 ? [`1=${oneOf(random, ["100us", "2ms"])}`] : [],
    seed,
  };
}

/**
 * Draws again, or drops, one of the settings that a refusal names. Starting afresh would favour
 * drives with few features, as those are seldom refused.
 */
export function amend(random: Random, set: DrawnRun["set"], refusal: string): DrawnRun["set"] {
  const text = refusal.replace("--warmup", "host.warmup");
  const named = Object.keys(SCHEMA).filter((key) => text.includes(key));
  const anyDrawn = Object.keys(set);
  const key = oneOf(random, named.length > 0 && random.below(8) > 0 ? named : anyDrawn);
  if (ALWAYS_DRAWN.test(key) || !(key in set) || random.below(2) === 0)
    return { ...set, [key]: drawValue(random, key, SCHEMA[key]) };
  return Object.fromEntries(Object.entries(set).filter(([other]) => other !== key));
}
