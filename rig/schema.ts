// Every setting of the board, the firmware, the host and the bench.
import { boardSchema, type BoardSettings } from "../boards/settings";
import { firmwareSchema, type FirmwareSettings } from "../firmware/settings";
import { hostSchema, type HostSettings } from "../host/settings";
import { InputError, locate, quote } from "../sim/errors";
import type { Schema, SettingValue, TypedSetting } from "../sim/setting";
import { didYouMean } from "../sim/suggest";
import { type Conditions, conditionsSchema } from "./conditions";

export type Settings = BoardSettings & FirmwareSettings & HostSettings & Conditions;

export const schemas = {
  board: boardSchema,
  firmware: firmwareSchema,
  host: hostSchema,
  conditions: conditionsSchema,
};
export const wholeSchema: Schema = {
  ...boardSchema,
  ...firmwareSchema,
  ...hostSchema,
  ...conditionsSchema,
};
const keysByLowerCase = new Map(Object.keys(wholeSchema).map((key) => [key.toLowerCase(), key]));

/** A user's firmware declares these. Among the other settings they stay as they are typed. */
export const OWN_PREFIX = "custom.";

export function isOwnSetting(key: string): boolean {
  return key.trim().toLowerCase().startsWith(OWN_PREFIX);
}

/** In the form that `--set` and settings files accept. */
export function formatSettings(settings: Settings): Record<string, SettingValue> {
  const rows = Object.entries(settings).map(([key, value]) => [
    key,
    isOwnSetting(key) ? value : wholeSchema[key].format(value),
  ]);
  return Object.fromEntries(rows);
}

/** The setting's name as the schema spells it, if there is such a setting. */
export function settingNamed(key: string): string | undefined {
  return keysByLowerCase.get(key.trim().toLowerCase());
}

export function parseSetting(
  schema: Schema,
  { key, text, place }: TypedSetting,
): [string, SettingValue] {
  const known = keysByLowerCase.get(key.toLowerCase());
  if (known === undefined) {
    throw new InputError(
      `${place}: there is no setting ${quote(key)}.${didYouMean(key, keysByLowerCase.values())} ` +
        `"nandlab list settings" shows them all.`,
    );
  }
  return [
    known,
    locate(place === "" ? known : `${place}: ${known}`, () => schema[known].parse(text)),
  ];
}

/** Options that each name one setting. */
export const SETTING_OPTIONS = {
  capacity: "capacity",
  depth: "host.depth",
  duration: "host.duration",
  columns: "trace.columns",
  runtime: "filebench.runTime",
  warmup: "host.warmup",
  fill: "host.fill",
} as const;
