import type * as Lz4Napi from "lz4-napi";
import { lazily, optional } from "../../sim/lazily";
import { KiB } from "../../sim/units";
import type { Coder } from "../ftl/chunk-coder";
import { type DictionaryCodec, lzDictionaries } from "./codec";
import { DICTIONARY_INDEX_BYTES, Lz4DictionaryEncoder } from "./lz4-encoder";

/** lz4-napi puts the plain length in front of a block. We know it, so it is not stored. */
const LENGTH_PREFIX_BYTES = 4;

interface NativeLz4 {
  uncompress(block: Buffer, plain: Buffer): number;
}

const lz4Napi = lazily(() => require("lz4-napi") as typeof Lz4Napi);

/** Decodes several times faster, but has no dictionaries, and is there only where a compiler could build it. */
const nativeLz4 = lazily(() => optional(() => require("lz4/build/Release/lz4") as NativeLz4));

export function decompressPortably(block: Buffer, plain: Buffer, dictionary?: Buffer): void {
  const prefixed = Buffer.allocUnsafe(LENGTH_PREFIX_BYTES + block.length);
  prefixed.writeUInt32LE(plain.length);
  prefixed.set(block, LENGTH_PREFIX_BYTES);
  plain.set(lz4Napi().uncompressSync(prefixed, dictionary));
}

const plainCoder: Coder = {
  compress: (plain) => lz4Napi().compressSync(plain).subarray(LENGTH_PREFIX_BYTES),
  decompress: (block, plain) => {
    const native = nativeLz4();
    if (native === undefined) decompressPortably(block, plain);
    else native.uncompress(block, plain);
  },
};

function dictionaryCoder(dictionary: Buffer): Coder {
  const encoder = new Lz4DictionaryEncoder(dictionary);
  return {
    compress: (plain) => encoder.compress(plain),
    decompress: (block, plain) => decompressPortably(block, plain, dictionary),
  };
}

export const lz4: DictionaryCodec = {
  name: "lz4",
  id: 1,
  // Offsets reach back 64 KiB, and have to from the end of a 4 KiB chunk.
  dictionaries: lzDictionaries(60 * KiB, DICTIONARY_INDEX_BYTES),
  compressCyclesPerByte: (board) => board["cycles.lz4Compress"],
  decompressCyclesPerByte: (board) => board["cycles.lz4Decompress"],
  open: (dictionary) => (dictionary === undefined ? plainCoder : dictionaryCoder(dictionary)),
};
