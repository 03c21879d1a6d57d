import { deflateRawSync, inflateRawSync } from "node:zlib";
import { KiB } from "../../sim/units";
import { type DictionaryCodec, lzDictionaries } from "./codec";

/** New Huffman tables every 4,096 symbols, and not 16,384, as an extent often holds unlike files. */
const MEM_LEVEL = 6;

export const deflate: DictionaryCodec = {
  name: "deflate",
  id: 2,
  dictionaries: lzDictionaries(32 * KiB, 0),
  compressCyclesPerByte: (board) => board["cycles.deflateCompress"],
  decompressCyclesPerByte: (board) => board["cycles.deflateDecompress"],
  // An output buffer of the right size saves zlib from making several.
  open: (dictionary) => ({
    compress: (plain) =>
      deflateRawSync(plain, { dictionary, memLevel: MEM_LEVEL, chunkSize: plain.length + KiB }),
    decompress: (compressed, plain) => {
      const options = { dictionary, chunkSize: plain.length + KiB, maxOutputLength: plain.length };
      plain.set(inflateRawSync(compressed, options));
    },
  }),
};
