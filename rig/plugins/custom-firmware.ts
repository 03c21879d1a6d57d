import { basename, extname } from "node:path";
import { type CustomParts, POLICY_SETTINGS } from "../../firmware/policies";
import { InputError } from "../../sim/errors";
import type { TypedSetting } from "../../sim/setting";
import type { FirmwareDefinition } from "./definition";
import { FUNCTION, Guard, LIST, NAME, OBJECT, orNothing } from "./guard";
import { guardErrorSteps } from "./guarded-error-steps";
import {
  guardAdmission,
  guardArbiter,
  guardCache,
  guardEvents,
  guardPacing,
  guardSlc,
  guardTimers,
} from "./guarded-events";
import { guardCommands, guardCounters, guardLogPages } from "./guarded-extras";
import {
  guardAllocator,
  guardClassifier,
  guardCodec,
  guardEviction,
  guardScheduler,
  guardStreams,
  guardVictim,
  guardWear,
} from "./guarded-policies";
import { LoadedAhead } from "./load-ahead";
import { declareSettings, type OwnSchema } from "./own-settings";
import { UserCode } from "./user-code";

export interface CustomFirmware {
  readonly name: string | undefined;
  /** The preset that it starts from. */
  readonly base: TypedSetting | undefined;
  readonly settings: readonly TypedSetting[];
  readonly parts: CustomParts;
  readonly ownSchema: OwnSchema;
  readonly notices: readonly string[];
}

const PART = orNothing(OBJECT);
const FIELDS = {
  name: orNothing(NAME),
  extends: orNothing(NAME),
  set: PART,
  settings: PART,
  events: PART,
  admission: PART,
  arbiter: PART,
  pacing: PART,
  cache: PART,
  slc: PART,
  victim: PART,
  wear: PART,
  scheduler: PART,
  eviction: PART,
  streams: PART,
  errorSteps: orNothing(FUNCTION),
  allocator: PART,
  codec: PART,
  classifier: PART,
  counters: PART,
  commands: orNothing(LIST),
  logPages: orNothing(LIST),
};

function definitionIn(code: UserCode): FirmwareDefinition {
  const exported = code.load() as { __esModule?: boolean; default?: unknown } | undefined;
  const definition = exported?.__esModule === true ? exported.default : exported;
  if (OBJECT.test(definition) && Object.keys(definition as object).length > 0)
    return definition as FirmwareDefinition;
  throw new InputError(
    `${code.place}: it exports no firmware. End it with "export default defineFirmware({ ... })".`,
  );
}

function guardParts(code: UserCode, definition: FirmwareDefinition): CustomParts {
  const { victim, wear, scheduler, eviction, streams, codec, classifier } = definition;
  const { counters, commands, logPages, events, admission, pacing, cache, slc } = definition;
  return {
    events: events && guardEvents(code, events),
    admission: admission && guardAdmission(code, admission),
    arbiter: definition.arbiter && guardArbiter(code, definition.arbiter),
    pacing: pacing && guardPacing(code, pacing),
    cache: cache && guardCache(code, cache),
    slc: slc && guardSlc(code, slc),
    callBack: (events ?? admission ?? slc) && guardTimers(code),
    victim: victim && guardVictim(code, victim),
    wear: wear && guardWear(code, wear),
    scheduler: scheduler && guardScheduler(code, scheduler),
    eviction: eviction && guardEviction(code, eviction),
    streams: streams && guardStreams(code, streams),
    errorSteps: definition.errorSteps && guardErrorSteps(code, definition),
    allocator: definition.allocator && guardAllocator(code, definition.allocator),
    codec: codec && guardCodec(code, codec),
    classifier: classifier && guardClassifier(code, classifier),
    readCounters: counters && guardCounters(code, counters),
    commands: commands && guardCommands(code, commands),
    logPages: logPages && guardLogPages(code, logPages),
  };
}

/** The settings that put the policies to use. */
function settingsFor(parts: CustomParts, place: string): TypedSetting[] {
  const rows = Object.entries(POLICY_SETTINGS).flatMap(([kind, key]) => {
    const policy = parts[kind as keyof typeof POLICY_SETTINGS];
    return policy === undefined ? [] : [{ key, text: policy.name, place }];
  });
  return parts.classifier === undefined
    ? rows
    : [...rows, { key: "classifier.classes", text: "best", place }];
}

/** From a TypeScript or JavaScript file, or as a program handed it over. */
export function loadCustomFirmware(source: string | FirmwareDefinition): CustomFirmware {
  const code =
    source instanceof LoadedAhead
      ? source.next()
      : new UserCode(typeof source === "string" ? source : undefined);
  const { path } = code;
  const definition = path === undefined ? (source as FirmwareDefinition) : definitionIn(code);
  new Guard(code, "firmware", definition).checkFields(FIELDS, false);
  const parts = guardParts(code, definition);
  const typed = (key: string, value: unknown): TypedSetting => ({
    key,
    text: String(value),
    place: code.placeOf(key),
  });
  return {
    name: definition.name ?? (path && basename(path, extname(path))),
    parts,
    ownSchema: declareSettings(code, definition.settings ?? {}),
    notices: [...new Set(code.notices)],
    base: definition.extends === undefined ? undefined : typed("extends", definition.extends),
    settings: [
      ...settingsFor(parts, code.place),
      ...Object.entries(definition.set ?? {}).map(([key, value]) => typed(key, value)),
    ],
  };
}
