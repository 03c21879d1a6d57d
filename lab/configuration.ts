import { existsSync } from "node:fs";
import { basename, extname } from "node:path";
import { fitCapacity } from "../boards/capacity";
import { boardProfiles } from "../boards/profiles";
import { boardSchema, type BoardSettings } from "../boards/settings";
import type { ClassifierModel } from "../firmware/classifier/model";
import { firmwarePresets } from "../firmware/presets";
import { chunkBytesOf, firmwareSchema, type FirmwareSettings } from "../firmware/settings";
import { hostSchema, type HostSettings } from "../host/settings";
import { InputError, locate, printable, quote } from "../sim/errors";
import type { Profile, Schema, SettingValue } from "../sim/setting";
import { didYouMean } from "../sim/suggest";
import { loadModel } from "./classifier/model-file";
import type { RunOptions } from "./options";
import { readSettingsFile, type TypedSetting } from "./settings-file";

export type Settings = BoardSettings & FirmwareSettings & HostSettings;

export const schemas = { board: boardSchema, firmware: firmwareSchema, host: hostSchema };
const wholeSchema: Schema = { ...boardSchema, ...firmwareSchema, ...hostSchema };
const keysByLowerCase = new Map(Object.keys(wholeSchema).map((key) => [key.toLowerCase(), key]));

const PARTS = {
  board: { profiles: boardProfiles, initial: "ls2088a" },
  firmware: { profiles: firmwarePresets, initial: "conventional" },
};
type Part = keyof typeof PARTS;

/** Everything about a drive and its host, resolved and checked. */
export interface Configuration {
  readonly boardName: string;
  readonly firmwareName: string;
  readonly settings: Settings;
  /** Undefined for firmware with no classifier. */
  readonly model: ClassifierModel | undefined;
}

function typed(texts: Profile["settings"], place: string): TypedSetting[] {
  const given = Object.entries(texts).filter(([, value]) => value !== undefined);
  return given.map(([key, value]) => ({ key, text: String(value), place }));
}

function profileSettings(part: Part, name: string, what: string): TypedSetting[] {
  const profiles: Readonly<Record<string, Profile>> = PARTS[part].profiles;
  const key = name.trim().toLowerCase();
  if (Object.hasOwn(profiles, key)) return typed(profiles[key].settings, name);
  const names = Object.keys(profiles);
  throw new InputError(
    `${quote(name)} is ${what}.${didYouMean(name, names)} Choose from ${names.join(", ")}.`,
  );
}

function loadPart(
  part: Part,
  nameOrPath = PARTS[part].initial,
): { name: string; rows: TypedSetting[] } {
  if (Object.hasOwn(PARTS[part].profiles, nameOrPath) || !existsSync(nameOrPath)) {
    const rows = profileSettings(part, nameOrPath, `neither a file nor a built-in ${part}`);
    return { name: nameOrPath.toLowerCase(), rows };
  }
  const { base, settings } = readSettingsFile(nameOrPath);
  for (const { key, place } of settings) {
    const known = keysByLowerCase.get(key.toLowerCase());
    if (known === undefined || known in schemas[part]) continue;
    throw new InputError(
      `${place}: ${known} is not a ${part} setting. Remove it, and pass it with --set.`,
    );
  }
  const inherited =
    base === undefined
      ? []
      : locate(base.place, () => profileSettings(part, base.text, `not a built-in ${part}`));
  return { name: basename(nameOrPath, extname(nameOrPath)), rows: [...inherited, ...settings] };
}

function parseSetting({ key, text, place }: TypedSetting): [string, SettingValue] {
  const known = keysByLowerCase.get(key.toLowerCase());
  if (known === undefined) {
    throw new InputError(
      `${place}: there is no setting ${quote(key)}.${didYouMean(key, keysByLowerCase.values())} ` +
        `"nandlab list settings" shows them all.`,
    );
  }
  return [
    known,
    locate(place === "" ? known : `${place}: ${known}`, () => wholeSchema[known].parse(text)),
  ];
}

/** Later layers win: defaults, the board, the firmware, `set`, then the options that name one setting. */
export function configure(options: RunOptions): Configuration {
  const board = loadPart("board", options.board);
  const firmware = loadPart("firmware", options.firmware);
  const { capacity, depth, duration, columns, runtime } = options;
  const rows = [
    ...board.rows,
    ...firmware.rows,
    ...typed(options.set ?? {}, "--set"),
    ...typed(
      {
        capacity,
        "host.depth": depth,
        "host.duration": duration,
        "trace.columns": columns,
        "filebench.runTime": runtime,
      },
      "",
    ),
  ];
  const defaults = Object.entries(wholeSchema).map(([key, setting]) => [key, setting.default]);
  const chosen = Object.fromEntries([...defaults, ...rows.map(parseSetting)]) as Settings;
  const fitted = fitCapacity(chosen, chunkBytesOf(chosen, chosen["flash.pageSize"]));
  return {
    boardName: printable(board.name),
    firmwareName: printable(firmware.name),
    settings: { ...chosen, ...fitted },
    model: loadModel(chosen, options.model),
  };
}

/** In the form that `--set` and settings files accept. */
export function formatSettings(settings: Settings): Record<string, SettingValue> {
  const rows = Object.entries(settings).map(([key, value]) => [
    key,
    wholeSchema[key].format(value),
  ]);
  return Object.fromEntries(rows);
}

export function seedOf({ seed = 1 }: { seed?: number }): number {
  if (Number.isSafeInteger(seed) && seed >= 0) return seed;
  throw new InputError(`the seed must be a whole number, zero or more.`);
}
