import { deflateRawSync, inflateRawSync } from "node:zlib";
import { KiB } from "../../sim/units";
import { type DictionaryCodec, lzDictionaries } from "./codec";

export const deflate: DictionaryCodec = {
  name: "deflate",
  id: 2,
  dictionaries: lzDictionaries(32 * KiB, 0),
  compressCyclesPerByte: (board) => board["cycles.deflateCompress"],
  decompressCyclesPerByte: (board) => board["cycles.deflateDecompress"],
  // An output buffer of the right size saves zlib from making several.
  open: (dictionary) => ({
    compress: (plain) => deflateRawSync(plain, { dictionary, chunkSize: plain.length + KiB }),
    decompress: (compressed, plain) => {
      const options = { dictionary, chunkSize: plain.length + KiB, maxOutputLength: plain.length };
      plain.set(inflateRawSync(compressed, options));
    },
  }),
};
