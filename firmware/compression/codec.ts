import type { BoardSettings } from "../../boards/settings";
import { trainDictionary } from "../../ml/dictionary";
import type { DictionaryKind } from "../classifier/model";
import type { Coder } from "../ftl/chunk-coder";

/** What a codec can share among the chunks of a class. */
export interface DictionarySupport {
  readonly kind: DictionaryKind;
  /** The most that it stores, given the `dictionary.size` setting. */
  maxBytes(settingBytes: number): number;
  /** DRAM that one in use takes beyond its own bytes. */
  readonly indexBytes: number;
  trainCyclesPerByte(board: BoardSettings): number;
  train(samples: readonly Buffer[], maxBytes: number): Buffer;
}

export interface Codec {
  readonly name: string;
  /** 1 to 6. It is stored with every chunk, so it can never be reassigned. */
  readonly id: number;
  /** Undefined for a codec that can use none. */
  readonly dictionaries: DictionarySupport | undefined;
  /** The board's engine runs it for the host's data. Dictionaries are still tried on the cores. */
  readonly isOnEngine?: boolean;
  compressCyclesPerByte(board: BoardSettings): number;
  decompressCyclesPerByte(board: BoardSettings): number;
  open(dictionary?: Buffer): Coder;
}

export type DictionaryCodec = Codec & { readonly dictionaries: DictionarySupport };

/** Text that a chunk can refer back into, as far as the codec's window reaches. */
export function lzDictionaries(windowBytes: number, indexBytes: number): DictionarySupport {
  return {
    kind: "lz",
    maxBytes: (settingBytes) => Math.min(settingBytes, windowBytes),
    indexBytes,
    trainCyclesPerByte: (board) => board["cycles.dictionaryTrain"],
    train: trainDictionary,
  };
}
