// Another codec for each chunk. Any library that takes and gives bytes will do.
import { brotliCompressSync, brotliDecompressSync, constants } from "node:zlib";
import { defineFirmware } from "nandlab";

const params = { [constants.BROTLI_PARAM_QUALITY]: 4, [constants.BROTLI_PARAM_LGWIN]: 16 };

export default defineFirmware({
  extends: "lz4",
  codec: {
    name: "brotli",
    // Estimates. Put in what your controller's cores would take.
    compressCyclesPerByte: 90,
    decompressCyclesPerByte: 14,
    compress: (plain) => brotliCompressSync(plain, { params }),
    decompress: (stored) => brotliDecompressSync(stored),
  },
});
