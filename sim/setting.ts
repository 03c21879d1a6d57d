import { InputError, quote } from "./errors";
import { asSmallInteger } from "./numbers";
import { didYouMean } from "./suggest";
import { formatExact, type Measure, NUMBER, parseQuantity, SIZE } from "./units";

export type SettingValue = string | number | boolean;

export interface NumberRange {
  readonly min: number;
  readonly max: number;
  readonly only: "whole numbers" | "powers of two" | undefined;
}

/** One row of the settings schema, which flags, files, reports and docs all read. */
export interface Setting<T extends SettingValue = SettingValue> {
  readonly default: T;
  readonly unit: string;
  readonly range: string;
  readonly help: string;
  /** Every value that is not a number. Free text has only its examples. */
  readonly words: readonly string[];
  readonly numbers?: NumberRange;
  /** Throws an InputError that says what would be right. */
  parse(text: string): T;
  /** The form for reports and files, which `parse` accepts. */
  format(value: T): SettingValue;
}

export type Schema = Readonly<Record<string, Setting>>;
export type ValuesOf<S extends Schema> = { readonly [Key in keyof S]: S[Key]["default"] };

/** Settings as people type them, by name. */
export type SettingTexts<S extends Schema = Schema> = { readonly [Key in keyof S]?: SettingValue };

/** As in a report, or for `--set`. */
export type SettingsByName = Readonly<Record<string, SettingValue>>;

/** A setting as it was typed, and where. */
export interface TypedSetting {
  readonly key: string;
  readonly text: string;
  readonly place: string;
}

/** A named set of settings: a board profile or a firmware preset. */
export interface Profile<S extends Schema = Schema> {
  readonly summary: string;
  readonly settings: SettingTexts<S>;
  /** A settings file in the package, in place of `settings`. */
  readonly file?: string;
}

interface QuantitySpec<Word extends string> {
  readonly default: string;
  readonly min: string;
  readonly max: string;
  readonly help: string;
  readonly only?: NumberRange["only"];
  /** Words that stand in for a number, such as "auto". */
  readonly words?: readonly Word[];
}

export function quantity<Word extends string = never>(
  measure: Measure,
  spec: QuantitySpec<Word>,
): Setting<number | NoInfer<Word>> {
  const [min, max] = [parseQuantity(spec.min, measure), parseQuantity(spec.max, measure)];
  const words = spec.words ?? [];
  const only = spec.only === undefined ? "" : `${spec.only} from `;
  const range = [`${only}${spec.min} to ${spec.max}`, ...words].join(", or ");
  const isAllowed = (value: number): boolean => {
    if (spec.only === "powers of two") return Number.isInteger(Math.log2(value));
    return spec.only === undefined || Number.isInteger(value);
  };
  const parse = (text: string): number | Word => {
    const word = words.find((candidate) => candidate === text.trim().toLowerCase());
    if (word !== undefined) return word;
    const exact = parseQuantity(text, measure);
    const value = measure === SIZE ? Math.floor(exact) : exact;
    if (value >= min && value <= max && isAllowed(value)) return asSmallInteger(value);
    const hint = /[kmgt]b$/i.test(text) ? " (kB, MB and GB are decimal; KiB is 1024 bytes)" : "";
    throw new InputError(`${quote(text)} is out of range${hint}. It takes ${range}.`);
  };
  const format = (value: number | Word): SettingValue =>
    typeof value === "string" || "" in measure.printed ? value : formatExact(value, measure);
  return {
    default: parse(spec.default),
    unit: measure.baseUnit,
    range,
    help: spec.help,
    words,
    numbers: { min, max, only: spec.only },
    parse,
    format,
  };
}

export function count(initial: number, min: number, max: number, help: string): Setting<number> {
  const limits = { min: String(min), max: String(max) };
  return quantity(NUMBER, { default: String(initial), ...limits, only: "whole numbers", help });
}

export function choice<const Name extends string>(
  initial: NoInfer<Name>,
  names: readonly Name[],
  help: string,
): Setting<Name> {
  const range = names.join(", ");
  const parse = (text: string): Name => {
    const name = names.find((candidate) => candidate.toLowerCase() === text.trim().toLowerCase());
    if (name !== undefined) return name;
    throw new InputError(`${quote(text)} is not one of ${range}.${didYouMean(text, names)}`);
  };
  return { default: initial, unit: "", range, help, words: names, parse, format: (value) => value };
}

export function freeText(initial: string, example: string, help: string): Setting<string> {
  return {
    default: initial,
    unit: "",
    range: `text, such as ${example}`,
    help,
    words: [initial, example],
    parse: (text) => text.trim(),
    format: (text) => text,
  };
}

export function toggle(initial: boolean, help: string): Setting<boolean> {
  const parse = (text: string): boolean => {
    if (/^(true|on|yes|1)$/i.test(text.trim())) return true;
    if (/^(false|off|no|0)$/i.test(text.trim())) return false;
    throw new InputError(`${quote(text)} is neither true nor false.`);
  };
  const words = ["true", "false"];
  return {
    default: initial,
    unit: "",
    range: words.join(", "),
    help,
    words,
    parse,
    format: (on) => on,
  };
}

/** What every replaceable decision of the firmware has: a name, and a price. */
export interface Policy {
  readonly name: string;
  /** Core cycles charged each time that the policy is asked. */
  readonly cycles: number;
}

export function namesOf(table: readonly { readonly name: string }[]): string[] {
  return table.map((row) => row.name);
}

export function named<Row extends { readonly name: string }>(
  table: readonly Row[],
  name: string,
): Row {
  const row = table.find((candidate) => candidate.name === name);
  if (row === undefined) throw new InputError(`${quote(name)} is not one of ${namesOf(table)}.`);
  return row;
}
