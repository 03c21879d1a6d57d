// The settings that a user's firmware declares for itself.
import { InputError, locate, quote } from "../../sim/errors";
import {
  choice,
  quantity,
  type Setting,
  type SettingValue,
  toggle,
  type TypedSetting,
} from "../../sim/setting";
import { didYouMean } from "../../sim/suggest";
import { BANDWIDTH, type Measure, NUMBER, parseQuantity, SIZE, TIME } from "../../sim/units";
import { OWN_PREFIX } from "../schema";
import type { OwnSetting } from "./definition";
import { Guard, orNothing, type Rule } from "./guard";
import type { UserCode } from "./user-code";

const NAME = /^[A-Za-z]\w{0,47}$/;
const LARGEST = 1e18;
const isValue = (value: unknown): boolean =>
  ["string", "boolean"].includes(typeof value) || Number.isFinite(value);
const VALUE: Rule = { wanted: 'a number, true or false, or text such as "5ms"', test: isValue };
const VALUES: Rule = {
  wanted: "a list of values",
  test: (list) => Array.isArray(list) && list.length > 0 && list.every(isValue),
};

export interface DeclaredSetting {
  readonly setting: Setting;
  /** For `tune` to try, as `--set` takes them. */
  readonly values: readonly SettingValue[];
}

/** By name, with the prefix. */
export type OwnSchema = Readonly<Record<string, DeclaredSetting>>;

function measureOf(text: string): Measure | undefined {
  return [NUMBER, TIME, SIZE, BANDWIDTH].find((measure) => {
    try {
      return parseQuantity(text, measure) > -Infinity;
    } catch {
      return false;
    }
  });
}

/** The default's own form says what kind it is. */
function settingOf({ default: initial, min, max, values = [] }: OwnSetting): Setting {
  if (typeof initial === "boolean") return toggle(initial, "");
  const text = String(initial);
  const measures = [text, ...values, max].map((one) => measureOf(String(one)));
  if (measures[0] === undefined)
    return choice(text, [...new Set([text, ...values.map(String)])], "");
  // A zero needs no unit, so the others may have to tell.
  const measure = measures.find((one) => one !== undefined && one !== NUMBER) ?? NUMBER;
  const largest = `${LARGEST}${Object.keys(measure.printed)[0]}`;
  return quantity(measure, {
    default: text,
    min: String(min ?? 0),
    max: String(max ?? largest),
    help: "",
  });
}

export function declareSettings(
  code: UserCode,
  declared: Readonly<Record<string, OwnSetting>>,
): OwnSchema {
  const rows = Object.entries(declared).map(([name, own], index, all) => {
    const guard = new Guard(code, `setting ${quote(name)}`, own);
    if (
      !NAME.test(name) ||
      all.findIndex(([other]) => other.toLowerCase() === name.toLowerCase()) < index
    )
      throw guard.fault(
        name,
        "needs a name of its own: a letter and up to 47 letters, digits and _.",
      );
    guard.checkFields(
      { default: VALUE, min: orNothing(VALUE), max: orNothing(VALUE), values: orNothing(VALUES) },
      false,
    );
    return locate(`${code.placeOf(name)}: ${name}`, () => {
      const setting = settingOf(own);
      const values = (own.values ?? setting.words).map((value) =>
        setting.format(setting.parse(String(value))),
      );
      return [OWN_PREFIX + name, { setting, values }];
    });
  });
  return Object.fromEntries(rows);
}

/** Later rows win. Firmware with no settings of its own may be beside one that has some, so it passes them over. */
export function chooseOwnSettings(
  schema: OwnSchema,
  rows: readonly TypedSetting[],
): {
  texts: Record<string, SettingValue>;
  values: Record<string, SettingValue>;
  notices: string[];
} {
  const keys = Object.keys(schema);
  const chosen = new Map(keys.map((key) => [key, schema[key].setting.default]));
  for (const { key, text, place } of keys.length > 0 ? rows : []) {
    const known = keys.find((one) => one.toLowerCase() === key.trim().toLowerCase());
    if (known === undefined)
      throw new InputError(
        `${place}: the firmware has no setting ${quote(key)}.${didYouMean(key, keys)} It has ${keys.join(", ")}.`,
      );
    chosen.set(
      known,
      locate(`${place}: ${known}`, () => schema[known].setting.parse(text)),
    );
  }
  const unheeded = keys.length > 0 ? [] : [...new Set(rows.map(({ key }) => quote(key)))];
  return {
    texts: Object.fromEntries(
      [...chosen].map(([key, value]) => [key, schema[key].setting.format(value)]),
    ),
    values: Object.fromEntries(
      [...chosen].map(([key, value]) => [key.slice(OWN_PREFIX.length), value]),
    ),
    notices: unheeded.map(
      (key) => `Passed over ${key}, as the firmware has no settings of its own.`,
    ),
  };
}
