import { crc32 } from "node:zlib";
import type * as Fflate from "fflate";
import { InputError } from "../../sim/errors";
import { KiB, MiB } from "../../sim/units";
import { ByteStream, type Chunks } from "./byte-stream";
import { unxz, unzstd } from "./wasm-decoders";

/** Deflate can expand a thousandfold, so it is fed in small bites. */
const BITE_BYTES = 8 * KiB;
const READ_BYTES = 64 * KiB;
const GZIP_TRAILER_BYTES = 8;

/** Whatever a library throws, the data is at fault. */
function decoding<T>(packed: ByteStream, kind: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof InputError) throw error;
    return packed.refuseDamaged(kind);
  }
}

/** The decoder puts what it unpacks in `unpacked`. */
function* feed(
  packed: ByteStream,
  kind: string,
  unpacked: Uint8Array[],
  push: (bite: Buffer, isLast: boolean) => void,
): Chunks {
  for (let bite = packed.take(BITE_BYTES), isLast = false; !isLast;) {
    const next = packed.take(BITE_BYTES);
    isLast = next.length === 0;
    decoding(packed, kind, () => push(bite, isLast));
    yield* unpacked.splice(0);
    bite = next;
  }
}

/** Bare deflate data, as in a zip file. */
export function inflate(packed: ByteStream): Chunks {
  const { Inflate } = require("fflate") as typeof Fflate;
  const unpacked: Uint8Array[] = [];
  const decoder = new Inflate((bytes) => void unpacked.push(bytes));
  return feed(packed, "zip", unpacked, (bite, isLast) => decoder.push(bite, isLast));
}

/** fflate checks no checksum, so each member's is checked here. */
function gunzip(packed: ByteStream): Chunks {
  const { Gunzip } = require("fflate") as typeof Fflate;
  const unpacked: Uint8Array[] = [];
  let [checksum, fedBytes, recent] = [0, 0, Buffer.alloc(0)];
  const decoder = new Gunzip((bytes) => {
    if (bytes.length === 0) return;
    checksum = crc32(bytes, checksum);
    unpacked.push(bytes);
  });
  const endMember = (endBytes: number): void => {
    const trailer = recent.length - (fedBytes - endBytes) - GZIP_TRAILER_BYTES;
    if (recent.readUInt32LE(trailer) !== checksum) packed.refuseDamaged("gzip");
    checksum = 0;
  };
  decoder.onmember = endMember;
  return feed(packed, "gzip", unpacked, (bite, isLast) => {
    recent = Buffer.concat([recent.subarray(-BITE_BYTES), bite]);
    fedBytes += bite.length;
    decoder.push(bite, isLast);
    if (isLast) endMember(fedBytes);
  });
}

/** seek-bzip's decoder, which its own functions would run to the file's end. */
interface Bunzip {
  readonly streamCRC: number;
  readonly reader: { read(bits: number): number };
  /** False at the stream's end. */
  _init_block(): boolean;
  _read_bunzip(): void;
}

export function* bunzip(packed: ByteStream): Chunks {
  const Decoder = require("seek-bzip") as new (input: object, output: object) => Bunzip;
  let [bite, position] = [packed.take(READ_BYTES), 0];
  const hasMore = (): boolean => {
    if (position === bite.length) [bite, position] = [packed.take(READ_BYTES), 0];
    return position < bite.length;
  };
  const readByte = (): number => (hasMore() ? bite[position++] : packed.refuseDamaged("bzip2"));
  const read = (target: Buffer, start: number, count: number): number => {
    for (let index = 0; index < count; index++) target[start + index] = readByte();
    return count;
  };
  let [block, blockBytes] = [Buffer.allocUnsafe(MiB), 0];
  const writeByte = (byte: number): void => {
    if (blockBytes === block.length) block = Buffer.concat([block], 2 * blockBytes);
    block[blockBytes++] = byte;
  };
  while (hasMore()) {
    const decoder = decoding(packed, "bzip2", () => new Decoder({ read, readByte }, { writeByte }));
    while (decoding(packed, "bzip2", () => decoder._init_block())) {
      blockBytes = 0;
      decoding(packed, "bzip2", () => decoder._read_bunzip());
      yield block.subarray(0, blockBytes);
    }
    if (decoder.reader.read(32) >>> 0 !== decoder.streamCRC) packed.refuseDamaged("bzip2");
  }
}

function refusing(kind: string): (packed: ByteStream) => never {
  return (packed) => packed.refuse(`it is packed with ${kind}. Unpack it first`);
}

/** By a file's first bytes, in hex. zstd's may be a frame that is to be skipped. */
const DECODERS: readonly (readonly [RegExp, (packed: ByteStream) => Chunks])[] = [
  [/^1f8b/, gunzip],
  [/^(28b52ffd|5.2a4d18)/, unzstd],
  [/^fd377a585a00/, unxz],
  [/^425a683[1-9](3141|1772)/, bunzip],
  [/^377abcaf271c/, refusing("7-Zip")],
  [/^526172211a07/, refusing("RAR")],
  [/^04224d18/, refusing("LZ4")],
];

/** The stream itself, unless it is compressed. */
export function decompressed(stream: ByteStream): ByteStream {
  const head = stream.peek(6).toString("hex");
  const [, decode] = DECODERS.find(([magic]) => magic.test(head)) ?? [];
  return decode === undefined ? stream : ByteStream.of(stream.path, decode(stream));
}
