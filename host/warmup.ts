import { InputError, quote } from "../sim/errors";
import { freeText, type Setting } from "../sim/setting";
import { parseQuantity, SIZE, TIME } from "../sim/units";

export type Warmup = "none" | "steady" | { readonly ns: number } | { readonly bytes: number };

export function parseWarmup(text: string): Warmup {
  const typed = text.trim();
  if (/^(none|0)$/i.test(typed)) return "none";
  if (/^steady$/i.test(typed)) return "steady";
  // A bare number, or "10m", could be either.
  if (/\d\s*([kmgt]i?b|b|[kgt])$/i.test(typed)) return { bytes: parseQuantity(typed, SIZE) };
  if (/\d\s*([nuµm]?s|min|h)$/i.test(typed)) return { ns: parseQuantity(typed, TIME) };
  throw new InputError(`${quote(text)} is not a time such as 2s, a size such as 4GiB, or steady.`);
}

export const warmupSetting: Setting<string> = {
  ...freeText(
    "none",
    "2s",
    "The workload's own start, which every figure leaves out: a time, the bytes read and written, or steady.",
  ),
  range: "none, a time, a size, or steady",
  words: ["none", "2ms", "1MiB", "steady"],
  parse: (text) => (parseWarmup(text), text.trim()),
};
