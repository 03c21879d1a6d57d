import { deflateRawSync, inflateRawSync } from "node:zlib";
import { defineFirmware } from "nandlab";

export default defineFirmware({
  codec: {
    name: "own",
    compressCyclesPerByte: 5,
    decompressCyclesPerByte: 1,
    compress: (plain) => deflateRawSync(plain),
    decompress: (stored) => inflateRawSync(stored),
  },
});
