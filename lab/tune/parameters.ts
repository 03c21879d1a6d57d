import { isOwnSetting, schemas, type Settings } from "../../rig/schema";
import type { OwnSchema } from "../../rig/plugins/own-settings";
import type { Schema, SettingValue } from "../../sim/setting";
import type { ParameterFigures } from "./types";

const SCHEMA: Schema = { ...schemas.board, ...schemas.firmware };

export interface Parameter {
  readonly name: keyof Settings;
  readonly kind: ParameterFigures["kind"];
  /** Parsed. Numbers rise, and a word such as "all" is last. */
  readonly values: readonly SettingValue[];
}

const continuous = (texts: string): Range => ({ kind: "continuous", texts });
const discrete = (texts: string): Range => ({ kind: "discrete", texts });
/** The schema has its values. */
const ANY = undefined;
type Range = { kind: Parameter["kind"]; texts: string } | typeof ANY;
type Ranges = Partial<Record<keyof Settings, Range>>;

/** The paper's parameters, in its artifact's ranges where it has them, and those of newer flash and controllers. */
const RANGES: Ranges = {
  "flash.channels": continuous("4 6 8 10 12 16 20 24 28 32"),
  "flash.chips": continuous("1 2 3 4 5 6 7 8"),
  "flash.dies": discrete("1 2 4 8 16"),
  "flash.planes": discrete("1 2 4 8 16"),
  "flash.pages": discrete("128 256 512 1024"),
  "flash.pageSize": discrete("4KiB 8KiB 16KiB"),
  "flash.channelBandwidth": discrete("100MB/s 200MB/s 333MB/s 533MB/s 800MB/s 1200MB/s 1600MB/s"),
  "flash.partReadShare": discrete("0.7 1"),
  "flash.independentReads": ANY,
  "flash.cacheReads": ANY,
  "flash.cachePrograms": ANY,
  "flash.oneShot": ANY,
  "slc.share": discrete("0 0.02"),
  "ecc.engines": discrete("2 4 8 16"),
  "ecc.bandwidth": discrete("500MB/s 1GB/s 2GB/s"),
  "dram.bandwidth": discrete("3.2GB/s 6.4GB/s 12.8GB/s 25.6GB/s"),
  "link.laneBandwidth": discrete("1GB/s 2GB/s 4GB/s"),
  "flash.overprovisioning": continuous("0.1 0.15 0.2 0.25 0.3"),
  "dram.dataSize": continuous("96MiB 224MiB 416MiB 608MiB 800MiB 992MiB"),
  "map.cacheSize": discrete("64MiB 128MiB 256MiB 512MiB all"),
  "link.lanes": discrete("1 2 4 8 16"),
  "nvme.commandSlots": discrete("4 16 64 256"),
  "buffer.dirtyShare": continuous("0.1 0.3 0.5 0.7 0.9"),
  "gc.backgroundShare": continuous("0.1 0.2 0.3"),
  "gc.urgentFreeGroups": discrete("2 3 6"),
  "wear.staticThreshold": discrete("10 100 1000 off"),
  "gc.victim": ANY,
  "gc.copyback": ANY,
  "wear.dynamic": ANY,
  "placement.order": ANY,
  "scheduler.policy": ANY,
  "scheduler.suspendPrograms": ANY,
  "scheduler.suspendErases": ANY,
};
const CONTENT_RANGES: Ranges = {
  "chunk.size": discrete("4KiB 8KiB 16KiB"),
  "compression.codec": ANY,
  allocator: ANY,
};

export function formatValue(name: string, value: SettingValue): SettingValue {
  return isOwnSetting(name) ? value : SCHEMA[name].format(value);
}

function parseValue(name: string, text: SettingValue): SettingValue {
  return SCHEMA[name].parse(String(text));
}

/** Those of a user's firmware that name values to try. They stay as they are typed. */
export function ownParametersFor(
  start: Settings,
  schema: OwnSchema,
  pinned: readonly string[],
): Parameter[] {
  return Object.entries(schema).map(([key, { setting, values: listed }]) => {
    const name = key as keyof Settings;
    const isPinned = pinned.some((one) => one.trim().toLowerCase() === key.toLowerCase());
    const values = [...new Set([...(isPinned ? [] : listed), start[name]])];
    if (setting.numbers === undefined)
      return { name, kind: typeof start[name] === "boolean" ? "boolean" : "categorical", values };
    const sizeOf = (value: SettingValue): number => Number(setting.parse(String(value)));
    return { name, kind: "discrete", values: values.sort((a, b) => sizeOf(a) - sizeOf(b)) };
  });
}

/** A range is widened to hold the starting drive's value, and any in `extra`. One that is `pinned` has only the first. */
export function parametersFor(
  start: Settings,
  hasContent: boolean,
  pinned: readonly string[],
  extra: Partial<Settings>,
): Parameter[] {
  const ranges = Object.entries({ ...RANGES, ...(hasContent && CONTENT_RANGES) });
  return (ranges as [keyof Settings, Range][]).map(([name, range]) => {
    const texts = range?.texts.split(" ") ?? SCHEMA[name].words;
    const listed = [...texts.map((text) => parseValue(name, text)), extra[name] ?? start[name]];
    const values = [
      ...new Set([
        ...(pinned.includes(name) || start[name] === "unlimited" ? [] : listed),
        start[name],
      ]),
    ];
    const rankOf = (value: SettingValue): number =>
      typeof value === "number" ? value : Number.MAX_VALUE;
    if (range !== ANY) values.sort((a, b) => rankOf(a) - rankOf(b));
    const kind = range?.kind ?? (typeof start[name] === "boolean" ? "boolean" : "categorical");
    return { name, kind, values };
  });
}
