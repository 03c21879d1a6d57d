import { existsSync } from "node:fs";
import { basename, extname } from "node:path";
import { Geometry } from "../../boards/flash/geometry";
import { boardProfiles } from "../../boards/profiles";
import type { AllocatorWeights } from "../../firmware/allocator/allocator-spec";
import type { ClassifierModel } from "../../firmware/classifier/model";
import { type CustomParts, POLICY_SETTINGS } from "../../firmware/policies";
import type { Workload } from "../../host/workloads/workload";
import { firmwarePresets } from "../../firmware/presets";
import { firmwareSchema, usesRlAlloc } from "../../firmware/settings";
import { InputError, locate, printable, quote } from "../../sim/errors";
import {
  choice,
  type Profile,
  type Schema,
  type SettingsByName,
  type SettingValue,
  type TypedSetting,
} from "../../sim/setting";
import { packagePath } from "../../sim/package-path";
import { didYouMean } from "../../sim/suggest";
import { checkFaults } from "../conditions";
import { FIXED_BY_IMAGE, type ImageDescription } from "../image/description";
import { loadAllocator } from "../models/allocator";
import { loadModel } from "../models/classifier";
import { loadCustomFirmware } from "../plugins/custom-firmware";
import type { FirmwareDefinition } from "../plugins/definition";
import { chooseOwnSettings, type OwnSchema } from "../plugins/own-settings";
import { CODE_FILE } from "../plugins/user-code";
import { Scale } from "../scale/scale";
import { type Needs, needsOf } from "../scale/spare";
import {
  formatSettings,
  isOwnSetting,
  parseSetting,
  schemas,
  SETTING_OPTIONS,
  settingNamed,
  type Settings,
  wholeSchema,
} from "../schema";
import { streamsNeededBy, streamsWantedBy } from "../tagging";
import { readSettingsFile } from "./settings-file";
import { scaleSpecOf, withChips, withErrors, withFlashSized } from "./settle";
import { changedNotices, overriddenNotices, unheededNotices, type Use } from "./unheeded";

const PARTS = {
  board: { profiles: boardProfiles, initial: "ls2088a" },
  firmware: { profiles: firmwarePresets, initial: "conventional" },
};
type Part = keyof typeof PARTS;

/** What decides the settings and the models, as it was typed. */
export interface Choices extends Partial<Record<keyof typeof SETTING_OPTIONS, string | number>> {
  readonly board?: string;
  readonly firmware?: string | FirmwareDefinition;
  readonly set?: SettingsByName;
  readonly model?: string;
  readonly allocatorModel?: string;
  /** With any, the allocator is `isolate` unless one is named. */
  readonly protect?: readonly string[];
  /** What the other variants of a comparison need of the flash. */
  readonly peers?: readonly Needs[];
}

/** Everything about a drive and its host, resolved and checked. */
export interface Configuration {
  readonly boardName: string;
  readonly firmwareName: string;
  readonly settings: Settings;
  /** Before the flash was fitted to the capacity. */
  readonly unfitted: Settings;
  /** The firmware's and the host's settings that the board brought. */
  readonly boardDefaults: SettingsByName;
  readonly needs: Needs;
  readonly scale: Scale;
  /** The settings that the user set, by flag or in a firmware file, and where. */
  readonly given: ReadonlyMap<string, TypedSetting>;
  /** What was changed or overridden of those, and what is wrong with the user's firmware. */
  readonly notices: readonly string[];
  /** Undefined for firmware with no classifier. */
  readonly model: ClassifierModel | undefined;
  /** Its file, "built-in" or "none". */
  readonly modelName: string;
  /** Where RLAlloc is the allocator. */
  readonly allocatorWeights: AllocatorWeights | undefined;
  /** What `streams.count=auto` stands for. */
  readonly wantedStreams: number;
  /** Those of them that the workloads cannot do without. */
  readonly neededStreams: number;
  /** It holds the state of a user's policies, so a configuration is good for one drive. */
  readonly custom: CustomParts;
  readonly ownSchema: OwnSchema;
}

function typed(texts: Profile["settings"], place: string): TypedSetting[] {
  const given = Object.entries(texts).filter(([, value]) => value !== undefined);
  return given.map(([key, value]) => ({ key, text: String(value), place }));
}

function profileSettings(part: Part, name: string, what: string): TypedSetting[] {
  const profiles: Readonly<Record<string, Profile>> = PARTS[part].profiles;
  const key = name.trim().toLowerCase();
  if (Object.hasOwn(profiles, key)) {
    const { file, settings } = profiles[key];
    return file === undefined
      ? typed(settings, name)
      : [...readSettingsFile(packagePath(file), part).settings];
  }
  const names = Object.keys(profiles);
  throw new InputError(
    `${quote(name)} is ${what}.${didYouMean(name, names)} Choose from ${names.join(", ")}.`,
  );
}

interface LoadedPart {
  readonly name: string;
  readonly rows: readonly TypedSetting[];
  readonly custom: CustomParts;
  /** The rows that the user wrote. */
  readonly own?: readonly TypedSetting[];
  readonly notices?: readonly string[];
  readonly ownSchema?: OwnSchema;
}

/** A board may bring these, so that one file stands for a whole drive as it was measured. */
export function isBoardDefault(key: string): boolean {
  return key in firmwareSchema || key === "host.softwareTime" || key === "host.coreTime";
}

function loadPart(
  part: Part,
  source: string | FirmwareDefinition = PARTS[part].initial,
): LoadedPart {
  const isPath = typeof source === "string";
  if (isPath && (Object.hasOwn(PARTS[part].profiles, source) || !existsSync(source))) {
    const rows = profileSettings(part, source, `neither a file nor a built-in ${part}`);
    return { name: source.toLowerCase(), rows, custom: {} };
  }
  const isData = isPath && (part === "board" || !CODE_FILE.test(source));
  const { name, base, settings, parts, notices, ownSchema } = isData
    ? { ...readSettingsFile(source, part), name: undefined, parts: {}, ownSchema: undefined }
    : loadCustomFirmware(source);
  for (const { key, place } of settings) {
    const known = settingNamed(key);
    if (known === undefined || known in schemas[part]) continue;
    if (part === "board" && isBoardDefault(known)) continue;
    throw new InputError(
      `${place}: ${known} is not a ${part} setting. Remove it, and pass it with --set.`,
    );
  }
  const inherited =
    base === undefined
      ? []
      : locate(base.place, () => profileSettings(part, base.text, `not a built-in ${part}`));
  return {
    name: name ?? (isPath ? basename(source, extname(source)) : "custom"),
    rows: [...inherited, ...settings],
    custom: parts,
    own: settings,
    ownSchema,
    notices,
  };
}

/** The schema, with the names of a user's policies among the choices. */
function schemaWith(custom: CustomParts): Schema {
  const widened = Object.entries(POLICY_SETTINGS).flatMap(([kind, key]) => {
    const own = custom[kind as keyof typeof POLICY_SETTINGS]?.name;
    const { default: initial, words, help } = firmwareSchema[key];
    return own === undefined ? [] : [[key, choice(initial, [...new Set([own, ...words])], help)]];
  });
  return { ...wholeSchema, ...Object.fromEntries(widened) };
}

function chooseModel(
  settings: Settings,
  { classifier }: CustomParts,
  path: string | undefined,
): ClassifierModel | undefined {
  const classCount = settings["classifier.classes"];
  if (classCount === "off") return undefined;
  if (settings["compression.codec"] === "none") {
    throw new InputError(
      "a classifier needs a codec. Set compression.codec, or classifier.classes=off.",
    );
  }
  if (classifier === undefined) return loadModel(classCount, path);
  if (classCount === "best" || classCount === classifier.classes.length) return undefined;
  throw new InputError(
    `the classifier ${quote(classifier.name)} has ${classifier.classes.length} classes, and classifier.classes is ${classCount}. Set that to best.`,
  );
}

/** The part as the image has it. */
function storedPart(part: Part, image: ImageDescription): LoadedPart {
  if (part === "firmware" && image.hasOwnCode) {
    throw new InputError(
      `the image was made by ${quote(image.firmware)}, whose code it does not hold. Add --firmware with that file.`,
    );
  }
  const rows = typed(image.settings, "the image").filter(
    ({ key }) => key in schemas[part] || !(key in wholeSchema),
  );
  const defaults = part === "board" ? typed(image.boardDefaults ?? {}, "the image") : [];
  return { name: image[part], rows: [...defaults, ...rows], custom: {} };
}

function parseAll(texts: SettingsByName): Partial<Settings> {
  return Object.fromEntries(typed(texts, "the image").map((row) => parseSetting(wholeSchema, row)));
}

/** The settings that the image fixes, checked against those chosen. */
function fitToImage(chosen: Settings, image: ImageDescription): Partial<Settings> {
  const kept: Record<string, SettingValue> = {};
  for (const [key, text] of Object.entries(formatSettings(chosen))) {
    if (isOwnSetting(key)) continue;
    const stored = image.settings[key] ?? wholeSchema[key].format(wholeSchema[key].default);
    if (text === stored) continue;
    if (text === image.unfitted[key] || (key === "capacity" && text === "auto"))
      kept[key] = wholeSchema[key].parse(String(stored));
    else if (FIXED_BY_IMAGE.test(key)) {
      throw new InputError(
        `the image has ${key}=${printable(String(stored))}, which cannot change to ${text}. An image brings its own board and firmware: leave those flags out, or name a new file.`,
      );
    }
  }
  return kept;
}

/**
 * Later layers win: defaults, the board, the firmware, `set`, then the options that name one setting.
 * An image stands in for the board or the firmware, whichever is not named.
 * `tenants` counts the workloads, or opens them if they may name streams of their own.
 */
export function configure(
  options: Choices,
  image?: ImageDescription,
  tenants: number | ((settings: Settings) => readonly Workload[]) = 1,
): Configuration {
  const [board, firmware] = (["board", "firmware"] as const).map((part) =>
    image !== undefined && options[part] === undefined
      ? storedPart(part, image)
      : loadPart(part, options[part]),
  );
  const named = Object.entries(SETTING_OPTIONS).map(([option, key]) => [
    key,
    options[option as keyof typeof SETTING_OPTIONS],
  ]);
  const allFlagged = [
    ...typed(options.set ?? {}, "--set"),
    ...typed(Object.fromEntries(named), ""),
  ];
  const namedRows = [...board.rows, ...firmware.rows, ...allFlagged];
  const isolates =
    (options.protect ?? []).length > 0 &&
    !namedRows.some(({ key }) => settingNamed(key) === "allocator");
  const allRows = [...namedRows, ...typed(isolates ? { allocator: "isolate" } : {}, "--protect")];
  const isBuiltIn = ({ key }: TypedSetting): boolean => !isOwnSetting(key);
  const [flagged, rows] = [allFlagged.filter(isBuiltIn), allRows.filter(isBuiltIn)];
  const own = chooseOwnSettings(
    firmware.ownSchema ?? {},
    allRows.filter((row) => !isBuiltIn(row)),
  );
  const defaults = Object.entries(wholeSchema).map(([key, setting]) => [key, setting.default]);
  const schema = schemaWith(firmware.custom);
  const chosen = Object.fromEntries([
    ...defaults,
    ...rows.map((row) => parseSetting(schema, row)),
    ...Object.entries(own.texts),
  ]) as Settings;
  const workloads =
    typeof tenants === "number" ? Array.from({ length: tenants }, () => ({})) : tenants(chosen);
  const wantedStreams = streamsWantedBy(workloads, chosen, tagsTenants(chosen, firmware.custom));
  const neededStreams = streamsNeededBy(workloads, chosen);
  const given = new Map(
    [...(firmware.own ?? []).filter(isBuiltIn), ...flagged].map((row) => [
      settingNamed(row.key) as string,
      row,
    ]),
  );
  const asked = withErrors(withChips(chosen));
  const needs = needsOf(asked, wantedStreams, firmware.custom.streams?.count ?? 1);
  const settle = {
    own: needs,
    hasOwnBlocks: [...(board.own ?? []), ...flagged].some(
      ({ key }) => settingNamed(key) === "flash.blocks",
    ),
    pinned: new Set(given.keys()),
    peers: image ? undefined : options.peers,
  };
  const kept = image && withErrors({ ...chosen, ...fitToImage(withChips(chosen), image) });
  const spec = scaleSpecOf(kept ? { ...kept, ...parseAll(image.unfitted) } : asked, settle);
  const fitted = kept ?? withFlashSized(asked, spec);
  const hasNetwork = usesRlAlloc(chosen) && chosen["rlalloc.actions"] === "trained";
  checkFaults(fitted, new Geometry(fitted).dies);
  const model = chooseModel(chosen, firmware.custom, options.model);
  return {
    boardName: printable(board.name),
    firmwareName: printable(firmware.name),
    settings: fitted,
    unfitted: chosen,
    boardDefaults: Object.fromEntries(
      board.rows
        .map(({ key, text }) => [settingNamed(key) ?? key, text])
        .filter(([key]) => isBoardDefault(key)),
    ),
    needs,
    scale: new Scale(fitted, spec),
    given,
    notices: [
      ...(board.notices ?? []),
      ...(firmware.notices ?? []),
      ...own.notices,
      ...(isolates
        ? ["--protect set allocator=isolate, which keeps each block group within a chip."]
        : []),
      ...overriddenNotices(flagged),
      ...changedNotices(given, chosen, fitted),
    ],
    model,
    modelName: model === undefined ? "none" : (options.model ?? "built-in"),
    allocatorWeights: hasNetwork ? loadAllocator(options.allocatorModel) : undefined,
    wantedStreams,
    neededStreams,
    custom:
      Object.keys(own.values).length > 0
        ? { ...firmware.custom, settings: own.values }
        : firmware.custom,
    ownSchema: firmware.ownSchema ?? {},
  };
}

/** Firmware that sorts writes into streams by itself would have nothing to do if they were tagged. */
export function tagsTenants(settings: Settings, custom: CustomParts): boolean {
  return (
    settings["host.streams"] &&
    custom.streams === undefined &&
    settings["streams.inference"] === "off"
  );
}

export function checkModelsAreUsed(
  configurations: readonly Configuration[],
  options: Pick<Choices, "model" | "allocatorModel">,
): void {
  if (options.model !== undefined && configurations.every(({ model }) => model === undefined)) {
    throw new InputError(
      "--model is for firmware with a classifier. Add --firmware pensieve, or leave it out. RLAlloc's model goes with --allocator-model.",
    );
  }
  if (
    options.allocatorModel !== undefined &&
    configurations.every(({ allocatorWeights }) => allocatorWeights === undefined)
  ) {
    throw new InputError(
      "--allocator-model is for RLAlloc. Add --set allocator=rlalloc, or leave it out.",
    );
  }
}

/** All that there is to say of a configuration, before it is used. */
export function noticesFor(configuration: Configuration, use: Use, isSkewed = false): string[] {
  const { notices, given, settings, scale, boardName } = configuration;
  return [
    ...notices,
    ...unheededNotices(given, settings, use),
    scale.notice(boardName, isSkewed) ?? [],
  ].flat();
}
