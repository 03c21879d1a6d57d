import type { Tree } from "../../ml/forest";

export const MAX_CLASSES = 128;

/** A class's shared data, by the kind of codec that can use it. */
export type DictionaryKind = "lz" | "huffman";

export interface ContentClass {
  /** Its chunks do not compress, so they never reach a codec. */
  readonly bypass: boolean;
  readonly dictionaries: Readonly<Partial<Record<DictionaryKind, Buffer>>>;
}

/** A way to sort chunks into classes. */
export interface ClassifierModel {
  readonly axes: readonly (readonly number[])[];
  readonly trees: readonly Tree[];
  readonly classes: readonly ContentClass[];
}
