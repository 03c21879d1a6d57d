import { named } from "../../sim/setting";
import type { Codec } from "./codec";
import { deflate } from "./deflate";
import { huffman } from "./huffman";
import { lz4 } from "./lz4";

export const codecs: readonly Codec[] = [lz4, deflate, huffman];

/** Undefined for "none". */
export function codecNamed(name: string): Codec | undefined {
  return name === "none" ? undefined : named(codecs, name);
}
