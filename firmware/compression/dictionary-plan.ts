import { InputError } from "../../sim/errors";
import { formatBytes } from "../../sim/units";
import type { FirmwareSettings } from "../settings";
import type { Codec } from "./codec";
import { MAX_DICTIONARIES } from "./scheme";

/** On flash, a dictionary starts with its class (16 bits), its codec (16), its length (32) and its age (a sequence, as a double). */
export const DICTIONARY_HEADER_BYTES = 16;

/** How many dictionaries DRAM allows, and the most room that each takes. */
export interface DictionaryPlan {
  readonly slots: number;
  readonly recordBytes: number;
  readonly dramBytes: number;
}

export function planDictionaries(
  settings: FirmwareSettings,
  codec: Codec | undefined,
): DictionaryPlan {
  const support = codec?.dictionaries;
  if (support === undefined || !settings["compression.dictionaries"]) {
    return { slots: 0, recordBytes: DICTIONARY_HEADER_BYTES, dramBytes: 0 };
  }
  const maxBytes = support.maxBytes(settings["dictionary.size"]);
  const dramBytes = maxBytes + support.indexBytes;
  const slots = Math.min(MAX_DICTIONARIES, Math.floor(settings["dictionary.memory"] / dramBytes));
  if (slots === 0) {
    throw new InputError(
      `dictionary.memory cannot hold one dictionary. Make it ${formatBytes(dramBytes)} or more.`,
    );
  }
  return { slots, recordBytes: DICTIONARY_HEADER_BYTES + maxBytes, dramBytes };
}
