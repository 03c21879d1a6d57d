import { InputError, quote } from "../../sim/errors";

/** Separators, wildcards, the mark of a broker's own topics, and what MQTT forbids. */
const SPECIAL = /[%/+#$\p{Cc}\p{Noncharacter_Code_Point}]/gu;
const MAX_NAME_CHARACTERS = 1000;

/** Any name as exactly one level of a topic. Different names stay different. */
export function topicLevel(name: string): string {
  if (name === "" || name.length > MAX_NAME_CHARACTERS) {
    throw new InputError(`a drive's name must have 1 to ${MAX_NAME_CHARACTERS} characters.`);
  }
  return name.replace(SPECIAL, encodeURIComponent);
}

/** A prefix may have several levels. */
export function checkPrefix(prefix: string): string {
  const trimmed = prefix.replace(/\/+$/, "");
  if (
    /^[^$]/.test(trimmed) &&
    trimmed.length <= MAX_NAME_CHARACTERS &&
    !/[+#\p{Cc}\p{Noncharacter_Code_Point}]/u.test(trimmed)
  )
    return trimmed;
  throw new InputError(
    `${quote(prefix)} cannot start a topic. Leave out +, # and a leading $, as in lab/nandlab.`,
  );
}
