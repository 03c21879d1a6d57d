import type * as Lz4Napi from "lz4-napi";
import { lazily, optional } from "../../sim/lazily";
import type { Codec } from "./codec";

/** lz4-napi puts the plain length in front of a block. We know it, so it is not stored. */
const LENGTH_PREFIX_BYTES = 4;

interface NativeLz4 {
  uncompress(block: Buffer, plain: Buffer): number;
}

const lz4Napi = lazily(() => require("lz4-napi") as typeof Lz4Napi);

/** Decodes several times faster, but is there only where a compiler could build it. */
const nativeLz4 = lazily(() => optional(() => require("lz4/build/Release/lz4") as NativeLz4));

export function decompressPortably(block: Buffer, plain: Buffer): void {
  const prefixed = Buffer.allocUnsafe(LENGTH_PREFIX_BYTES + block.length);
  prefixed.writeUInt32LE(plain.length);
  prefixed.set(block, LENGTH_PREFIX_BYTES);
  plain.set(lz4Napi().uncompressSync(prefixed));
}

export const lz4: Codec = {
  name: "lz4",
  id: 1,
  compressCyclesPerByte: (board) => board["cycles.lz4Compress"],
  decompressCyclesPerByte: (board) => board["cycles.lz4Decompress"],
  compress: (plain) => lz4Napi().compressSync(plain).subarray(LENGTH_PREFIX_BYTES),
  decompress: (block, plain) => {
    const native = nativeLz4();
    if (native === undefined) decompressPortably(block, plain);
    else native.uncompress(block, plain);
  },
};
